"""The two tables before a scale or a level is chosen. They hold no rows, so a saved model may keep them."""

import numpy as np
import pandas as pd

from signbnp.effects.contrasts import Contrast
from signbnp.effects.measures import Measures
from signbnp.effects.one_step import Means, OneStep
from signbnp.effects.regressors import Regressors
from signbnp.effects.sample import Sample
from signbnp.effects.scales import SCALES, inside_bounds, linked, p_of_equality
from signbnp.effects.three_step import memberships, raw_means, standardised_means
from signbnp.sign.posterior import Posterior

ALL_ROWS = -1  # in place of a cluster
_UNSUPPORTED = 0.1  # of the rows


def _on_scale(means: Means, measure: int, is_probability: bool, scale: str) -> dict[str, np.ndarray | float]:
    mean = means.mean[measure]
    if is_probability:
        mean = mean.clip(0, 1) if scale == "difference" else inside_bounds(mean, means.count)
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


def effect_summary(one_step: OneStep, contrast: Contrast) -> pd.DataFrame:
    """A row per measure and cluster, and one for all rows. Ratios and odds ratios are logarithms."""
    means, tables = one_step.means(contrast), []
    for measure, is_probability in enumerate(one_step.measures.is_probability):
        mean = means.mean[measure].clip(0, 1) if is_probability else means.mean[measure]
        columns = {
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
            columns |= _on_scale(means, measure, is_probability, scale)
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


class ClusterOutcomes:
    """What all cuts of one tree have in common."""

    def __init__(self, posterior: Posterior, sample: Sample, measures: Measures) -> None:
        assert sample.outcome is not None
        self.sample, self.observed = sample, measures.observed(sample.covariates, sample.outcome)
        self.is_guided = posterior.is_guided and sample.positions is not None
        self.of_leaves = np.vstack(
            [posterior.clusters.leaf_probabilities(rows) for rows in posterior.batches(sample.covariates)]
        )
        self.is_clustered_on = posterior.problem.is_clustered_on
        self.clustered_on = Regressors(
            sample.covariates, np.flatnonzero(self.is_clustered_on), self.of_leaves
        )

    def _probabilities(self, posterior: Posterior, present: np.ndarray) -> np.ndarray:
        clusters = posterior.clusters
        if self.is_guided:  # these probabilities are already conditional on the outcome
            chances = clusters.membership(lambda: posterior.item_membership()[posterior.item_of_row])
            chances = chances[self.sample.positions][:, present]
            return chances + (chances.sum(axis=0) == 0) * (
                clusters.of_leaf[self.sample.leaf, None] == present
            )
        chances = self.of_leaves @ (clusters.of_leaf[:, None] == present) + 1e-300
        return chances / chances.sum(axis=1, keepdims=True)

    def summary(self, posterior: Posterior, adjusted: bool) -> pd.DataFrame:
        """Under the posterior's cut, a row per measure and cluster, with a covariance for each cluster."""
        present, sizes = np.unique(posterior.clusters.of_leaf[self.sample.leaf], return_counts=True)
        chances, unlikely = self._probabilities(posterior, present), np.zeros(len(present))
        if adjusted:
            others = Regressors(self.sample.covariates, np.flatnonzero(~self.is_clustered_on), self.observed)
            means, unlikely = standardised_means(chances, self.observed, self.clustered_on, others)
        else:
            members = chances if self.is_guided else memberships(chances, self.clustered_on)
            means = raw_means(members, self.observed)
        notes = [
            f"{share:.0%} of the rows are of a kind that this cluster hardly has."
            if share > _UNSUPPORTED
            else ""
            for share in unlikely
        ]
        sizes = (
            sizes
            if self.sample.positions is None
            else posterior.clusters.sizes @ (posterior.clusters.of_leaf[:, None] == present)
        )
        about = {
            "cluster": present.astype(np.int64),
            "size": sizes.astype(np.int64),
            "count": means.count,
            "df": means.df,
        }
        about |= {"guided": self.is_guided, "note": notes}
        return pd.concat(
            [
                pd.DataFrame(
                    about
                    | {"measure": measure, "mean": mean}
                    | {f"covariance {k}": own for k, own in enumerate(covariance)}
                )
                for measure, (mean, covariance) in enumerate(zip(means.mean, means.covariance, strict=True))
            ],
            ignore_index=True,
        )
