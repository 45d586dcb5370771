"""B' diag(weight) B for a `Basis`, with its hats left sparse."""

from functools import partial
from typing import Any

import numpy as np

from signbnp.numerics.pool import chunks_of, even_chunks, in_order
from signbnp.numerics.sparse import Strips, add_upper_gram, lines_of
from signbnp.terms.basis import Basis

_CHUNK_ROWS, _TASK_ROWS = 1_500, 20_000


def _sums(basis: Basis, hats: Any, weight: np.ndarray, task: np.ndarray) -> list[np.ndarray]:
    """Dense by dense, hats by dense, and the upper triangle of hats by hats."""
    d, h, dtype = len(basis.dense_part), hats.shape[1], basis.dtype
    sums = [np.zeros((d, d)), np.zeros((h, d), dtype), np.zeros((h, h))]
    for rows in (task[chunk] for chunk in chunks_of(len(task), _CHUNK_ROWS)):
        scale, own = np.sqrt(weight[rows]).astype(dtype)[:, None], hats[rows]
        own.sort_indices()
        scaled, columns = basis.dense(rows), lines_of(own.tocsc())
        scaled *= scale
        sums[0] += scaled.T @ scaled
        scaled *= scale
        sums[1] += Strips(scaled, dtype).after(columns)
        add_upper_gram(lines_of(own), columns, weight[rows].astype(np.float64), sums[2])
    return sums


def _total_sums(basis: Basis, hats: Any, weight: np.ndarray) -> list[np.ndarray]:
    """Rows without weight are passed over."""
    rows = np.flatnonzero(weight)
    tasks = [rows[task] for task in even_chunks(len(rows), len(rows) / _TASK_ROWS)] or [rows]
    results = in_order(partial(_sums, basis, hats, weight), tasks)
    totals = next(results)
    for sums in results:
        for total, each in zip(totals, sums, strict=True):
            total += each
    return totals


def gram_of(basis: Basis, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """In three: without the longest factor; that factor by the rest; its diagonal."""
    factor, start = basis.terms.longest_factor, basis.local.start
    hats, root, levels = basis.hats, basis.terms.root, None
    if factor.stop:
        own = np.arange(factor.start, factor.stop) - start
        slots = root[:, own].tocsc().indices
        others = np.delete(np.arange(hats.shape[1]), slots)
        levels, hats = hats[:, slots].T.multiply(weight).tocsr(), hats[:, others]
        root = root[others][:, np.delete(np.arange(root.shape[1]), own)]
    of_dense, across, upper = _total_sums(basis, hats, weight)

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
    border = in_place(levels.astype(basis.dtype) @ basis.dense(), (levels @ hats @ root).toarray())
    return rest, border, levels.sum(axis=1)
