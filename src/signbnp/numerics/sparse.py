"""Products of sparse matrices whose lines have a hundred entries or so, for which SciPy's are slow."""

from typing import Any, NamedTuple

import numpy as np

from signbnp.numerics.jit import entry
from signbnp.numerics.lanes import BLOCK, aligned_zeros, filled, load_block, padded, store, total

_STRIP = 4 * BLOCK  # columns of a dense matrix, whose sums stay in registers


class Lines(NamedTuple):
    """Rows of a CSR matrix, or columns of a CSC one."""

    start: np.ndarray
    place: np.ndarray
    value: np.ndarray


def lines_of(matrix: Any, rows: slice = slice(None)) -> Lines:
    first, stop, _ = rows.indices(len(matrix.indptr) - 1)
    places = matrix.indices.astype(np.int32, copy=False)
    return Lines(matrix.indptr[first : stop + 1].astype(np.int64), places, matrix.data)


@entry
def times_vectors(
    dense: np.ndarray, lines: Lines, for_dense: np.ndarray, vector: np.ndarray, out: np.ndarray
) -> None:
    """out = dense for_dense + A vector. BLAS reads several lines at once, which halves the memory's speed."""
    whole = dense.shape[1] - dense.shape[1] % BLOCK
    for line in range(len(out)):
        first, stop, even, odd = lines.start[line], lines.start[line + 1], 0.0, 0.0
        if whole:
            sums = load_block(dense, (line, 0)) * load_block(for_dense, 0)
            for j in range(BLOCK, whole, BLOCK):
                sums += load_block(dense, (line, j)) * load_block(for_dense, j)
            even = total(sums)
        for j in range(whole, dense.shape[1]):
            odd += dense[line, j] * for_dense[j]
        for k in range(first, stop - 1, 2):
            even += lines.value[k] * vector[lines.place[k]]
            odd += lines.value[k + 1] * vector[lines.place[k + 1]]
        if (stop - first) % 2:
            even += lines.value[stop - 1] * vector[lines.place[stop - 1]]
        out[line] = even + odd


@entry
def add_transposed_times_vector(lines: Lines, vector: np.ndarray, out: np.ndarray) -> None:
    """out += A' vector."""
    for line, factor in enumerate(vector):
        for k in range(lines.start[line], lines.start[line + 1]):
            out[lines.place[k]] += lines.value[k] * factor


@entry
def add_upper_gram(rows: Lines, columns: Lines, weight: np.ndarray, out: np.ndarray) -> None:
    """out += the upper triangle of A' diag(weight) A. The places in a row must ascend."""
    for column in range(len(out)):
        for k in range(columns.start[column], columns.start[column + 1]):
            row = columns.place[k]
            factor, other = columns.value[k] * weight[row], rows.start[row + 1] - 1
            while rows.place[other] > column:
                out[column, rows.place[other]] += factor * rows.value[other]
                other -= 1
            out[column, column] += factor * rows.value[other]


@entry
def _times_strips(lines: Lines, strips: np.ndarray, out: np.ndarray) -> None:
    for strip in range(len(strips)):
        for line in range(len(out)):
            a = b = c = d = filled(load_block(out, (line, 0)), 0.0)
            for k in range(lines.start[line], lines.start[line + 1]):
                value, row = lines.value[k], lines.place[k]
                a += value * load_block(strips, (strip, row, 0))
                b += value * load_block(strips, (strip, row, BLOCK))
                c += value * load_block(strips, (strip, row, 2 * BLOCK))
                d += value * load_block(strips, (strip, row, 3 * BLOCK))
            for number, sums in enumerate((a, b, c, d)):
                store(out, (line, strip * _STRIP + number * BLOCK), sums)


class Strips:
    """A dense matrix, cut so that the part which a product is working on stays in the cache."""

    def __init__(self, dense: np.ndarray, dtype: Any) -> None:
        self.width = dense.shape[1]
        self.strips = aligned_zeros((padded(self.width, _STRIP) // _STRIP, len(dense), _STRIP), dtype)
        for strip, first in zip(self.strips, range(0, self.width, _STRIP), strict=True):
            strip[:, : self.width - first] = dense[:, first : first + _STRIP]

    def after(self, lines: Lines) -> np.ndarray:
        """A times it."""
        out = np.empty((len(lines.start) - 1, len(self.strips) * _STRIP), self.strips.dtype)
        _times_strips(lines, self.strips, out)
        return out[:, : self.width]
