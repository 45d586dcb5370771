"""Do the intervals of `effect_table`, `predict_difference` and `outcome_table` cover the truth?"""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import logit

from benchmarks import coverage_tables as simulated
from benchmarks.coverage_tables import CONTRASTS, FAMILIES, HORIZON, INDICATORS
from benchmarks.tables import ROOT, SEED
from signbnp import SignWarning
from signbnp.table.write import write_tsv

REPLICATES = {300: 30, 3_000: 10, 30_000: 2}  # by rows, for each family
# They take turns: the defaults, and two clusters on the indicators alone, which overlap more.
DESIGNS = ((4.0, {}), (3.0, {"cluster_on": INDICATORS, "n_clusters": 2}))
_POPULATION = 20  # rows that give the truth, for each row that is fitted
_NEW_ROWS = 100
_LINKS = {"difference": lambda mean: mean, "ratio": np.log, "odds": logit}


class Replicate(NamedTuple):
    family: str
    n_rows: int
    number: int
    gap: float
    model: Any

    @property
    def arguments(self) -> dict[str, float]:
        return {"time": HORIZON} if self.family == "survival" else {}

    def expected(self, X: pd.DataFrame, group: np.ndarray | int) -> np.ndarray:
        return simulated.expected(self.family, simulated.predictor(X, group))


def fitted(family: str, n_rows: int, number: int, **settings: Any) -> Replicate:
    rng, (gap, own) = (
        np.random.default_rng([SEED, FAMILIES.index(family), n_rows, number]),
        DESIGNS[number % 2],
    )
    X, group = simulated.covariates(n_rows, gap, rng)
    model = simulated.estimator(family, random_state=number, **own | settings)
    with warnings.catch_warnings(action="ignore", category=SignWarning):
        return Replicate(family, n_rows, number, gap, model.fit(X, simulated.outcome(family, X, group, rng)))


def _compared(scale: str, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    change = _LINKS[scale](end) - _LINKS[scale](start)
    return change if scale == "difference" else np.exp(change)


def _effects(replicate: Replicate, X: pd.DataFrame, group: np.ndarray) -> Iterator[pd.DataFrame]:
    """The truth holds each row's group. A cluster is all rows of the population that would be put in it."""
    family, model = replicate.family, replicate.model
    members = np.eye(model.n_clusters_)[model.predict_cluster(X)]
    # [value, column, row, measure]
    at = np.array(
        [
            [replicate.expected(X.assign(**{name: pair[v]}), group) for name, pair in CONTRASTS.items()]
            for v in (0, 1)
        ]
    )
    for by_cluster in (False, True)[: 1 + (model.n_clusters_ > 1)]:
        means = (
            (members / members.sum(axis=0).clip(1)).T @ at if by_cluster else at.mean(axis=2, keepdims=True)
        )
        for scale in list(_LINKS)[: 2 if family in ("normal", "count") else 3]:
            table = model.effect_table(CONTRASTS, by_cluster=by_cluster, scale=scale, **replicate.arguments)
            truth = _compared(scale, *(means[..., 1:] if (family, scale) == ("survival", "odds") else means))
            is_linear = (family, scale) in (("normal", "difference"), ("count", "ratio"))
            is_same = table["column"].isin(["placebo", *["treated", "flag"] * is_linear])
            yield table.assign(
                truth=truth.transpose(0, 2, 1).ravel(),
                kind=table["column"] + " by cluster" * by_cluster,
                scale=scale,
                false_alarm=(1.0 * table["differs"]).where(is_same) if by_cluster else np.nan,
            )


def _rows(replicate: Replicate, X: pd.DataFrame) -> Iterator[pd.DataFrame]:
    def expected(rows: pd.DataFrame) -> np.ndarray:
        chance = simulated.chance_of_second_group(rows, replicate.gap)[:, None]
        return (1 - chance) * replicate.expected(rows, 0) + chance * replicate.expected(rows, 1)

    for column in ("treated", "dose"):
        start, end = (X.head(_NEW_ROWS).assign(**{column: value}) for value in CONTRASTS[column])
        table = replicate.model.predict_difference(start, end, **replicate.arguments)
        yield table.assign(
            truth=(expected(end) - expected(start)).ravel(), kind=f"{column} by row", scale="difference"
        )


def _outcomes(replicate: Replicate, X: pd.DataFrame, group: np.ndarray) -> Iterator[pd.DataFrame]:
    """The truth is that of the groups themselves, so it needs a fit that reports two clusters."""
    model = replicate.model
    if model.n_clusters_ != 2:
        return
    order = np.argsort(np.argsort(model.cluster_table()["mean u0"].to_numpy()))
    for adjusted in (False, True)[: 1 + bool(model.cluster_on)]:
        shifted = [X.assign(u0=X["u0"] + replicate.gap / 3**0.5 * (each - group)) for each in (0, 1)]
        means = np.array(
            [
                replicate.expected(shifted[g], g)[slice(None) if adjusted else group == g].mean(axis=0)
                for g in order
            ]
        )
        table, kind = (
            model.outcome_table(adjusted=adjusted, **replicate.arguments),
            "adjusted" if adjusted else "raw",
        )
        yield table.assign(truth=means.T.ravel(), kind=f"{kind} outcome", scale="mean")
        for scale in ("difference", "ratio"):
            own = table[table["cluster"] == 1]
            ends = {"estimate": own[scale], "lower": own[f"{scale}_lower"], "upper": own[f"{scale}_upper"]}
            yield own.assign(**ends, truth=_compared(scale, *means), kind=f"{kind} contrast", scale=scale)


def intervals_of(replicate: Replicate) -> pd.DataFrame:
    """A row for each interval, with its truth."""
    rng = np.random.default_rng([SEED, replicate.number])
    X, group = simulated.covariates(_POPULATION * replicate.n_rows, replicate.gap, rng)
    with warnings.catch_warnings(action="ignore", category=SignWarning):
        tables = [*_effects(replicate, X, group), *_rows(replicate, X), *_outcomes(replicate, X, group)]
    columns = ["kind", "scale", "estimate", "lower", "upper", "truth", "false_alarm"]
    table = pd.concat(tables, ignore_index=True).reindex(columns=columns)
    about = {"family": replicate.family, "rows": replicate.n_rows, "fit": replicate.number}
    return table.assign(covers=table["truth"].between(table["lower"], table["upper"]), **about)


def cells(intervals: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """The scales, classes and clusters of a fit count together."""
    own = intervals.groupby(list(dict.fromkeys([*by, "family", "rows", "fit"])))[
        ["covers", "false_alarm"]
    ].mean()
    return (
        own.groupby(by)
        .agg(fits=("covers", "size"), coverage=("covers", "mean"), false_alarms=("false_alarm", "mean"))
        .reset_index()
    )


def coverage(data_dir: Path, scratch: Path) -> list[dict[str, Any]]:
    cases = [
        (family, n, number)
        for n, count in REPLICATES.items()
        for family in FAMILIES
        for number in range(count)
    ]
    found = pd.concat(intervals_of(fitted(*case)) for case in cases)
    write_tsv(cells(found, ["family", "rows", "kind"]), ROOT / "results/bench/coverage_cells.tsv")
    return cells(found, ["rows", "kind"]).to_dict("records")
