"""The similarity g of a set of rows: normal-gamma and Dirichlet marginal likelihoods, from its tally."""

import math
from typing import NamedTuple

import numpy as np

from signbnp.model.tally import TallyLayout
from signbnp.numerics.jit import entry, inline, kernel

# Columns without missing values share their count, so one logarithm serves a group of them.
# Sixteen factors are few enough not to overflow.
GROUP_SIZE = 16
_TABLE_LIMIT = 16_384
_LOG_2PI = math.log(2 * math.pi)


class Similarity(NamedTuple):
    v0: float
    a_lambda: float
    b_lambda: float
    columns: np.ndarray  # the continuous columns, group by group
    group_start: np.ndarray
    level_start: np.ndarray  # see TallyLayout
    level_weight: np.ndarray  # a_pi = 1 / r of each categorical column, then their sum, 1
    log_normaliser: np.ndarray  # by count: the part of a continuous column's log g that ignores the values
    log_rising: np.ndarray  # [column, count]: log (level_weight)_count


@inline
def _log_normaliser(s: Similarity, n: float) -> float:
    return (
        math.lgamma(s.a_lambda + 0.5 * n)
        - math.lgamma(s.a_lambda)
        + s.a_lambda * math.log(s.b_lambda)
        + 0.5 * math.log(s.v0 / (s.v0 + n))
        - 0.5 * n * _LOG_2PI
    )


@inline
def log_normaliser(s: Similarity, n: float) -> float:
    return s.log_normaliser[np.uint64(int(n))] if n < len(s.log_normaliser) else _log_normaliser(s, n)


@inline
def _log_rising(s: Similarity, column: int, n: float) -> float:
    if n < s.log_rising.shape[1]:
        return s.log_rising[column, np.uint64(int(n))]
    return math.lgamma(s.level_weight[column] + n) - math.lgamma(s.level_weight[column])


@entry
def _fill_tables(s: Similarity) -> None:
    for n in range(len(s.log_normaliser)):
        s.log_normaliser[n] = _log_normaliser(s, float(n))
        for column, weight in enumerate(s.level_weight):
            s.log_rising[column, n] = math.lgamma(weight + n) - math.lgamma(weight)


def build_similarity(
    layout: TallyLayout, v0: float, a_lambda: float, b_lambda: float, incomplete: np.ndarray, n_rows: int
) -> Similarity:
    """`incomplete` marks the continuous columns that have missing values."""
    n_complete = int(np.sum(~incomplete))
    group_start = [*range(0, n_complete, GROUP_SIZE), *range(n_complete, layout.n_continuous + 1)]
    level_weight = 1 / np.array([*layout.n_levels, 1.0])
    length = min(n_rows + 2, _TABLE_LIMIT)
    similarity = Similarity(
        float(v0),
        float(a_lambda),
        float(b_lambda),
        np.argsort(incomplete, kind="stable").astype(np.int64),
        np.array(group_start, dtype=np.int64),
        layout.level_start,
        level_weight,
        np.empty(length),
        np.empty((len(level_weight), length)),
    )
    _fill_tables(similarity)
    return similarity


@inline
def posterior_rate(s: Similarity, total: float, squares: float, reciprocal_v: float) -> float:
    """b_n of the normal-gamma posterior."""
    return s.b_lambda + 0.5 * max(squares - total * total * reciprocal_v, 0.0)


@kernel
def log_similarity(s: Similarity, tally: np.ndarray) -> float:
    p, q = len(s.columns), len(s.level_start) - 1
    log_g = 0.0
    for group in range(len(s.group_start) - 1):
        n = tally[1 + s.columns[s.group_start[group]]]
        reciprocal_v, log_rates, rates = 1.0 / (s.v0 + n), 0.0, 1.0
        for position in range(s.group_start[group], s.group_start[group + 1]):
            j = s.columns[position]
            rates *= posterior_rate(s, tally[1 + p + j], tally[1 + 2 * p + j], reciprocal_v)
            if not 1e-100 < rates < 1e100:
                log_rates, rates = log_rates + math.log(rates), 1.0
        log_g += (s.group_start[group + 1] - s.group_start[group]) * log_normaliser(s, n)
        log_g -= (s.a_lambda + 0.5 * n) * (log_rates + math.log(rates))
    for column in range(q):
        log_column = -_log_rising(s, q, tally[1 + 3 * p + column])
        for level in range(s.level_start[column], s.level_start[column + 1]):
            log_column += _log_rising(s, column, tally[np.uint64(level)])
        log_g += log_column
    return log_g
