"""exp, log and the normal distribution, on vectors. The tests hold each to its stated error.

That is for double precision. In single precision all are right to about 1e-6.
"""

import math

from signbnp.numerics.bits import binary_exponent, mantissa, power_of_two
from signbnp.numerics.jit import inline
from signbnp.numerics.lanes import Lanes, by_precision, maximum, minimum, polynomial, sqrt, where

_EXP_SERIES = tuple(1 / math.factorial(k) for k in range(12))
_ATANH_SERIES = tuple(2 / (2 * k + 1) for k in range(8))
_SHORT_EXP_SERIES, _SHORT_ATANH_SERIES = _EXP_SERIES[:7], _ATANH_SERIES[:4]
_STIRLING_SERIES = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680)
_LOG_2, _ROOT_2 = math.log(2), math.sqrt(2)

# fmt: off
# Chebyshev least-squares fit of Phi(-t) exp(t^2 / 2) / k in k = 1 / (1 + t / 4), for all t >= 0.
_TAIL_FIT = (
    0.09973557009451638, 0.09973557281837428, 0.0935018886443636, 0.08104140359683334, 0.06340609664063011,
    0.04414868730183179, 0.018001402927773767, 0.028864360409754566, -0.06285974927387944,
    0.10668070884876715, -0.1486433486550073, 0.11250892270167297, -0.042645461177517, 0.006523945130887727,
)
# The same for Phi^-1(p) / ((2p - 1) s) in 2 sqrt(8) / s - 11/8, where s^2 = 8 - log(4p(1 - p)) <= 68.
_QUANTILE_FIT = (
    0.9695587971919992, -0.7132306911864514, -0.4054319054049181, -0.11535199083667441, 0.22559758443247313,
    0.888548218737226, 1.2824477999215715, -0.524536106437514, -4.59231477569889, -3.193890205847176,
    7.972756561659564, 9.770121283079202, -7.749996686234266, -12.3186085034936, 3.3658038814841396,
    6.1838521671062265,
)
# fmt: on


@inline
def exp(x: Lanes) -> Lanes:
    """To a relative 1e-12. It is zero below -700 and constant above 700; in single precision, 80."""
    limit = by_precision(x, 80.0, 700.0)
    rounder = by_precision(x, 1.5 * 2**23, 1.5 * 2**52)  # adding and subtracting it rounds to a whole number
    bounded = minimum(maximum(x, -limit), limit)
    twos = (bounded * (1 / _LOG_2) + rounder) - rounder
    rest = polynomial(by_precision(x, _SHORT_EXP_SERIES, _EXP_SERIES), bounded - twos * _LOG_2)
    return where(x > -limit, rest * power_of_two(twos), 0.0)


@inline
def log_with_twos(x: Lanes, twos: Lanes) -> Lanes:
    """log |x 2^twos|, of a long product whose exponent was kept apart. It is always finite."""
    digits, exponent = mantissa(x), binary_exponent(x)
    is_high = digits > _ROOT_2
    digits, exponent = where(is_high, 0.5 * digits, digits), where(is_high, exponent + 1.0, exponent)
    ratio, series = (digits - 1.0) / (digits + 1.0), by_precision(x, _SHORT_ATANH_SERIES, _ATANH_SERIES)
    return (twos + exponent) * _LOG_2 + ratio * polynomial(series, ratio * ratio)


@inline
def log(x: Lanes) -> Lanes:
    """To a relative 1e-12. The result is finite, and very low where x is not positive."""
    return log_with_twos(maximum(x, 0.0), 0.0)


@inline
def log_gamma(x: Lanes) -> Lanes:
    """For positive x, to 1e-9 and a relative 1e-12: Stirling's series, eight steps further on."""
    ends, far = x * (x + 7.0), x + 8.0
    steps = ends * (ends + 6.0) * (ends + 10.0) * (ends + 12.0)  # x (x + 1) ... (x + 7)
    series = polynomial(_STIRLING_SERIES, 1.0 / (far * far)) / far
    return (far - 0.5) * log(far) - far + 0.5 * math.log(2 * math.pi) + series - log(steps)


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
    return (2.0 * p - 1.0) * s * polynomial(_QUANTILE_FIT, 4.0 * _ROOT_2 / s - 1.375)


@inline
def log_normal_cdf(t: float) -> float:
    """log Phi(t) of a single number."""
    if t > -30.0:
        return math.log(0.5 * math.erfc(-t / _ROOT_2))
    k = 1.0 / (t * t)
    return -0.5 * t * t - math.log(-t * math.sqrt(2 * math.pi)) + math.log1p(k * (k * (3.0 - 15.0 * k) - 1.0))
