"""A single row's weight (n_c - d) q(x | x_c*) for eight clusters at a time.

q is a product of Student t densities and level frequencies. Leaving a row out of its own cluster gives the
same expression with other constants, so a row is scored without touching any cluster.
"""

import math
from typing import NamedTuple

import numpy as np

from signbnp.model.similarity import GROUP_SIZE, Similarity, log_normaliser, posterior_rate
from signbnp.model.tally import SIZE
from signbnp.numerics.jit import inline, kernel
from signbnp.numerics.lanes import WIDTH, count_from, load, splat, store, where
from signbnp.numerics.special import log

CONSTANT, SPREAD, POWER = range(3)
JOIN, STAY = 0, 3  # where the three constants begin, for another cluster's row and for one of its own


class Affinity(NamedTuple):
    """Cluster c is lane c % 8 of block c // 8."""

    tally: np.ndarray  # [block, entry, lane]: only sizes and counts of levels are kept
    centre: np.ndarray  # [block, column, lane]
    precision: np.ndarray  # 1 / (2 b_n)
    constants: np.ndarray  # [block, group, 6, lane]


def build_affinity(s: Similarity, capacity: int) -> Affinity:
    blocks, p = -(-capacity // WIDTH), len(s.columns)
    return Affinity(
        np.zeros((blocks, s.level_start[-1], WIDTH)),
        np.zeros((blocks, p, WIDTH)),
        np.zeros((blocks, p, WIDTH)),
        np.zeros((blocks, len(s.group_start) - 1, 6, WIDTH)),
    )


@kernel
def set_cluster(s: Similarity, affinity: Affinity, cluster: int, tally: np.ndarray) -> None:
    block, lane, p = cluster // WIDTH, cluster % WIDTH, len(s.columns)
    affinity.tally[block, SIZE, lane] = tally[SIZE]
    for entry in range(1 + 3 * p, s.level_start[-1]):
        affinity.tally[block, np.uint64(entry), lane] = tally[np.uint64(entry)]
    for group in range(len(s.group_start) - 1):
        first, stop = s.group_start[group], s.group_start[group + 1]
        n = tally[1 + s.columns[first]]
        v, log_rates, rates = s.v0 + n, 0.0, 1.0
        for position in range(first, stop):
            j = s.columns[position]
            rate = posterior_rate(s, tally[1 + p + j], tally[1 + 2 * p + j], 1.0 / v)
            affinity.centre[block, position, lane] = tally[1 + p + j] * (1.0 / v)
            affinity.precision[block, position, lane] = 0.5 / rate
            rates *= rate
            if not 1e-100 < rates < 1e100:
                log_rates, rates = log_rates + math.log(rates), 1.0
        log_scale, here = -0.5 * (log_rates + math.log(rates)), log_normaliser(s, n)
        constants = affinity.constants[block, group]
        constants[JOIN + CONSTANT, lane] = (stop - first) * (log_normaliser(s, n + 1.0) - here) + log_scale
        constants[JOIN + SPREAD, lane] = v / (v + 1.0)
        constants[JOIN + POWER, lane] = -(s.a_lambda + 0.5 * (n + 1.0))
        if n > 0.0:
            constants[STAY + CONSTANT, lane] = (stop - first) * (
                here - log_normaliser(s, n - 1.0)
            ) + log_scale
            constants[STAY + SPREAD, lane] = -v / (s.v0 + (n - 1.0))
            constants[STAY + POWER, lane] = s.a_lambda + 0.5 * (n - 1.0)


@inline
def weigh_row(
    s: Similarity,
    affinity: Affinity,
    sigma: float,
    values: np.ndarray,
    codes: np.ndarray,
    own: int,
    count: int,
    log_weight: np.ndarray,
) -> None:
    """Write the row's log weight for clusters 0 .. `count`. `own` holds the row, or is -1.

    A cluster that is empty without the row gets minus infinity.
    """
    for block in range(count // WIDTH):
        is_own = count_from(block * WIDTH) == own
        itself = where(is_own, 1.0, 0.0)
        size = load(affinity.tally, (block, SIZE, 0)) - itself
        score, above, under = splat(0.0), size - sigma, splat(1.0)
        for column in range(len(codes)):
            if codes[column] >= 0:
                level, observed = s.level_start[column] + codes[column], 1 + 3 * len(values) + column
                above *= load(affinity.tally, (block, level, 0)) - itself + s.level_weight[column]
                under *= load(affinity.tally, (block, observed, 0)) - itself + 1.0
            if column % GROUP_SIZE == GROUP_SIZE - 1:
                score += log(above / under)
                above, under = splat(1.0), splat(1.0)
        score += log(above / under)
        for group in range(len(s.group_start) - 1):
            if math.isnan(values[s.columns[s.group_start[group]]]):
                continue
            table, product = affinity.constants[block, group], splat(1.0)
            spread = where(is_own, load(table, (STAY + SPREAD, 0)), load(table, (JOIN + SPREAD, 0)))
            for position in range(s.group_start[group], s.group_start[group + 1]):
                j = np.uint64(s.columns[np.uint64(position)])
                gap = values[j] - load(affinity.centre, (block, position, 0))
                product *= 1.0 + (spread * gap) * (gap * load(affinity.precision, (block, position, 0)))
            power = where(is_own, load(table, (STAY + POWER, 0)), load(table, (JOIN + POWER, 0)))
            score += where(is_own, load(table, (STAY + CONSTANT, 0)), load(table, (JOIN + CONSTANT, 0)))
            score += power * log(product)
        store(log_weight, block * WIDTH, where(size > 0.0, score, -math.inf))
