"""B' diag(weight) B for a `Basis`, with its hats left sparse."""

from functools import partial
from typing import Any

import numpy as np

from signbnp.numerics.pool import chunks_of, in_order
from signbnp.numerics.sparse import Strips, add_upper_gram, lines_of
from signbnp.terms.basis import Basis

_CHUNK_ROWS, _TASK_ROWS = 1_500, 12_000


def _sums(dense: np.ndarray, hats: Any, weight: np.ndarray, task: slice) -> list[np.ndarray]:
    """Dense by dense, hats by dense, and the upper triangle of hats by hats."""
    d, h = dense.shape[1], hats.shape[1]
    sums = [np.zeros((d, d)), np.zeros((h, d), dense.dtype), np.zeros((h, h))]
    for rows in chunks_of(task.stop, _CHUNK_ROWS, task.start):
        scale, own = np.sqrt(weight[rows]).astype(dense.dtype)[:, None], hats[rows]
        own.sort_indices()
        scaled, columns = dense[rows] * scale, lines_of(own.tocsc())
        sums[0] += scaled.T @ scaled
        scaled *= scale
        sums[1] += Strips(scaled, dense.dtype).after(columns)
        add_upper_gram(lines_of(own), columns, np.ascontiguousarray(weight[rows], np.float64), sums[2])
    return sums


def gram_of(basis: Basis, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """In three: without the longest factor; that factor by the rest; its diagonal."""
    factor, start, dense = basis.terms.longest_factor, basis.local.start, basis.dense
    hats, root, levels = basis.hats, basis.terms.root, None
    if factor.stop:
        own = np.arange(factor.start, factor.stop) - start
        slots = root[:, own].tocsc().indices
        others = np.delete(np.arange(hats.shape[1]), slots)
        levels, hats = hats[:, slots].T.multiply(weight).tocsr(), hats[:, others]
        root = root[others][:, np.delete(np.arange(root.shape[1]), own)]
    totals: list[np.ndarray] = [np.zeros(())] * 3
    for sums in in_order(partial(_sums, dense, hats, weight), chunks_of(basis.n_rows, _TASK_ROWS)):
        totals = [total + each for total, each in zip(totals, sums, strict=True)]
    of_dense, across, upper = totals

    def to_features(by_slot: np.ndarray) -> np.ndarray:
        return Strips(by_slot, np.float64).after(lines_of(root.T.tocsr()))

    def in_place(of_dense: np.ndarray, of_local: np.ndarray) -> np.ndarray:
        return np.hstack([of_dense[:, :start], of_local, of_dense[:, start:]])

    upper[np.diag_indices_from(upper)] /= 2
    half, across = to_features(to_features(upper).T), to_features(across)
    by_dense = in_place(of_dense, across.T)
    rest = np.vstack([by_dense[:start], in_place(across, half + half.T), by_dense[start:]])
    if levels is None:
        return rest, np.zeros((0, len(rest))), np.zeros(0)
    border = in_place(levels.astype(dense.dtype) @ dense, (levels @ hats @ root).toarray())
    return rest, border, levels.sum(axis=1)
