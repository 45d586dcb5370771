"""Random numbers inside kernels, from SplitMix64.

A generator is an array holding one counter. The k-th number after a key needs no earlier one, so threads
can share out the rows of a pass and still draw exactly what one thread would.
"""

import math

import numpy as np

from signbnp.numerics.jit import inline, kernel
from signbnp.numerics.lanes import WIDTH, largest, load, maximum, splat, store, total
from signbnp.numerics.special import exp, normal_quantile

_STEP = np.uint64(0x9E3779B97F4A7C15)


@inline
def _scramble(z: np.uint64) -> np.uint64:
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inline
def key_at(key: np.uint64, position: int) -> np.uint64:
    return _scramble(key + np.uint64(position) * _STEP)


@inline
def uniform_at(key: np.uint64, position: int) -> float:
    """Strictly between 0 and 1."""
    return (float(np.int64(key_at(key, position) >> np.uint64(12))) + 0.5) * 2.0**-52


@inline
def new_key(rng: np.ndarray) -> np.uint64:
    rng[0] += _STEP
    return _scramble(rng[0])


@inline
def uniform(rng: np.ndarray) -> float:
    rng[0] += _STEP
    return uniform_at(rng[0], 0)


@inline
def below(rng: np.ndarray, count: int) -> int:
    return min(int(uniform(rng) * count), count - 1)


@inline
def normal(rng: np.ndarray) -> float:
    return math.sqrt(-2.0 * math.log(uniform(rng))) * math.cos(2.0 * math.pi * uniform(rng))


@kernel
def fill_normal(rng: np.ndarray, out: np.ndarray) -> None:
    for j in range(len(out)):
        out[j] = uniform(rng)
    for j in range(0, len(out), WIDTH):
        store(out, j, normal_quantile(load(out, j)))


@kernel
def gamma(rng: np.ndarray, shape: float) -> float:
    """Marsaglia and Tsang (2000), for a shape of at least 1 and rate 1."""
    d = shape - 1.0 / 3.0
    while True:
        x = normal(rng)
        v = (1.0 + x / math.sqrt(9.0 * d)) ** 3
        if v > 0.0 and math.log(uniform(rng)) < 0.5 * x * x + d - d * v + d * math.log(v):
            return d * v


@kernel
def tail_excess(key: np.uint64, bound: float) -> float:
    """How far a normal variate that exceeds a large `bound` lies beyond it (Robert, 1995)."""
    position = 0
    while True:
        excess = -math.log(uniform_at(key, position)) / bound
        if not math.log(uniform_at(key, position + 1)) > -0.5 * excess * excess:  # a NaN leaves too
            return excess
        position += 2


@inline
def exponentiate(log_weight: np.ndarray, count: int, weight: np.ndarray) -> float:
    """Write the first `count` weights, scaled so that the largest is 1, and return their sum."""
    highest = splat(-math.inf)
    for k in range(0, count, WIDTH):
        highest = maximum(load(log_weight, k), highest)
    shift, sums = largest(highest), splat(0.0)
    for k in range(0, count, WIDTH):
        scaled = exp(load(log_weight, k) - shift)
        store(weight, k, scaled)
        sums += scaled
    return total(sums)


@inline
def categorical(rng: np.ndarray, log_weight: np.ndarray, count: int, weight: np.ndarray) -> int:
    """An index drawn in proportion to exp(log_weight). `count` is whole lanes; `weight` is scratch."""
    remaining = uniform(rng) * exponentiate(log_weight, count, weight) * (1.0 - 1e-13)
    index = 0
    for k in range(count):  # no early exit: counting is cheaper than a mispredicted branch
        remaining -= weight[k]
        index += remaining >= 0.0
    return index
