"""The two tables before a scale or a level is chosen. They hold no rows, so a saved model may keep them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from signbnp.effects.balancing import UNSUPPORTED
from signbnp.effects.contrasts import Contrast
from signbnp.effects.measures import Measures
from signbnp.effects.one_step import Means, OneStep
from signbnp.effects.regressors import Regressors
from signbnp.effects.sample import Sample, chances_of, drawn_clusters, guided_chances, leaf_probabilities
from signbnp.effects.scales import SCALES, Unit, inside_bounds, linked, p_of_equality
from signbnp.effects.three_step import ClusterMeans, memberships, raw_means, standardised_means
from signbnp.model.suffstat import SIZE
from signbnp.sign.posterior import Posterior

ALL_ROWS = -1  # in place of a cluster


def _on_scale(means: Means, measure: int, unit: Unit, scale: str) -> dict[str, np.ndarray | float]:
    mean = means.mean[measure]
    mean = (
        mean.clip(*unit.value) if scale == "difference" else inside_bounds(mean, means.effective_rows, unit)
    )
    values, slope = linked(mean, scale)
    slope = slope * [-1, 1]
    covariance = np.einsum("gv,gvhw,hw->gh", slope, means.covariance[measure], slope)
    estimate, compared = values[:, 1] - values[:, 0], np.flatnonzero(means.has_rows)
    return {
        scale: estimate,
        f"{scale} error": np.sqrt(np.diag(covariance).clip(0)),
        f"{scale} p": p_of_equality(
            estimate[compared], covariance[np.ix_(compared, compared)], means.df[compared]
        ),
    }


def effect_summaries(one_step: OneStep, contrasts: list[Contrast]) -> Iterator[dict[str, np.ndarray]]:
    """Columns with a row per measure and cluster, and one for all rows. Ratios and odds are logarithms."""
    for contrast, means in zip(contrasts, one_step.means(contrasts), strict=True):
        tables = []
        for measure, unit in enumerate(one_step.units):
            mean = means.mean[measure].clip(*unit.value)
            columns: dict[str, Any] = {
                "column": contrast.name,
                "contrast": contrast.label,
                "cluster": np.append(one_step.clusters, ALL_ROWS),
                "measure": measure,
                "mean_from": mean[:, 0],
                "mean_to": mean[:, 1],
                "df": means.df,
                "note": means.notes,
            }
            for scale in SCALES:
                columns |= _on_scale(means, measure, unit, scale)
            tables.append({name: np.broadcast_to(own, len(mean)) for name, own in columns.items()})
        yield stacked(tables)


def stacked(tables: list[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}


class ClusterOutcomes:
    """What all cuts of one tree have in common."""

    def __init__(self, posterior: Posterior, sample: Sample, measures: Measures) -> None:
        assert sample.outcome is not None
        self.sample, self.observed = sample, measures.observed(sample.covariates, sample.outcome)
        self.is_guided = posterior.is_guided and sample.positions is not None
        self.of_leaves, self.is_inside = (
            leaf_probabilities(posterior, sample.covariates),
            posterior.problem.is_clustered_on,
        )
        self.inside = Regressors(sample.covariates, np.flatnonzero(self.is_inside), self.of_leaves)

    def _means(self, posterior: Posterior, present: np.ndarray, adjusted: bool) -> ClusterMeans:
        """Guided probabilities are already conditional on the outcome, and need no correction."""
        if self.is_guided:
            chances = guided_chances(posterior, self.sample, present)
        else:
            chances = chances_of(self.of_leaves, posterior, present)
        if not adjusted:
            return raw_means(chances if self.is_guided else memberships(chances, self.inside), self.observed)
        if self.is_guided:  # a regression on them would explain the outcome by itself
            chances = np.eye(len(present))[drawn_clusters(posterior, chances)]
        others = Regressors(self.sample.covariates, np.flatnonzero(~self.is_inside), self.observed)
        return standardised_means(chances, self.observed, self.inside, others)

    def summary(self, posterior: Posterior, adjusted: bool) -> pd.DataFrame:
        """Under the posterior's cut, a row per measure and cluster, with a covariance for each cluster."""
        clusters = posterior.clusters
        present, sizes = np.unique(clusters.of_leaf[self.sample.leaf], return_counts=True)
        means, note = (
            self._means(posterior, present, adjusted),
            "{:.0%} of the rows are of a kind that it hardly has.",
        )
        columns = {
            "cluster": present.astype(np.int64),
            "size": sizes
            if self.sample.positions is None
            else clusters.suffstats[present, SIZE].astype(np.int64),
            "count": means.effective_rows,
            "df": means.df,
            "guided": self.is_guided,
            "note": [note.format(share) if share > UNSUPPORTED else "" for share in means.unlikely],
        }
        columns = {
            name: np.tile(np.broadcast_to(own, len(present)), len(means.mean))
            for name, own in columns.items()
        }
        columns |= {"measure": np.repeat(range(len(means.mean)), len(present)), "mean": means.mean.ravel()}
        covariance = means.covariance.reshape(-1, len(present)).T
        return pd.DataFrame(columns | {f"covariance {k}": own for k, own in enumerate(covariance)})
