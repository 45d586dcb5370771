"""The paper's similarity in kernels: normal-gamma and Dirichlet marginal likelihoods.

A single row's weight is a product of Student t densities and level frequencies, found for eight clusters at a
time. Leaving a row out of its own cluster gives the same expression with other constants, so a row is scored
without touching any cluster.
"""

import math
from typing import NamedTuple

import numpy as np

from signbnp.model import similarity
from signbnp.model.tally import SIZE, Fields
from signbnp.numerics.by_reference import by_reference
from signbnp.numerics.jit import entry, inline, kernel
from signbnp.numerics.lanes import WIDTH, count_from, load, splat, store, where
from signbnp.numerics.parts import implements
from signbnp.numerics.special import log

# Columns without missing values share their count, so one logarithm serves a group of them.
# Sixteen factors are few enough not to overflow.
GROUP_SIZE = 16
CONSTANT, SPREAD, POWER = range(3)
JOIN, STAY = 0, 3  # where the three constants begin, for another cluster's row and for one of its own
_LOG_2PI = math.log(2 * math.pi)


@by_reference
class IndependentState(NamedTuple):
    v0: float
    a_lambda: float
    b_lambda: float
    at: Fields
    columns: np.ndarray  # the continuous columns, group by group
    group_start: np.ndarray
    level_start: np.ndarray
    level_weight: np.ndarray  # a_pi = 1 / r of each categorical column, then their sum, 1
    log_normaliser: np.ndarray  # by count: the part of a continuous column's log g that ignores the values
    log_rising: np.ndarray  # [column, count]: log (level_weight)_count
    # The cluster in slot c is lane c % 8 of block c // 8.
    counts: np.ndarray  # [block, entry of a tally, lane]: only sizes and categorical counts are kept
    centre: np.ndarray  # [block, column, lane]
    precision: np.ndarray  # 1 / (2 b_n)
    constants: np.ndarray  # [block, group, 6, lane]


@inline
def _compute_log_normaliser(s: IndependentState, n: float) -> float:
    return (
        math.lgamma(s.a_lambda + 0.5 * n)
        - math.lgamma(s.a_lambda)
        + s.a_lambda * math.log(s.b_lambda)
        + 0.5 * math.log(s.v0 / (s.v0 + n))
        - 0.5 * n * _LOG_2PI
    )


@inline
def _log_normaliser(s: IndependentState, n: float) -> float:
    return s.log_normaliser[np.uint64(int(n))] if n < len(s.log_normaliser) else _compute_log_normaliser(s, n)


@inline
def _log_rising(s: IndependentState, column: int, n: float) -> float:
    if n < s.log_rising.shape[1]:
        return s.log_rising[column, np.uint64(int(n))]
    return math.lgamma(s.level_weight[column] + n) - math.lgamma(s.level_weight[column])


@entry
def fill_tables(s: IndependentState) -> None:
    for n in range(len(s.log_normaliser)):
        s.log_normaliser[n] = _compute_log_normaliser(s, float(n))
        for column, weight in enumerate(s.level_weight):
            s.log_rising[column, n] = math.lgamma(weight + n) - math.lgamma(weight)


@inline
def _posterior_rate(s: IndependentState, tally: np.ndarray, column: int, reciprocal_v: float) -> float:
    """b_n of the normal-gamma posterior."""
    total, squares = tally[np.uint64(s.at.total + column)], tally[np.uint64(s.at.squares + column)]
    return s.b_lambda + 0.5 * max(squares - total * total * reciprocal_v, 0.0)


@implements(similarity.log_similarity, IndependentState)
@kernel
def log_similarity(s: IndependentState, tally: np.ndarray) -> float:
    q, log_g = len(s.level_start) - 1, 0.0
    for group in range(len(s.group_start) - 1):
        n = tally[s.at.known + s.columns[s.group_start[group]]]
        reciprocal_v, log_rates, rates = 1.0 / (s.v0 + n), 0.0, 1.0
        for position in range(s.group_start[group], s.group_start[group + 1]):
            rates *= _posterior_rate(s, tally, s.columns[position], reciprocal_v)
            if not 1e-100 < rates < 1e100:
                log_rates, rates = log_rates + math.log(rates), 1.0
        log_g += (s.group_start[group + 1] - s.group_start[group]) * _log_normaliser(s, n)
        log_g -= (s.a_lambda + 0.5 * n) * (log_rates + math.log(rates))
    for column in range(q):
        log_column = -_log_rising(s, q, tally[s.at.observed + column])
        for level in range(s.level_start[column], s.level_start[column + 1]):
            log_column += _log_rising(s, column, tally[np.uint64(level)])
        log_g += log_column
    return log_g


