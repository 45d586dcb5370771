"""From the summaries to estimates and intervals, on a scale and at a level."""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from signbnp.effects.scales import inside_bounds, linked, with_interval
from signbnp.effects.summaries import ALL_ROWS
from signbnp.errors import InputError

ENDS = ("estimate", "lower", "upper")


def effect_rows(
    summary: pd.DataFrame, is_probability: np.ndarray, by_cluster: bool, scale: str, level: float
) -> pd.DataFrame:
    is_wanted = (summary["cluster"] != ALL_ROWS) == by_cluster
    rows = summary[is_wanted & (is_probability[summary["measure"]] | (scale != "odds"))]
    estimate, error, df, p = rows[[scale, f"{scale} error", "df", f"{scale} p"]].to_numpy(np.float64).T
    ends = with_interval(estimate, error, df, scale, level)
    if scale == "difference":
        ends = np.where(is_probability[rows["measure"]], ends.clip(-1, 1), ends)
    table = rows[["column", "contrast", *["cluster"] * by_cluster, "measure"]].assign(
        **dict(zip(ENDS, ends, strict=True)), mean_from=rows["mean_from"], mean_to=rows["mean_to"]
    )
    if by_cluster:
        table = table.assign(p_differs=p, differs=p < 1 - level)
    note = rows["note"].where(~np.isnan(estimate), "A ratio needs positive means.")
    return table.assign(note=note).reset_index(drop=True)


def _wilson(mean: np.ndarray, count: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """Wilson's score interval at an effective number of rows, after Korn and Graubard (1998)."""
    centre = (mean * count + reach**2 / 2) / (count + reach**2)
    half = reach * np.sqrt(mean * (1 - mean) * count + reach**2 / 4) / (count + reach**2)
    return np.stack(
        [mean, np.minimum(centre - half, mean).clip(0), np.maximum(centre + half, mean).clip(max=1)]
    )


def _of_measure(rows: pd.DataFrame, is_probability: bool, reference: int, level: float) -> pd.DataFrame:
    mean, count, df = rows[["mean", "count", "df"]].to_numpy(np.float64).T
    covariance, inner = np.array(rows[[f"covariance {k}" for k in range(len(rows))]]), mean
    if is_probability:
        # A cluster without events has no scatter, yet its risk is in doubt.
        mean, inner = mean.clip(0, 1), inside_bounds(mean, count)
        variance = np.maximum(np.diag(covariance), inner * (1 - inner) / count * (inner != mean))
        np.fill_diagonal(covariance, variance)
        df = np.full(len(mean), np.inf)
        own = _wilson(mean, inner * (1 - inner) / variance, stdtrit(df, (1 + level) / 2))
    else:
        own = with_interval(mean, np.sqrt(np.diag(covariance)), df, "difference", level)
    table = rows[["cluster", "size", "measure"]].assign(**dict(zip(ENDS, own, strict=True)))
    for scale, means in (("difference", mean), ("ratio", inner)):
        values, slope = linked(means, scale)
        scaled = covariance * np.outer(slope, slope)
        parts, across = np.diag(scaled), scaled[reference]
        error = np.sqrt((parts + parts[reference] - 2 * across).clip(0))
        with np.errstate(invalid="ignore", divide="ignore"):  # Welch's degrees of freedom
            both = (parts + parts[reference]) ** 2 / (parts**2 / df + (parts**2 / df)[reference])
        ends = with_interval(
            values - values[reference], error, np.nan_to_num(both, nan=1, posinf=1e9), scale, level
        )
        ends = ends.clip(-1, 1) if is_probability and scale == "difference" else ends
        table[[scale, f"{scale}_lower", f"{scale}_upper"]] = ends.T
    return table.assign(guided=rows["guided"], note=rows["note"])


def outcome_rows(
    summary: pd.DataFrame, is_probability: np.ndarray, reference: object, level: float
) -> pd.DataFrame:
    clusters = summary["cluster"].unique().tolist()
    if (
        isinstance(reference, bool)
        or not isinstance(reference, int | np.integer)
        or reference not in clusters
    ):
        raise InputError(f"reference must be one of the clusters {clusters}, but it is {reference!r}.")
    tables = [
        _of_measure(rows, is_probability[measure], clusters.index(reference), level)
        for measure, rows in summary.groupby("measure")
    ]
    return pd.concat(tables, ignore_index=True)
