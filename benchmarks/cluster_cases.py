"""Simulated tables with a known answer: without groups, and with planted ones."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr

Rng = np.random.Generator


def _frame(*blocks: np.ndarray) -> pd.DataFrame:
    columns = [column for block in blocks for column in block.T]
    return pd.DataFrame({f"x{j}": column for j, column in enumerate(columns)})


def _correlated(n: int, rng: Rng, p: int = 5, rho: float = 0.7) -> np.ndarray:
    return rho**0.5 * rng.normal(size=(n, 1)) + (1 - rho) ** 0.5 * rng.normal(size=(n, p))


def _with_gaps(values: np.ndarray, rng: Rng) -> np.ndarray:
    return np.where(rng.random(values.shape) < 0.15, np.nan, values)


def _words(n: int, rng: Rng, sizes: tuple[int, ...]) -> np.ndarray:
    return np.column_stack([np.char.add("w", rng.integers(size, size=n).astype(str)) for size in sizes])


def _mostly_zero(n: int, rng: Rng, p: int) -> np.ndarray:
    return rng.lognormal(size=(n, p)) * (rng.random((n, p)) < np.linspace(0.1, 0.8, p))


def _around(curve: list[np.ndarray], noise: float, rng: Rng) -> pd.DataFrame:
    return _frame(rng.normal(np.column_stack(curve), noise))


def _arc(n: int, rng: Rng, turn: float) -> pd.DataFrame:
    angle = rng.uniform(0, 2 * np.pi * turn, n)
    return _around([np.cos(angle), np.sin(angle)], 0.1, rng)


def _scale(n: int, rng: Rng, n_items: int, rho: float) -> pd.DataFrame:
    """Likert items of one factor."""
    return _frame(np.round(3 + 1.1 * _correlated(n, rng, n_items, rho)).clip(1, 5))


def _grid(n: int, rng: Rng) -> pd.DataFrame:
    """Every shop in every month, with columns that recode those two."""
    month, shop = np.divmod(np.arange(n), 12)
    month = month % 36
    columns = {"period": month, "year": 2020 + month // 12, "month": month % 12, "quarter": month % 12 // 3}
    words = {"shop": np.char.add("s", shop.astype(str)), "region": np.char.add("r", (shop // 4).astype(str))}
    return pd.DataFrame(columns | words | {"sales": rng.lognormal(6, 0.3, n)})


def _with_recodes(n: int, rng: Rng) -> pd.DataFrame:
    table = _frame(_correlated(n, rng, 3))
    return table.assign(band=pd.cut(table.x0, [-9, -0.5, 0.5, 9]).astype(str), positive=1 * (table.x1 > 0))


WITHOUT_GROUPS: dict[str, Callable[[int, Rng], pd.DataFrame]] = {
    "correlated normal": lambda n, rng: _frame(_correlated(n, rng)),
    "log-normal": lambda n, rng: _frame(rng.lognormal(size=(n, 4))),
    "correlated log-normal": lambda n, rng: _frame(np.exp(_correlated(n, rng, 4, 0.5))),
    "gamma": lambda n, rng: _frame(rng.gamma(1, size=(n, 1)) + rng.gamma(1, size=(n, 4))),
    "t(3)": lambda n, rng: _frame(_correlated(n, rng, 4, 0.3) / np.sqrt(rng.chisquare(3, (n, 1)) / 3)),
    "uniform": lambda n, rng: _frame(rng.random((n, 3))),
    "correlated uniform": lambda n, rng: _frame(ndtr(_correlated(n, rng, 3, 0.5))),
    "0-4 items": lambda n, rng: _frame(rng.integers(5, size=(n, 8))),
    "correlated 1-5 items": lambda n, rng: _scale(n, rng, 8, 0.4),
    "a reliable scale": lambda n, rng: _scale(n, rng, 12, 0.65),
    "0/1": lambda n, rng: _frame((rng.random((n, 6)) < np.linspace(0.2, 0.6, 6)).astype(int)),
    "words": lambda n, rng: _frame(_words(n, rng, (4, 6, 10))),
    "counts": lambda n, rng: _frame(rng.poisson([0.5, 2, 5, 20], (n, 4))),
    "correlated counts": lambda n, rng: _frame(rng.poisson(rng.gamma(3, size=(n, 1)) * [0.5, 1, 2, 4])),
    "mostly zero": lambda n, rng: _frame(_mostly_zero(n, rng, 4)),
    "missing values": lambda n, rng: _frame(_with_gaps(_correlated(n, rng), rng)),
    "one flat column": lambda n, rng: _frame(rng.random((n, 1))),
    "ring": lambda n, rng: _arc(n, rng, 1),
    "crescent": lambda n, rng: _arc(n, rng, 0.5),
    "band": lambda n, rng: _around([x := rng.uniform(0, 10, n), np.sin(x)], 0.2, rng),
    "parabola": lambda n, rng: _around([x := rng.normal(size=n), x**2], 0.3, rng),
    "curve in four columns": lambda n, rng: _around(
        [x := rng.uniform(-1, 1, n), x**2, np.sin(2 * x), np.exp(x)], 0.1, rng
    ),
    "grid": _grid,
    "recodes": _with_recodes,
    "all kinds": lambda n, rng: _frame(
        _correlated(n, rng, 3).round(1),
        _mostly_zero(n, rng, 2),
        rng.integers(2, size=(n, 2)),
        _words(n, rng, (5,)),
    ),
}


class Planted(NamedTuple):
    table: pd.DataFrame
    truth: np.ndarray
    best: np.ndarray  # the groups to which the true model assigns the rows


def _normals(
    n: int, rng: Rng, means: np.ndarray, weights: list[float], mixing: np.ndarray | None = None
) -> Planted:
    truth = rng.choice(len(weights), n, p=weights)
    values = means[truth] + rng.normal(size=(n, means.shape[1]))
    best = np.argmax(values @ means.T - 0.5 * (means**2).sum(axis=1) + np.log(weights), axis=1)
    return Planted(_frame(values if mixing is None else values @ mixing), truth, best)


def _apart(n: int, rng: Rng, distance: float, weights: list[float], p: int, **more: np.ndarray) -> Planted:
    """In the first of `p` columns."""
    return _normals(n, rng, distance * np.outer(range(len(weights)), np.eye(p)[0]), weights, **more)


def _slanted(n: int, rng: Rng) -> Planted:
    """Two long groups side by side, which no single column tells apart."""
    turn = np.linalg.qr(np.column_stack([[1, -1, 1, -1], np.ones(4), np.eye(4)[:, :2]]))[0]
    return _apart(n, rng, 5, [0.5, 0.5], 4, mixing=np.diag([1, 8, 3, 3]) @ turn.T)


def _rare(n: int, rng: Rng) -> Planted:
    means = np.array([[0, 0, 0, 0, 0], [6, 0, 0, 0, 0], [0, 4, 4, 4, 0]])
    return _normals(n, rng, means, [0.55, 0.445, 0.005])


def _latent_classes(n: int, rng: Rng) -> Planted:
    chance = np.where((np.arange(12) // 4)[None] == np.arange(3)[:, None], 0.85, 0.2)
    truth = rng.integers(3, size=n)
    flags = (rng.random((n, 12)) < chance[truth]).astype(int)
    return Planted(_frame(flags), truth, np.argmax(flags @ np.log(chance / (1 - chance)).T, axis=1))


def _beside_noise(n: int, rng: Rng) -> Planted:
    corners = 5 * np.array([[0, 0], [1, 0], [0.5, 0.75**0.5]])
    return _normals(n, rng, np.pad(corners, ((0, 0), (0, 50))), [1 / 3] * 3)


def _lattice(n: int, rng: Rng, shape: tuple[int, int], distance: float) -> Planted:
    means = distance * np.indices(shape).reshape(2, -1).T
    return _normals(n, rng, means, [1 / len(means)] * len(means))


def _rings(n: int, rng: Rng) -> Planted:
    truth, angle = rng.integers(2, size=n), rng.uniform(0, 2 * np.pi, n)
    return Planted(
        _around([(1 + truth) * np.cos(angle), (1 + truth) * np.sin(angle)], 0.1, rng), truth, truth
    )


PLANTED: dict[str, Callable[[int, Rng], Planted]] = {
    "4 SD apart in one of 8 columns": lambda n, rng: _apart(n, rng, 4, [0.5, 0.5], 8),
    "3 SD apart in one of 4 columns": lambda n, rng: _apart(n, rng, 3, [0.5, 0.5], 4),
    "slanted": _slanted,
    "rare (0.5%)": _rare,
    "latent classes": _latent_classes,
    "beside 50 noise columns": _beside_noise,
    "15 groups": lambda n, rng: _lattice(n, rng, (5, 3), 6.0),
    "50 groups": lambda n, rng: _lattice(n, rng, (10, 5), 8.0),
    "a ring in a ring": _rings,
}
