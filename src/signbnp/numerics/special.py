"""exp, log and the normal distribution, on lanes. The tests hold each to its stated error."""

import math

from signbnp.numerics.jit import inline
from signbnp.numerics.lanes import Lanes, binary_exponent, maximum, polynomial, power_of_two, sqrt, where

_EXP_SERIES = tuple(1 / math.factorial(k) for k in range(12))
_ATANH_SERIES = tuple(2 / (2 * k + 1) for k in range(8))
_ROUNDER = 1.5 * 2**52  # adding and subtracting it rounds to a whole number
_LOG_2, _ROOT_2 = math.log(2), math.sqrt(2)

# fmt: off
# Chebyshev least-squares fit of Phi(-t) exp(t^2 / 2) / k in k = 1 / (1 + t / 4), for all t >= 0.
_TAIL_FIT = (
    0.09973557009451638, 0.09973557281837428, 0.0935018886443636, 0.08104140359683334, 0.06340609664063011,
    0.04414868730183179, 0.018001402927773767, 0.028864360409754566, -0.06285974927387944,
    0.10668070884876715, -0.1486433486550073, 0.11250892270167297, -0.042645461177517, 0.006523945130887727,
)
# The same for Phi^-1(p) / ((2p - 1) s) in 2 sqrt(8) / s - 1, where s^2 = 8 - log(4p(1 - p)) is at most 68.
_QUANTILE_FIT = (
    1.1869612348277272, -0.4628906161759176, -0.2757874917965798, -0.07334431247872442, -0.043437200231002344,
    -0.055269318316610014, -0.09458585043661107, 0.6377417847690401, -0.05496611450591549, -5.69184692335364,
    10.445956744121899, 11.840957844114465, -53.00122718759342, 61.31936327364255, -31.418364558488392,
    6.1838521671062265,
)
# fmt: on


@inline
def exp(x: Lanes) -> Lanes:
    """For x up to 700, to a relative 1e-12; zero below -700."""
    bounded = maximum(x, -700.0)
    twos = (bounded * (1 / _LOG_2) + _ROUNDER) - _ROUNDER
    return where(x > -700.0, polynomial(_EXP_SERIES, bounded - twos * _LOG_2) * power_of_two(twos), 0.0)


@inline
def log(x: Lanes) -> Lanes:
    """To a relative 1e-12. Arguments are held to [1e-300, 1e300], so that the result is always finite."""
    x = where(x > 1e300, 1e300, maximum(x, 1e-300))
    twos = binary_exponent(x * _ROOT_2)
    mantissa = x * power_of_two(0.0 - twos)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    return twos * _LOG_2 + ratio * polynomial(_ATANH_SERIES, ratio * ratio)


@inline
def normal_cdf(t: Lanes) -> tuple[Lanes, Lanes]:
    """Phi(t) and its logarithm, to 1e-10 of Phi; the logarithm stays right where Phi underflows."""
    k = 4.0 / (4.0 + maximum(t, 0.0 - t))
    exponent, factor = -0.5 * t * t, k * polynomial(_TAIL_FIT, k)
    tail, left = exp(exponent) * factor, t < 0.0
    return where(left, tail, 1.0 - tail), log(where(left, factor, 1.0 - tail)) + where(left, exponent, 0.0)


@inline
def normal_quantile(p: Lanes) -> Lanes:
    """Phi^-1(p) for p from 1e-26 on, to a relative 3e-7."""
    s = sqrt(8.0 - log(4.0 * p * (1.0 - p)))
    return (2.0 * p - 1.0) * s * polynomial(_QUANTILE_FIT, 4.0 * _ROOT_2 / s - 1.0)


@inline
def log_normal_cdf(t: float) -> float:
    """log Phi(t) of a single number."""
    if t > -30.0:
        return math.log(0.5 * math.erfc(-t / _ROOT_2))
    k = 1.0 / (t * t)
    return -0.5 * t * t - math.log(-t * math.sqrt(2 * math.pi)) + math.log1p(k * (k * (3.0 - 15.0 * k) - 1.0))
