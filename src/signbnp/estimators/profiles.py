"""Each cluster's profile, as in a paper's first table: means, standard deviations, counts and shares.

The model sees numbers standardised, and clipped at their fences. A profile describes the table as it was
given, so a pass over the rows keeps each leaf's moments in the columns' own units.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from signbnp.errors import InputError
from signbnp.model.suffstat import SIZE, sum_by
from signbnp.sign.posterior import Posterior
from signbnp.table.encoding import Encoding

ALL_ROWS = "all"
MOST_VALUES = 7  # of a column of numbers whose values are also counted, such as 0/1 or a Likert item
_MOMENTS = 3  # a count, a mean, and the sum of squares around it
_FIRST_ROWS = 100  # which spare most columns the search for all their values


def _pooled(moments: np.ndarray, group: np.ndarray, n_groups: int) -> np.ndarray:
    """[group, ..., moment] from [part, ..., moment], without cancellation (Chan, Golub and LeVeque, 1983)."""
    count, mean, squares = np.moveaxis(moments, -1, 0)
    n = sum_by(group, count, n_groups)
    centre = sum_by(group, count * mean, n_groups) / np.maximum(n, 1)
    return np.stack([n, centre, sum_by(group, squares + count * (mean - centre[group]) ** 2, n_groups)], -1)


class _ColumnSums:
    """By leaf: the moments of one column, and the counts of its values while these are few."""

    def __init__(self, n_leaves: int) -> None:
        self.n_leaves, self.moments = n_leaves, np.zeros((n_leaves, _MOMENTS))
        self.counts: dict[float, np.ndarray] | None = {}

    def add(self, values: np.ndarray, leaf: np.ndarray) -> None:
        known, n_leaves = ~np.isnan(values) & (leaf >= 0), self.n_leaves
        values, leaf = values[known], leaf[known]
        count = np.bincount(leaf, minlength=n_leaves)
        mean = np.bincount(leaf, values, n_leaves) / np.maximum(count, 1)
        added = np.column_stack([count, mean, np.bincount(leaf, (values - mean[leaf]) ** 2, n_leaves)])
        self.moments = _pooled(np.vstack([self.moments, added]), np.tile(np.arange(n_leaves), 2), n_leaves)
        if self.counts is None or any(
            len(np.union1d(part, list(self.counts))) > MOST_VALUES for part in (values[:_FIRST_ROWS], values)
        ):
            self.counts = None
            return
        for value in np.unique(values):
            found = np.bincount(leaf[values == value], minlength=n_leaves)
            self.counts[value] = self.counts.get(value, 0) + found


def _own_units(encoding: Encoding) -> Encoding:
    plain = (replace(each, center=0.0, scale=1.0, lower=None, upper=None) for each in encoding.continuous)
    return replace(encoding, continuous=tuple(plain), categorical=())


def summarise_columns(
    posterior: Posterior, frames: Iterable[pd.DataFrame], leaf_of_row: np.ndarray
) -> Posterior:
    """With `column_sums` and `column_values`. A row that the model was not trained on has the leaf -1."""
    encoding, n_leaves, done = _own_units(posterior.problem.encoding), len(posterior.clusters.sizes), 0
    columns = [_ColumnSums(n_leaves) for _ in encoding.continuous]
    for frame in frames:
        leaf, done = leaf_of_row[done : done + len(frame)], done + len(frame)
        if len(leaf) < len(frame):
            break
        with np.errstate(over="ignore", invalid="ignore"):  # a wild value's square may be infinite
            for column, values in zip(columns, encoding.transform(frame).continuous.T, strict=True):
                column.add(values, leaf)
    if done != len(leaf_of_row):
        raise InputError(f"These are not the {len(leaf_of_row):,} rows that the model was fitted to.")
    sums = np.zeros((n_leaves, len(columns), _MOMENTS + MOST_VALUES))
    few_values = np.full((len(columns), MOST_VALUES), np.nan)
    for j, column in enumerate(columns):
        sums[:, j, :_MOMENTS] = column.moments
        for place, (value, counts) in enumerate(sorted((column.counts or {}).items())):
            few_values[j, place], sums[:, j, _MOMENTS + place] = value, counts
    return replace(posterior, column_sums=sums, column_values=few_values)


def _encoded_moments(posterior: Posterior) -> np.ndarray:
    """For a model that has not seen the table as it was given, such as one of formats 1 and 2."""
    encoding, layout = posterior.problem.encoding, posterior.problem.layout
    count, (mean, sd) = (
        layout.counts(posterior.clusters.profiles),
        layout.moments(posterior.clusters.profiles),
    )
    moments = [count, mean * encoding.scale + encoding.center, count * (sd * encoding.scale) ** 2]
    return np.nan_to_num(np.stack(moments, axis=-1))


def has_outliers(encoding: Encoding, name: str) -> bool:
    """Whether the model clipped some of the column's training values."""
    return any(note.startswith(f"{name!r} has ") and "and clipped to" in note for note in encoding.notes)


