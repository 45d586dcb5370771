"""Point estimates of a partition, and other summaries that ignore how draws number their clusters.

An item counts as the rows that it holds.
"""

import math

import numpy as np

from signbnp.numerics.jit import entry, vectorised_entry
from signbnp.sampler.draws import distinct_rows

_MATRIX_LIMIT = 1024  # items; past it, losses come from contingency tables
_TABLE_BUDGET = 30_000_000  # candidates times draws times items
_FEWEST_CANDIDATES = 20


@vectorised_entry
def _pair_losses(
    labels: np.ndarray, repeats: np.ndarray, size: np.ndarray, row: np.ndarray, loss: np.ndarray
) -> None:
    """Dahl's loss of each draw, up to a constant. `labels` is [item, draw]; no matrix of pairs is held."""
    n_draws = np.uint64(labels.shape[1])
    all_repeats = 0
    for t in range(n_draws):
        all_repeats += repeats[t]
    for i in range(len(labels)):
        for t in range(n_draws):
            row[t] = 0
        for j in range(i):
            together = np.int32(0)
            for t in range(n_draws):
                together = np.int32(together + (repeats[t] if labels[i, t] == labels[j, t] else np.int32(0)))
            if 0 < together < all_repeats:  # a pair on which all draws agree costs them the same
                cost = size[j] * (1.0 - 2.0 * together / all_repeats)
                for t in range(n_draws):
                    row[t] += cost if labels[i, t] == labels[j, t] else 0.0
        for t in range(n_draws):
            loss[t] += size[i] * row[t]


@entry
def _table_sum(a: np.ndarray, b: np.ndarray, size: np.ndarray, table: np.ndarray, entropy: bool) -> float:
    """The sum of n^2, or of n log n, over the cells of the contingency table. `table` stays all zeros."""
    for i in range(len(a)):
        table[a[i], b[i]] += size[i]
    result = 0.0
    for i in range(len(a)):
        n = table[a[i], b[i]]
        if n > 0.0:
            result += n * (math.log(n) if entropy else n)
            table[a[i], b[i]] = 0.0
    return result


def _evenly(count: int, wanted: int) -> np.ndarray:
    return np.unique(np.linspace(0, count - 1, min(wanted, count)).astype(np.int64))


def _table_estimate(labels: np.ndarray, size: np.ndarray, entropy: bool) -> int:
    """Both losses are S(candidate, candidate) - 2 mean S(candidate, draw), with S from `_table_sum`."""
    table = np.zeros((labels.max() + 1,) * 2)
    side = max(_FEWEST_CANDIDATES, math.isqrt(min(_TABLE_BUDGET // labels.shape[1], 40_000)))
    chosen = _evenly(len(labels), side)
    sums = np.zeros((len(chosen), len(chosen)))
    for i, j in zip(*np.triu_indices(len(chosen)), strict=True):
        sums[i, j] = sums[j, i] = _table_sum(labels[chosen[i]], labels[chosen[j]], size, table, entropy)
    return int(chosen[np.argmin(np.diag(sums) - 2 * sums.mean(axis=1))])


def _condensed(labels: np.ndarray, size: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Items that every draw keeps together, as one."""
    first, kind = distinct_rows(labels.T)
    return np.ascontiguousarray(labels[:, first], dtype=np.int32), np.bincount(kind, size).astype(np.float64)


def least_squares_draw(labels: np.ndarray, size: np.ndarray) -> int:
    """Dahl's (2006) estimate: the draw nearest to the probabilities that two rows share a cluster."""
    labels, size = _condensed(labels, size)
    if len(size) > _MATRIX_LIMIT:
        return _table_estimate(labels, size, entropy=False)
    first, kind = distinct_rows(labels)
    loss, repeats = np.zeros(len(first)), np.bincount(kind).astype(np.int32)
    _pair_losses(np.ascontiguousarray(labels[first].T), repeats, size, np.zeros(len(first)), loss)
    return int(first[np.argmin(loss)])


def least_variation_draw(labels: np.ndarray, size: np.ndarray) -> int:
    """The draw with the least expected variation of information (Wade and Ghahramani, 2018)."""
    return _table_estimate(*_condensed(labels, size), entropy=True)


def by_size(labels: np.ndarray, size: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Labels renumbered from the largest cluster down, and the old number of each new cluster."""
    order = np.argsort(-np.bincount(labels, size), kind="stable")
    return np.argsort(order)[labels], order


def overlap(a: np.ndarray, b: np.ndarray, size: np.ndarray) -> np.ndarray:
    """The contingency table of two partitions of the items, in rows."""
    shape = (int(a.max()) + 1, int(b.max()) + 1)
    return np.bincount(a.astype(np.int64) * shape[1] + b, size, shape[0] * shape[1]).reshape(shape)
