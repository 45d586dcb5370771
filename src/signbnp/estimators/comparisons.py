"""An estimator's effects and its clusters' outcomes: the arguments, the labels and the warnings."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from signbnp.effects.analysis import Analysis
from signbnp.effects.measures import OF_SURVIVAL, Measures, checked_horizon, units_of
from signbnp.effects.sample import given_sample
from signbnp.effects.scales import SCALES, Unit
from signbnp.effects.tables import ENDS, effect_rows, outcome_rows
from signbnp.errors import InputError, SignWarning
from signbnp.estimators.effect_tables import interval_ends, mean_and_interval
from signbnp.families.checks import checked_outcome
from signbnp.numerics.blas import one_blas_thread
from signbnp.table.arrays import Covariates
from signbnp.table.names import listing
from signbnp.table.outcomes.values import is_known

GUIDED = (
    "The outcome helped to form these clusters, so they differ in it by construction. The intervals describe "
    "them, and are no test of whether they differ."
)
UNCORRECTED = (
    "Without y the effects are the model's alone: its priors shrink them, and intervals are too narrow."
)
FROM_SUMMARIES = (
    "Under merge='summary' these intervals are too narrow, the more so the more rows there are: they "
    "hold each row's component and the noise's scale fixed. merge='exact' samples both."
)


def _analysis(estimator: Any, X: Any, y: Any) -> Analysis:
    """Of the training rows, unless others are given. With encoded rows, `y` is encoded too."""
    if X is None:
        if y is not None:
            raise InputError("y was given without X. Pass both, or neither.")
        return estimator._analysis
    posterior, covariates = estimator.posterior_, estimator.encode(X)
    if y is not None:
        y = y if isinstance(X, Covariates) else estimator._read_outcome(y, covariates.n_rows)
        if len(y) != covariates.n_rows:
            raise InputError(f"X has {covariates.n_rows:,} rows, but y has {len(y):,}.")
        y = checked_outcome(posterior.problem.kind, y)
        covariates, y = covariates.take(is_known(y)), y[is_known(y)]
    if covariates.n_rows < 2:
        raise InputError("X needs at least two rows, not counting those whose y is missing.")
    return Analysis(posterior, given_sample(posterior, covariates, y), estimator._analysis.saved)


def _with_measures(estimator: Any, table: pd.DataFrame, horizon: float | None) -> pd.DataFrame:
    """With the measures' numbers replaced by the class, or by the measure's name and its time."""
    place, measure = table.columns.get_loc("measure"), table.pop("measure").to_numpy(np.int64)
    if horizon is not None:
        table.insert(place, "time", horizon)
        table.insert(place, "measure", np.array(OF_SURVIVAL, dtype=object)[measure])
    elif estimator.posterior_.problem.kind.n_classes > 2:
        table.insert(place, "class", estimator.class_order_[measure])
    return table


def _warned(table: pd.DataFrame, messages: list[str]) -> pd.DataFrame:
    for message in messages:
        warnings.warn(message, SignWarning, stacklevel=4)
    table.attrs["warnings"] = messages
    return table


def _little_support(table: pd.DataFrame, key: str, what: str) -> list[str]:
    if not len(noted := table[table["note"] != ""]):
        return []
    first = noted.iloc[0]
    return [
        f"There is little support for {what} {listing(noted[key].unique())}, so the model extrapolates. "
        f"For {str(first[key])!r}: {first['note']} The column `note` marks each such row."
    ]


def effect_table(
    estimator: Any, contrasts: Any, by_cluster: bool, scale: str, level: float, time: Any, X: Any, y: Any
) -> pd.DataFrame:
    posterior, _ = estimator.posterior_, interval_ends(level)
    units = units_of(posterior.problem.kind)
    if scale not in SCALES:
        raise InputError(f"scale must be one of {listing(SCALES)}, but it is {scale!r}.")
    if scale == "odds" and Unit.PROBABILITY not in units:
        raise InputError(f"scale='odds' is for probabilities, but this outcome is {estimator.family_}.")
    if not posterior.problem.n_regressions:
        raise InputError("Under outcome_model='bernoulli' columns have no effects. Use outcome_table.")
    time, analysis = checked_horizon(posterior.predictive, time), _analysis(estimator, X, y)
    with one_blas_thread():
        summary = analysis.effects(contrasts, bool(by_cluster), time)
    table = effect_rows(summary, units, bool(by_cluster), scale, level)
    if table["estimate"].isna().all():
        raise InputError("scale='ratio' needs positive means, and these are not. Use scale='difference'.")
    messages = _little_support(table[table["estimate"].notna()], "column", "the contrasts of")
    messages += [UNCORRECTED] * (X is not None and y is None) + [FROM_SUMMARIES] * posterior.is_from_summaries
    return _warned(_with_measures(estimator, table, analysis.horizon(time)), messages)


def outcome_table(
    estimator: Any, adjusted: bool, reference: Any, level: float, time: Any, X: Any, y: Any
) -> pd.DataFrame:
    posterior, _ = estimator.posterior_, interval_ends(level)
    time, analysis = checked_horizon(posterior.predictive, time), _analysis(estimator, X, y)
    with one_blas_thread():
        summary = analysis.outcomes(bool(adjusted), time)
    table = outcome_rows(summary, units_of(posterior.problem.kind), reference, level)
    messages = _little_support(table, "cluster", "standardising cluster") + [GUIDED] * bool(
        table["guided"].any()
    )
    return _warned(_with_measures(estimator, table, analysis.horizon(time)), messages)


def predict_difference(estimator: Any, X_from: Any, X_to: Any, level: float, time: Any) -> pd.DataFrame:
    start, end, _ = estimator.encode(X_from), estimator.encode(X_to), interval_ends(level)
    if start.n_rows != end.n_rows:
        raise InputError(f"X_from has {start.n_rows:,} rows, but X_to has {end.n_rows:,}. They go in pairs.")
    posterior = estimator.posterior_
    horizon = estimator._analysis.horizon(checked_horizon(posterior.predictive, time))
    measures = Measures(posterior.predictive, horizon)
    with one_blas_thread():
        ends = np.concatenate(
            [
                mean_and_interval(measures.expected(to) - measures.expected(since), level)
                for since, to in zip(posterior.batches(start), posterior.batches(end), strict=True)
            ]
        )
    row, measure = np.indices(ends.shape[:2]).reshape(2, -1)
    index = X_from.index if isinstance(X_from, pd.DataFrame) else pd.RangeIndex(start.n_rows)
    table = pd.DataFrame(
        {"measure": measure} | dict(zip(ENDS, ends.reshape(-1, 3).T, strict=True)), index[row]
    )
    return _warned(_with_measures(estimator, table, horizon), [FROM_SUMMARIES] * posterior.is_from_summaries)