@implements(similarity.set_cluster, IndependentState)
@kernel
def set_cluster(s: IndependentState, slot: int, tally: np.ndarray) -> None:
    block, lane = slot // WIDTH, slot % WIDTH
    s.counts[block, SIZE, lane] = tally[SIZE]
    for position in range(s.at.observed, s.level_start[-1]):
        s.counts[block, np.uint64(position), lane] = tally[np.uint64(position)]
    for group in range(len(s.group_start) - 1):
        first, stop = s.group_start[group], s.group_start[group + 1]
        n = tally[s.at.known + s.columns[first]]
        v, log_rates, rates = s.v0 + n, 0.0, 1.0
        for position in range(first, stop):
            j = s.columns[position]
            rate = _posterior_rate(s, tally, j, 1.0 / v)
            s.centre[block, position, lane] = tally[np.uint64(s.at.total + j)] * (1.0 / v)
            s.precision[block, position, lane] = 0.5 / rate
            rates *= rate
            if not 1e-100 < rates < 1e100:
                log_rates, rates = log_rates + math.log(rates), 1.0
        log_scale, here = -0.5 * (log_rates + math.log(rates)), _log_normaliser(s, n)
        constants, size = s.constants[block, group], stop - first
        constants[JOIN + CONSTANT, lane] = size * (_log_normaliser(s, n + 1.0) - here) + log_scale
        constants[JOIN + SPREAD, lane] = v / (v + 1.0)
        constants[JOIN + POWER, lane] = -(s.a_lambda + 0.5 * (n + 1.0))
        if n > 0.0:
            constants[STAY + CONSTANT, lane] = size * (here - _log_normaliser(s, n - 1.0)) + log_scale
            constants[STAY + SPREAD, lane] = -v / (s.v0 + (n - 1.0))
            constants[STAY + POWER, lane] = s.a_lambda + 0.5 * (n - 1.0)


@implements(similarity.weigh_row, IndependentState)
@inline
def weigh_row(
    s: IndependentState,
    sigma: float,
    values: np.ndarray,
    codes: np.ndarray,
    own: int,
    count: int,
    log_weight: np.ndarray,
) -> None:
    for block in range(count // WIDTH):
        is_own = count_from(block * WIDTH) == own
        itself = where(is_own, 1.0, 0.0)
        size = load(s.counts, (block, SIZE, 0)) - itself
        score, above, under = splat(0.0), size - sigma, splat(1.0)
        for column in range(len(codes)):
            if codes[column] >= 0:
                level = s.level_start[column] + codes[column]
                above *= load(s.counts, (block, level, 0)) - itself + s.level_weight[column]
                under *= load(s.counts, (block, s.at.observed + column, 0)) - itself + 1.0
            if column % GROUP_SIZE == GROUP_SIZE - 1:
                score += log(above / under)
                above, under = splat(1.0), splat(1.0)
        score += log(above / under)
        for group in range(len(s.group_start) - 1):
            if math.isnan(values[s.columns[s.group_start[group]]]):
                continue
            table, product = s.constants[block, group], splat(1.0)
            spread = where(is_own, load(table, (STAY + SPREAD, 0)), load(table, (JOIN + SPREAD, 0)))
            for position in range(s.group_start[group], s.group_start[group + 1]):
                j = np.uint64(s.columns[np.uint64(position)])
                gap = values[j] - load(s.centre, (block, position, 0))
                product *= 1.0 + (spread * gap) * (gap * load(s.precision, (block, position, 0)))
            power = where(is_own, load(table, (STAY + POWER, 0)), load(table, (JOIN + POWER, 0)))
            score += where(is_own, load(table, (STAY + CONSTANT, 0)), load(table, (JOIN + CONSTANT, 0)))
            score += power * log(product)
        store(log_weight, block * WIDTH, where(size > 0.0, score, -math.inf))
