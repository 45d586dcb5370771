"""The partition prior, the similarity and the outcome model. Each can change without the others."""
