"""Clustering with a measurement or a count as the outcome."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import RegressorMixin
from sklearn.utils import Tags

from signbnp.errors import InputError
from signbnp.estimators.arviz_export import to_arviz
from signbnp.estimators.distributions import axis_quantiles, checked_levels, log_predictive, noise_table
from signbnp.estimators.effect_tables import interval_ends
from signbnp.estimators.inputs import as_table
from signbnp.estimators.outcomes import as_numbers, as_series, encode_numbers
from signbnp.estimators.supervised import SupervisedEstimator
from signbnp.families.checks import checked_outcome
from signbnp.parameters import with_parameters


@with_parameters
class SIGNRegressor(RegressorMixin, SupervisedEstimator):
    """Find clusters of rows and predict a measurement or a count.

    The outcome is an increasing transformation of a normal regression, which is learned with it. Predictions
    are in the outcome's own units; coefficients, curves and explanations are on the latent scale.
    """

    _families = ("normal", "count")
    to_arviz = to_arviz  # with the rows as further arguments

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = self.family == "count"
        return tags

    def fit(self, X: Any, y: Any, blocks: Any = None) -> Self:
        """Rows with equal `blocks` start as one item and stay together. Rows without `y` are left out."""
        table = as_table(X, self, fewest_rows=1)
        return self._fit_table(X, table, encode_numbers(self, y, len(table)), blocks)

    def predict(self, X: Any) -> np.ndarray:
        """The posterior predictive mean."""
        return self._by_batch(X, lambda rows: self._predictive.mean(rows, self._predictive.expected))[:, 0]

    def predict_interval(self, X: Any, level: float = 0.95, kind: str = "mean") -> np.ndarray:
        """The ends of a central interval, in two columns: for the row's mean, or for its outcome itself."""
        if kind not in ("mean", "outcome"):
            raise InputError(f"kind must be 'mean' or 'outcome', but it is {kind!r}.")
        if kind == "mean":
            return self._credible(X, level)[:, 0, 1:]
        return self.predict_quantiles(X, interval_ends(level))

    def predict_quantiles(self, X: Any, q: Any) -> np.ndarray:
        """[row, quantile] of the outcome's posterior predictive distribution, for shares `q` such as 0.9."""
        values = axis_quantiles(self, X, checked_levels(q))
        return np.floor(values + 0.5) if self.family_ == "count" else values

    def _read_outcome(self, y: Any, n_rows: int) -> np.ndarray:
        return checked_outcome(self.posterior_.problem.kind, as_numbers(*as_series(self, y, n_rows)))

    def log_predictive(self, X: Any, y: Any) -> np.ndarray:
        """By row: the log predictive density of `y` in its own units; NaN where it is missing.

        A count, and a measurement at a floor or a cap, have a log probability.
        """
        return log_predictive(self, X, y)

    def noise_table(self, level: float = 0.95) -> pd.DataFrame:
        """The noise's degrees of freedom, and the columns by which its scale varies; empty if it is plain."""
        return noise_table(self, level)

    def predict_table(self, X: Any, level: float = 0.95) -> pd.DataFrame:
        """`mean` with its `lower` and `upper` end, `outcome_lower`, `outcome_upper` and `cluster`."""
        covariates, names = self.encode(X), ("mean", "lower", "upper", "outcome_lower", "outcome_upper")
        values = np.hstack(
            [self._credible(covariates, level)[:, 0], self.predict_interval(covariates, level, "outcome")]
        )
        return self._with_clusters(X, covariates, dict(zip(names, values.T, strict=True)))
