"""The default similarity in kernels: normal-inverse-Wishart and Dirichlet marginal likelihoods.

A single row's weight is a multivariate t density times level frequencies, found for eight clusters at a time.
By the matrix determinant lemma, leaving a row out of its own cluster only changes the constants.
"""

import math
from typing import NamedTuple

import numpy as np

from signbnp.model import similarity
from signbnp.model.tally import SIZE
from signbnp.numerics.by_reference import by_reference
from signbnp.numerics.jit import inline, kernel
from signbnp.numerics.lanes import WIDTH, count_from, load, pad, padded, splat, store, where
from signbnp.numerics.linear import cholesky
from signbnp.numerics.parts import implements
from signbnp.numerics.special import log

CONSTANT, SPREAD, POWER = range(3)
JOIN, STAY = 0, 3  # where the three constants begin, for another cluster's row and for one of its own
_FACTORS_PER_LOG = 8  # of level frequencies: few enough not to underflow
_TABLE_LENGTH = 5_002


class Places(NamedTuple):
    """Where each field of a tally begins."""

    known: int  # the number of rows behind the next two
    total: int  # the sum of each continuous feature
    products: int  # the upper triangle of their sums of products, row by row
    observed: int  # the count of each categorical feature
    levels: int  # the count of each level


@by_reference
class CorrelatedState(NamedTuple):
    at: Places
    kappa: float
    nu: float
    scale: np.ndarray
    prior_term: float  # nu / 2 log |scale|
    log_gammas: np.ndarray  # by count: log Gamma_p((nu + count) / 2), less that for none
    level_start: np.ndarray
    level_weight: np.ndarray
    concentration: np.ndarray
    # The cluster in slot c is lane c % 8 of block c // 8.
    size: np.ndarray  # [block, lane]
    counts: np.ndarray  # [block, column or level, lane], with the prior's weights added
    centre: np.ndarray  # [block, feature, lane]
    lower: np.ndarray  # [block, entry, lane]: the posterior scale's Cholesky factor, with reciprocal diagonal
    constants: np.ndarray  # [block, 6, lane]
    matrix: np.ndarray  # the remaining ones are scratch
    factor: np.ndarray
    no_ridge: np.ndarray
    whitened: np.ndarray


