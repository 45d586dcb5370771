"""Clustering with no outcome."""

from typing import Any, Self

import numpy as np
from sklearn.base import ClusterMixin

from signbnp.estimators.base import SIGNEstimator
from signbnp.estimators.inputs import as_table


class SIGNMixture(ClusterMixin, SIGNEstimator):
    """A nonparametric mixture of independent normals and categoricals, fitted by SIGN.

    The parameters mean what they do in `SIGNClassifier`. Counts and sums describe a cluster exactly, so
    steps after the first never revisit the rows.
    """

    def __init__(
        self,
        *,
        prior: str = "pitman_yor",
        alpha: float = 1.0,
        discount: float = 0.5,
        mu0: float = 0.0,
        v0: float = 0.01,
        a_lambda: float = 0.01,
        b_lambda: float = 0.01,
        standardize: bool = True,
        shard_size: int = 300,
        first_shards: int | None = None,
        n_iter: int = 1_000,
        burn_in: float = 0.5,
        thin: int = 2,
        split_merge: int = 1,
        refine_iter: int | str = "auto",
        n_runs: int = 1,
        categorical: Any = None,
        continuous: Any = None,
        ignore: Any = None,
        n_jobs: int | None = -1,
        random_state: Any = None,
        verbose: bool | int | str = "auto",
    ) -> None:
        self._keep_parameters(locals())

    def fit(self, X: Any, y: Any = None, blocks: Any = None) -> Self:
        """Rows with equal `blocks` start as one item and stay together. `y` is ignored."""
        return self._fit_table(X, as_table(X, self, fewest_rows=1), None, blocks)

    def predict(self, X: Any) -> np.ndarray:
        """The same as `predict_cluster`."""
        return self.predict_cluster(X)

    def predict_proba(self, X: Any) -> np.ndarray:
        """The same as `predict_cluster_proba`."""
        return self.predict_cluster_proba(X)
