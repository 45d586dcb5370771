"""What is averaged over rows: the outcome, each class's indicator, or two summaries of a censored time."""

from collections.abc import Iterator
from dataclasses import fields, replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from signbnp.effects.censoring import complete_outcomes
from signbnp.effects.scales import Unit
from signbnp.errors import InputError
from signbnp.families import OutcomeKind
from signbnp.sign.predictive import Pairs, Predictive
from signbnp.table.arrays import Covariates

OF_SURVIVAL = ("restricted mean time", "survival")
_FOLLOWED = 0.8  # the share of the rows whose follow-up ends before the default horizon
_FEWEST_DRAWS, _MOST_DRAWS, _ENTRIES = 80, 250, 600_000  # the last: draws times rows


def default_horizon(times: np.ndarray) -> float:
    """It is rounded down to two digits, so that it can be quoted."""
    time = np.quantile(times[times > 0], _FOLLOWED, method="inverted_cdf")
    unit = 10.0 ** (np.floor(np.log10(time)) - 1)
    return float(f"{np.floor(time / unit + 1e-9) * unit:.2g}")


def checked_horizon(predictive: Predictive, time: Any) -> float | None:
    """In days, if it is a duration."""
    if time is None:
        return None
    if predictive.family != "survival":
        raise InputError(f"time is for a survival outcome, but this one is {predictive.family}.")
    if hasattr(time, "total_seconds") or isinstance(time, np.timedelta64):
        time = time / np.timedelta64(1, "D")
    if isinstance(time, bool) or not isinstance(time, Real) or not 0 < float(time) < np.inf:
        raise InputError(f"time must be one positive number, but it is {time!r}.")
    return float(time)


def units_of(kind: OutcomeKind) -> list[Unit]:
    """By measure."""
    if kind.family == "survival":
        return [Unit.AMOUNT, Unit.PROBABILITY]
    if kind.n_classes:
        return [Unit.PROBABILITY] * (kind.n_classes if kind.n_classes > 2 else 1)
    return [Unit.COUNT if kind.family == "count" else Unit.AMOUNT]


def thinned(predictive: Predictive, n_rows: int) -> Predictive:
    """With evenly spaced draws. On many rows the residuals decide an effect, and fewer draws will do."""
    draws, count = predictive.draws, predictive.n_draws
    step = count // int(np.clip(_ENTRIES // n_rows, _FEWEST_DRAWS, _MOST_DRAWS))
    if step < 2:
        return predictive
    is_kept = np.arange(count) % step == 0

    def kept(name: str, array: np.ndarray) -> np.ndarray:
        by_component = name in ("suffstat_of", "coef")
        return array[np.repeat(is_kept, np.diff(draws.first) if by_component else len(array) // count)]

    arrays = {each.name: getattr(draws, each.name) for each in fields(draws) if each.name != "suffstats"}
    return Predictive(
        predictive.problem, replace(draws, **{name: kept(name, each) for name, each in arrays.items()})
    )


class Measures:
    def __init__(self, predictive: Predictive, horizon: float | None) -> None:
        self.predictive, self.horizon = predictive, horizon
        self.units = units_of(predictive.problem.kind)

    @cached_property
    def _statistics(self) -> list[Any]:
        predictive = self.predictive
        if self.horizon is None:
            return [predictive.expected]
        return [predictive.restricted_mean(self.horizon), predictive.survival(np.array([self.horizon]))]

    def expected(self, covariates: Covariates, pairs: Iterator[Pairs] | None = None) -> np.ndarray:
        """[draw, row, measure]. `pairs` replace the gate."""
        listed = None if pairs is None else list(pairs)
        parts = [self.predictive.each_draw(covariates, statistic, listed) for statistic in self._statistics]
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=2)

    def observed(self, covariates: Covariates, outcome: np.ndarray) -> np.ndarray:
        """[row, measure], whose expectation given the covariates is what `expected` estimates."""
        if self.horizon is None:
            count = len(self.units)
            return np.eye(count)[outcome] if count > 1 else outcome[:, None].astype(np.float64)
        if self.horizon > (longest := outcome[:, 0].max()):
            raise InputError(f"time is {self.horizon:g}, but no row was followed for more than {longest:g}.")
        return complete_outcomes(self.predictive, covariates, outcome, self.horizon)
