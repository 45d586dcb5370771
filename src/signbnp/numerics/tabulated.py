"""Sums of a function of the whole real line, which is given as a table."""

from functools import partial

import numpy as np

from signbnp.numerics.jit import entry

_STEPS, _HALF_WAY = 4_096, 2.0  # the table is even in x / (_HALF_WAY + |x|)
_EVEN = np.linspace(-1, 1, _STEPS + 1)[1:-1]
NODES = _HALF_WAY * _EVEN / (1 - np.abs(_EVEN))


def table_of(values: np.ndarray, lowest: float, highest: float) -> np.ndarray:
    """From the function's values at NODES, and its limits at both infinities."""
    return np.concatenate([[lowest], values, [highest, highest]])


@entry
def _add_up(
    table: np.ndarray,
    x: np.ndarray,
    scale: np.ndarray,
    shifts: np.ndarray,
    weights: np.ndarray,
    out: np.ndarray,
) -> None:
    for i in range(len(x)):
        whole, half_way = 0.0, _HALF_WAY * scale[i]
        for k in range(len(shifts)):
            apart = x[i] - shifts[k]
            place = (apart / (half_way + abs(apart)) + 1.0) * (_STEPS // 2)
            node = int(place) if 0.0 <= place <= _STEPS else 0  # a NaN stays one
            whole += weights[k] * (table[node] + (place - node) * (table[node + 1] - table[node]))
        out[i] = whole


def shifted_sum(
    table: np.ndarray, x: np.ndarray, scale: np.ndarray | float, shifts: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """The sum over k of weights[k] f((x - shifts[k]) / scale), for finite x of any shape."""
    assert len(table) == _STEPS + 2 and len(shifts) == len(weights)
    flat, out = partial(np.array, dtype=np.float64, order="C"), np.empty(x.size)
    _add_up(
        table, flat(x).ravel(), np.full(x.shape, scale, np.float64).ravel(), flat(shifts), flat(weights), out
    )
    return out.reshape(x.shape)
