"""Simulated tables whose groups differ in their regression, and tables whose regression only seems to."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

N_COLUMNS = 6
FAMILIES = ("normal", "count", "survival")
_CENSORED = 0.3
# A location is in standard deviations of the noise. These are the log of a count's mean, and a unit of it.
_LOG_RATE, _COUNT_UNIT, _TIME_UNIT = np.log(12), 0.3, 0.5

Rng = np.random.Generator


class Groups(NamedTuple):
    """Group g has the location `slope * x0 + x1 / 2 + shift`, and lies `g * gap` along the diagonal."""

    shifts: tuple[float, ...]
    slopes: tuple[float, ...]
    gap: float = 0.0
    shares: tuple[float, ...] | None = None
    curve: float = 0.0  # the height of a sine in x2, which all share


GROUPS = {
    "shifted": Groups((-2, 2), (1, 1), gap=2),
    "parallel": Groups((-2.5, 2.5), (1, 1)),
    "crossing": Groups((0, 0), (-3, 3)),
}
FURTHER_GROUPS = {
    "shifted, beside a curve": Groups((-2, 2), (1, 1), gap=2, curve=2),
    "shifted, 3 SD apart in the covariates": Groups((-2, 2), (1, 1), gap=3),
    "three shifted": Groups((-4, 0, 4), (1, 1, 1), gap=2),
    "three parallel": Groups((-5, 0, 5), (1, 1, 1)),
    "parallel, a tenth of the rows": Groups((-1, 5), (1, 1), shares=(0.9, 0.1)),
    "parallel, 3.5 SD apart": Groups((-1.75, 1.75), (1, 1)),
}


def _normal(x: np.ndarray, rng: Rng) -> np.ndarray:
    return rng.normal(size=len(x))


# The location, and what is added to it. Under log-gamma noise a count is negative binomial, with many zeros.
WITHOUT_GROUPS: dict[str, tuple[Callable[[np.ndarray], np.ndarray], Callable[..., np.ndarray]]] = {
    "line": (lambda x: x[:, 0], _normal),
    "curves": (lambda x: 3 * np.sin(2 * x[:, 0]) + x[:, 1] ** 2 - 1, _normal),
    "product": (lambda x: 2 * x[:, 0] * x[:, 1], _normal),
    "step": (lambda x: 5 * (x[:, 0] > 0) - 2.5 + x[:, 1], _normal),
    "oblique step": (lambda x: 5 * (x[:, :3].sum(axis=1) > 0) - 2.5, _normal),
    "round step": (lambda x: 5 * (np.hypot(x[:, 0], x[:, 1]) > 1.2) - 2.5, _normal),
    "corner step": (lambda x: 5 * (x[:, :2] > 0).all(axis=1) - 1, _normal),
    "steep slope": (lambda x: 3 * np.tanh(2 * x[:, :3].sum(axis=1)), _normal),
    "oblique bend": (lambda x: 3 * np.abs(x[:, :3].sum(axis=1)) - 4, _normal),
    "skewed noise": (lambda x: x[:, 0], lambda x, rng: 2 * rng.exponential(size=len(x)) - 2),
    "log-gamma noise": (
        lambda x: x[:, 0] - 4,
        lambda x, rng: np.log(rng.gamma(0.5, 2, len(x))) / _COUNT_UNIT,
    ),
    "unequal noise": (lambda x: x[:, 1], lambda x, rng: np.exp(0.6 * x[:, 0]) * _normal(x, rng)),
    "bow-tie noise": (lambda x: x[:, 1], lambda x, rng: (0.3 + 2 * np.abs(x[:, 0])) * _normal(x, rng)),
    "heavy tails": (lambda x: x[:, 0], lambda x, rng: rng.standard_t(3, size=len(x))),
    "flat noise": (lambda x: x[:, 0], lambda x, rng: rng.uniform(-3, 3, size=len(x))),
}


def _outcome(family: str, latent: np.ndarray, rng: Rng) -> Any:
    """A count is Poisson around the latent value. A time is log-normal, and censored at random."""
    if family == "count":
        return rng.poisson(np.exp((_LOG_RATE + _COUNT_UNIT * latent).clip(max=12)))
    if family == "normal":
        return latent
    limit = rng.normal(0, 2 * latent.std(), len(latent))
    limit += np.quantile(latent - limit, 1 - _CENSORED)
    time = np.exp(_TIME_UNIT * np.minimum(latent, limit))
    return pd.DataFrame({"time": time, "event": (latent <= limit).astype(int)})


def _log_likelihood(family: str, y: Any, locations: np.ndarray) -> np.ndarray:
    if family == "count":
        return stats.poisson.logpmf(y, np.exp(_LOG_RATE + _COUNT_UNIT * locations))
    if family == "normal":
        return stats.norm.logpdf(y, locations)
    latent = np.log(y["time"].to_numpy()) / _TIME_UNIT
    return np.where(y["event"], stats.norm.logpdf(latent, locations), stats.norm.logsf(latent, locations))


def _table(x: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(x, columns=[f"x{j}" for j in range(x.shape[1])])


def with_groups(
    groups: Groups, family: str, n_rows: int, rng: Rng
) -> tuple[pd.DataFrame, Any, np.ndarray, np.ndarray]:
    """The covariates, the outcome, each row's group, and its likeliest group under the true model."""
    count = len(groups.shifts)
    shares = np.array(groups.shares or [1 / count] * count)
    group, centres = rng.choice(count, n_rows, p=shares), np.arange(count) - (count - 1) / 2
    centres = centres * groups.gap / np.sqrt(N_COLUMNS)
    x = rng.normal(size=(n_rows, N_COLUMNS)) + centres[group, None]
    locations = np.outer(groups.slopes, x[:, 0]) + np.array(groups.shifts)[:, None]
    locations += x[:, 1] / 2 + groups.curve * np.sin(2 * x[:, 2])
    y = _outcome(family, locations[group, np.arange(n_rows)] + (family != "count") * _normal(x, rng), rng)
    log_prior = np.log(shares)[:, None] + stats.norm.logpdf(x, centres[:, None, None]).sum(axis=2)
    return _table(x), y, group, (log_prior + _log_likelihood(family, y, locations)).argmax(axis=0)


def without_groups(name: str, family: str, n_rows: int, rng: Rng) -> tuple[pd.DataFrame, Any]:
    x, (location, noise) = rng.normal(size=(n_rows, N_COLUMNS)), WITHOUT_GROUPS[name]
    is_poisson = family == "count" and noise is _normal
    return _table(x), _outcome(family, location(x) + (not is_poisson) * noise(x, rng), rng)
