"""Small dense linear algebra on rows that are padded with zeros to whole lanes."""

import math

import numpy as np

from signbnp.numerics.jit import inline, kernel
from signbnp.numerics.lanes import WIDTH, count_from, load, splat, store, total, where


@inline
def dot(a: np.ndarray, b: np.ndarray) -> float:
    sums = splat(0.0)
    for j in range(0, len(a), WIDTH):
        sums += load(a, j) * load(b, j)
    return total(sums)


@inline
def add_scaled(target: np.ndarray, scale: float, source: np.ndarray) -> None:
    for j in range(0, len(target), WIDTH):
        store(target, j, load(target, j) + scale * load(source, j))


@inline
def set_scaled(target: np.ndarray, scale: float, source: np.ndarray) -> None:
    for j in range(0, len(target), WIDTH):
        store(target, j, scale * load(source, j))


@inline
def clear(target: np.ndarray) -> None:
    for j in range(0, len(target), WIDTH):
        store(target, j, splat(0.0))


@inline
def factor_line(gram: np.ndarray, ridge: float, factor: np.ndarray, i: int) -> None:
    """Step i of `cholesky`. Steps wait for one another, so several matrices are best taken in turn."""
    size, width, first = factor.shape[0] - 1, factor.shape[1], i - i % WIDTH
    for j in range(first, width, WIDTH):
        even, odd = load(gram, (i, j)), splat(0.0)
        for k in range(0, i - 1, 2):
            even -= factor[k, i] * load(factor, (k, j))
            odd -= factor[k + 1, i] * load(factor, (k + 1, j))
        if i % 2:
            odd -= factor[i - 1, i] * load(factor, (i - 1, j))
        store(factor, (i, j), even + odd)
    # Only rounding can make the pivot of a Gram matrix fall below this floor.
    factor[size, i] = reciprocal = 1.0 / math.sqrt(max(factor[i, i], 1e-13 * gram[i, i], 0.0) + ridge)
    for j in range(first, width, WIDTH):
        store(factor, (i, j), where(count_from(j) > i, load(factor, (i, j)) * reciprocal, 0.0))


@kernel
def cholesky(gram: np.ndarray, ridge: np.ndarray, ridge_scale: float, factor: np.ndarray) -> None:
    """Factor gram + diag(ridge * ridge_scale) as U'U.

    `factor` has a row for each of U's, without the diagonal, and a last one for the diagonal's reciprocals.
    """
    for i in range(len(factor) - 1):
        factor_line(gram, ridge[i] * ridge_scale, factor, i)


@inline
def solve_forward(factor: np.ndarray, vector: np.ndarray, i: int) -> None:
    """Step i, from the first on, of vector <- U'^-1 vector."""
    first, solved = i - i % WIDTH, vector[i] * factor[len(factor) - 1, i]
    rest = load(vector, first) - solved * load(factor, (i, first))
    store(vector, first, where(count_from(first) == i, solved, rest))
    for j in range(first + WIDTH, len(vector), WIDTH):
        store(vector, j, load(vector, j) - solved * load(factor, (i, j)))


@inline
def solve_backward(factor: np.ndarray, vector: np.ndarray, i: int) -> None:
    """Step i, from the last down, of vector <- U^-1 vector."""
    first, sums = i - i % WIDTH, splat(0.0)
    for j in range(first, len(vector), WIDTH):
        sums += load(factor, (i, j)) * load(vector, j)
    solved = (vector[i] - total(sums)) * factor[len(factor) - 1, i]
    store(vector, first, where(count_from(first) == i, solved, load(vector, first)))
