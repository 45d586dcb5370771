"""Products of sparse matrices whose lines have a hundred entries or so, for which SciPy's are slow."""

from typing import Any, NamedTuple

import numpy as np

from signbnp.numerics.jit import entry, inline
from signbnp.numerics.lanes import BLOCK, aligned_zeros, filled, load_block, padded, store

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


@inline
def _entry_times(lines: Lines, k: int, vector: np.ndarray) -> float:
    return lines.value[k] * vector[lines.place[k]]


@inline
def line_times(lines: Lines, line: int, vector: np.ndarray) -> float:
    k, stop, sums = lines.start[line], lines.start[line + 1], 0.0
    while k + 4 <= stop:
        first = _entry_times(lines, k, vector) + _entry_times(lines, k + 1, vector)
        sums += first + _entry_times(lines, k + 2, vector) + _entry_times(lines, k + 3, vector)
        k += 4
    for rest in range(k, stop):
        sums += _entry_times(lines, rest, vector)
    return sums


@inline
def add_line(lines: Lines, k: int, stop: int, factor: float, out: np.ndarray) -> None:
    """Its entries `k` .. `stop`, times the factor."""
    place, value = lines.place, lines.value
    while k + 4 <= stop:
        out[place[k]] += value[k] * factor
        out[place[k + 1]] += value[k + 1] * factor
        out[place[k + 2]] += value[k + 2] * factor
        out[place[k + 3]] += value[k + 3] * factor
        k += 4
    for rest in range(k, stop):
        out[place[rest]] += value[rest] * factor


@entry
def _add_upper_gram(
    rows: Lines, columns: Lines, weight: np.ndarray, done: np.ndarray, out: np.ndarray
) -> None:
    for column in range(len(out)):
        sums = out[column]
        for k in range(columns.start[column], columns.start[column + 1]):
            row = columns.place[k]
            factor, first = columns.value[k] * weight[row], rows.start[row] + done[row]
            add_line(rows, first, rows.start[row + 1], factor, sums)
            done[row] += 1


def add_upper_gram(rows: Lines, columns: Lines, weight: np.ndarray, out: np.ndarray) -> None:
    """out += the upper triangle of A' diag(weight) A. The places in a row must ascend."""
    _add_upper_gram(rows, columns, weight, np.zeros(len(weight), np.int64), out)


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
