"""A model's summaries of effects and outcomes: from its own rows, from given ones, or as they were saved."""

from typing import Any

import numpy as np
import pandas as pd

from signbnp.effects.contrasts import Contrast, contrasts_of, requested_columns
from signbnp.effects.measures import Measures, default_horizon, thinned
from signbnp.effects.one_step import OneStep
from signbnp.effects.sample import Sample
from signbnp.effects.saved import Saved
from signbnp.effects.summaries import ClusterOutcomes, effect_summaries, stacked
from signbnp.errors import InputError, RowsNeeded
from signbnp.sign.posterior import Posterior

MOST_SAVED_CONTRASTS, MOST_SAVED_CLUSTERS = 200, 10


def _needs_rows(what: str) -> InputError:
    return RowsNeeded(f"{what} needs the rows, which a saved model does not hold.")


class Analysis:
    def __init__(self, posterior: Posterior, sample: Sample | None, saved: Saved) -> None:
        """`saved` is what `to_save` gave, perhaps under another cut. It serves where there are no rows."""
        self.posterior, self.sample, self.saved = posterior, sample, saved
        self._effects: dict[tuple[Contrast, float | None], dict[str, np.ndarray]] = {}

    def horizon(self, time: float | None) -> float | None:
        """None unless the outcome is a censored time."""
        problem, sample = self.posterior.problem, self.sample
        if time is not None or problem.kind.family != "survival":
            return time
        if self.saved.horizon is not None:
            return self.saved.horizon
        if sample and sample.outcome is not None:
            return default_horizon(sample.outcome[:, 0])
        # The transformation's knots stand for the times of the events.
        return default_horizon(np.exp(-self.posterior.predictive.transformations[0].knots))

    def _saved_effects(self, requested: dict[int, Any], by_cluster: bool, time: float | None) -> pd.DataFrame:
        if (table := self.saved.effects) is None:
            raise _needs_rows("This model's effect_table")
        if any(values is not None for values in requested.values()) or time not in (None, self.horizon(None)):
            raise _needs_rows("A contrast or a time of your own")
        if by_cluster and self.saved.n_clusters != self.posterior.clusters.count:
            raise _needs_rows("After a recut, effect_table by cluster")
        encoding = self.posterior.problem.encoding
        names = encoding.continuous_names + encoding.categorical_names
        return pd.concat([table[table["column"] == names[place]] for place in requested], ignore_index=True)

    def effects(self, contrasts: Any, by_cluster: bool, time: float | None) -> pd.DataFrame:
        encoding = self.posterior.problem.encoding
        requested, horizon = requested_columns(encoding, contrasts), self.horizon(time)
        if self.sample is None:
            return self._saved_effects(requested, by_cluster, time)
        if not (wanted := contrasts_of(encoding, self.sample.covariates, requested)):
            raise InputError("None of these columns varies among the rows. Give the values to compare.")
        if new := [contrast for contrast in wanted if (contrast, horizon) not in self._effects]:
            predictive = thinned(self.posterior.predictive, len(self.sample.leaf))
            one_step = OneStep(self.posterior, self.sample, Measures(predictive, horizon))
            self._effects |= zip(
                [(each, horizon) for each in new], effect_summaries(one_step, new), strict=True
            )
        return pd.DataFrame(stacked([self._effects[contrast, horizon] for contrast in wanted]))

    def _cluster_outcomes(self, time: float | None) -> ClusterOutcomes:
        assert self.sample is not None
        return ClusterOutcomes(
            self.posterior, self.sample, Measures(self.posterior.predictive, self.horizon(time))
        )

    def outcomes(self, adjusted: bool, time: float | None) -> pd.DataFrame:
        if adjusted and self.posterior.problem.is_clustered_on.all():
            raise InputError(
                "adjusted=True standardises over the columns outside cluster_on, and this model has none. "
                "Fit it with cluster_on=[...], leaving out the columns to adjust for."
            )
        if self.sample is not None:
            if self.sample.outcome is None:
                raise InputError("outcome_table needs y as well as X.")
            return self._cluster_outcomes(time).summary(self.posterior, adjusted)
        table, count = self.saved.outcomes, self.posterior.clusters.count
        if table is not None and time in (None, self.saved.horizon):
            table = table[(table["n_clusters"] == count) & (table["adjusted"] == adjusted)]
            if len(table):
                return table
        raise _needs_rows("This outcome_table")

    def to_save(self) -> Saved:
        """The summaries behind the default tables."""
        posterior, problem, count = self.posterior, self.posterior.problem, self.posterior.clusters.count
        if self.sample is None:
            return self.saved
        outcomes, encoding = self._cluster_outcomes(None), problem.encoding
        most = 0 if posterior.is_guided else min(posterior.clusters.most, MOST_SAVED_CLUSTERS)
        cuts = [(posterior.recut(k), False) for k in range(1, most + 1) if k != count] + [(posterior, False)]
        cuts += [] if problem.is_clustered_on.all() else [(posterior, True)]
        tables = [
            outcomes.summary(cut, adjusted).assign(n_clusters=cut.clusters.count, adjusted=adjusted)
            for cut, adjusted in cuts
        ]
        usual = contrasts_of(encoding, self.sample.covariates, requested_columns(encoding, None))
        is_quick = problem.n_regressions and 0 < len(usual) <= MOST_SAVED_CONTRASTS
        effects = self.effects(None, True, None) if is_quick else None
        return Saved(self.horizon(None), count, effects, pd.concat(tables, ignore_index=True))
