"""Building blocks of the kernels: compilation, vector lanes, special functions, random numbers."""