def _profile_rows(posterior: Posterior) -> Iterator[dict[str, object]]:
    encoding, layout, clusters = posterior.problem.encoding, posterior.problem.layout, posterior.clusters
    # Each leaf counts twice: among all rows, and in its cluster.
    group, n_groups = np.append(np.zeros_like(clusters.of_leaf), clusters.of_leaf + 1), clusters.count + 1
    profiles = sum_by(group, np.vstack([clusters.profiles] * 2), n_groups)

    def rows(column: str, kind: str, level: str | None, **values: np.ndarray) -> Iterator[dict[str, object]]:
        for place, cluster in enumerate([ALL_ROWS, *range(clusters.count)]):
            own = {name: each[place] for name, each in values.items()}
            yield {"column": column, "kind": kind, "level": level, "cluster": cluster} | own

    is_exact = posterior.column_sums is not None
    sums = np.vstack(
        [_encoded_moments(posterior) if posterior.column_sums is None else posterior.column_sums] * 2
    )
    moments, counts = (
        _pooled(sums[..., :_MOMENTS], group, n_groups),
        sum_by(group, sums[..., _MOMENTS:], n_groups),
    )
    for j, column in enumerate(encoding.continuous):
        (n, mean, squares), name = moments[:, j].T, column.name
        kind = "date" if column.is_date else "duration" if column.is_duration else "number"
        yield from rows(
            *(name, kind, None),
            n=n,
            missing=profiles[:, SIZE] - n,
            mean=np.where(n > 0, mean, np.nan),
            sd=np.where(n > 1, np.sqrt(squares / (n - 1)), np.nan),
            clipped=np.full(n_groups, not is_exact and has_outliers(encoding, name)),
        )
        values = posterior.column_values[j] if posterior.column_values is not None else np.zeros(0)
        for value, count in zip(
            values[~np.isnan(values)] if kind == "number" else (), counts[:, j].T, strict=False
        ):
            yield from rows(name, kind, f"{value:z.15g}", n=count, share=count / n)
    for j, factor in enumerate(encoding.categorical):
        n = (by_level := layout.level_counts(profiles, j)).sum(axis=1)
        yield from rows(factor.name, "levels", None, n=n, missing=profiles[:, SIZE] - n)
        for level, count in zip(factor.levels, by_level.T, strict=True):
            yield from rows(factor.name, "levels", level, n=count, share=count / n)


def profile_table(posterior: Posterior, order: list[str]) -> pd.DataFrame:
    """With the columns in that `order`."""
    names = ["column", "kind", "level", "cluster", "n", "missing", "share", "mean", "sd", "clipped"]
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        table = pd.DataFrame(_profile_rows(posterior), columns=names)
    table = table.assign(
        n=table["n"].round().astype(np.int64),
        missing=table["missing"].round().astype("Int64"),
        clipped=table["clipped"].eq(True),
    )
    place = {name: number for number, name in enumerate(order)}
    return table.sort_values("column", key=lambda each: each.map(place), kind="stable", ignore_index=True)