def new_state(
    at: Places,
    kappa: float,
    nu: float,
    scale: np.ndarray,
    level_start: np.ndarray,
    level_weight: np.ndarray,
    concentration: np.ndarray,
    slots: int,
) -> CorrelatedState:
    from scipy.special import gammaln

    p, blocks = len(scale), -(-slots // WIDTH)
    # Gamma_p(a + 1/2) / Gamma_p(a) = Gamma(a + 1/2) / Gamma(a + 1/2 - p/2)
    after = (nu + np.arange(1, _TABLE_LENGTH)) / 2
    return CorrelatedState(
        at=at,
        kappa=float(kappa),
        nu=float(nu),
        scale=pad(scale),
        prior_term=float(nu / 2 * np.linalg.slogdet(scale)[1]),
        log_gammas=np.append(0.0, np.cumsum(gammaln(after) - gammaln(after - p / 2))),
        level_start=level_start,
        level_weight=np.ascontiguousarray(level_weight, dtype=np.float64),
        concentration=concentration,
        size=np.zeros((blocks, WIDTH)),
        counts=np.ones((blocks, len(concentration) + len(level_weight), WIDTH)),
        centre=np.zeros((blocks, p, WIDTH)),
        lower=np.zeros((blocks, p * (p + 1) // 2, WIDTH)),
        constants=np.zeros((blocks, 6, WIDTH)),
        matrix=np.zeros((p, padded(p))),
        factor=np.zeros((p + 1, padded(p))),
        no_ridge=np.zeros(p),
        whitened=np.zeros((p, WIDTH)),
    )


@inline
def _log_gammas(s: CorrelatedState, n: float) -> float:
    if n < len(s.log_gammas):
        return s.log_gammas[np.uint64(int(n))]
    value = 0.0
    for j in range(len(s.scale)):
        value += math.lgamma(0.5 * (s.nu + n - j)) - math.lgamma(0.5 * (s.nu - j))
    return value


@inline
def _log_normaliser(s: CorrelatedState, n: float) -> float:
    """The part of log g that ignores the values."""
    return _log_gammas(s, n) + 0.5 * len(s.scale) * (
        math.log(s.kappa / (s.kappa + n)) - n * math.log(math.pi)
    )


@kernel
def _factor_scale(s: CorrelatedState, tally: np.ndarray) -> float:
    """Factor the posterior scale matrix into `s.factor`, and return the logarithm of its determinant."""
    p, shrink, place = np.uint64(len(s.scale)), 1.0 / (s.kappa + tally[s.at.known]), np.uint64(s.at.products)
    total = tally[s.at.total :]
    for i in range(p):
        mean = total[i] * shrink
        for j in range(i, p):
            s.matrix[i, j] = s.scale[i, j] + tally[place + j - i] - mean * total[j]
        place += p - i
    cholesky(s.matrix, s.no_ridge, 0.0, s.factor)
    log_reciprocal, reciprocal = 0.0, 1.0
    for i in range(p):
        reciprocal *= s.factor[p, i]
        if not 1e-100 < reciprocal < 1e100:
            log_reciprocal, reciprocal = log_reciprocal + math.log(reciprocal), 1.0
    return -2.0 * (log_reciprocal + math.log(reciprocal))


@inline
def _log_rising(weight: float, n: float) -> float:
    return math.lgamma(weight + n) - math.lgamma(weight) if n > 0.0 else 0.0


@implements(similarity.log_similarity, CorrelatedState)
@kernel
def log_similarity(s: CorrelatedState, tally: np.ndarray) -> float:
    n = tally[s.at.known]
    log_g = _log_normaliser(s, n) + s.prior_term - 0.5 * (s.nu + n) * _factor_scale(s, tally)
    for column, concentration in enumerate(s.concentration):
        log_g -= _log_rising(concentration, tally[s.at.observed + column])
    for level, weight in enumerate(s.level_weight):
        log_g += _log_rising(weight, tally[s.at.levels + level])
    return log_g


@implements(similarity.set_cluster, CorrelatedState)
@kernel
def set_cluster(s: CorrelatedState, slot: int, tally: np.ndarray) -> None:
    block, lane, p, q = slot // WIDTH, slot % WIDTH, len(s.scale), len(s.concentration)
    s.size[block, lane] = tally[SIZE]
    for column, concentration in enumerate(s.concentration):
        s.counts[block, column, lane] = tally[s.at.observed + column] + concentration
    for level, weight in enumerate(s.level_weight):
        s.counts[block, q + level, lane] = tally[s.at.levels + level] + weight
    n, place = tally[s.at.known], np.uint64(0)
    kappa, log_scale, here = s.kappa + n, -0.5 * _factor_scale(s, tally), _log_normaliser(s, n)
    lower = s.lower[block]
    for i in range(np.uint64(p)):
        s.centre[block, i, lane] = tally[np.uint64(s.at.total) + i] / kappa
        for k in range(i):
            lower[place + k, lane] = s.factor[k, i]
        lower[place + i, lane] = s.factor[p, i]
        place += i + np.uint64(1)
    constants = s.constants[block]
    constants[JOIN + CONSTANT, lane] = _log_normaliser(s, n + 1.0) - here + log_scale
    constants[JOIN + SPREAD, lane] = kappa / (kappa + 1.0)
    constants[JOIN + POWER, lane] = -0.5 * (s.nu + n + 1.0)
    if n > 0.0:
        constants[STAY + CONSTANT, lane] = here - _log_normaliser(s, n - 1.0) + log_scale
        constants[STAY + SPREAD, lane] = -kappa / (s.kappa + (n - 1.0))
        constants[STAY + POWER, lane] = 0.5 * (s.nu + n - 1.0)


@implements(similarity.weigh_row, CorrelatedState)
@inline
def weigh_row(
    s: CorrelatedState,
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
        size = load(s.size, (block, 0)) - itself
        score, above, under = splat(0.0), size - sigma, splat(1.0)
        for column in range(len(codes)):
            if codes[column] >= 0:
                above *= (
                    load(s.counts, (block, len(codes) + s.level_start[column] + codes[column], 0)) - itself
                )
                under *= load(s.counts, (block, column, 0)) - itself
            if column % _FACTORS_PER_LOG == _FACTORS_PER_LOG - 1:
                score += log(above / under)
                above, under = splat(1.0), splat(1.0)
        distance, place, lower = splat(0.0), 0, s.lower[block]
        for i in range(len(values)):  # forward substitution
            gap = values[i] - load(s.centre, (block, i, 0))
            for k in range(i):
                gap -= load(lower, (place + k, 0)) * load(s.whitened, (k, 0))
            gap *= load(lower, (place + i, 0))
            store(s.whitened, (i, 0), gap)
            distance, place = distance + gap * gap, place + i + 1
        table = s.constants[block]
        spread = where(is_own, load(table, (STAY + SPREAD, 0)), load(table, (JOIN + SPREAD, 0)))
        power = where(is_own, load(table, (STAY + POWER, 0)), load(table, (JOIN + POWER, 0)))
        score += where(is_own, load(table, (STAY + CONSTANT, 0)), load(table, (JOIN + CONSTANT, 0)))
        score += log(above / under) + power * log(1.0 + spread * distance)
        store(log_weight, block * WIDTH, where(size > 0.0, score, -math.inf))
