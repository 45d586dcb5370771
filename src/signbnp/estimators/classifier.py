"""Clustering and classification with PPMx, fitted by SIGN."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import ClassifierMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted
from threadpoolctl import threadpool_limits

from signbnp.errors import InputError
from signbnp.estimators.base import SIGNEstimator
from signbnp.estimators.effects import coefficient_table, curve_table, interval_ends
from signbnp.estimators.inputs import as_table, count_threads, encode_outcome
from signbnp.estimators.posterior import Posterior
from signbnp.sign.settings import Settings


class SIGNClassifier(ClassifierMixin, SIGNEstimator):
    """Find clusters of rows and predict a two-class outcome.

    The defaults are the recommended model: one additive probit for all rows, from which each cluster deviates
    linearly. `SIGNClassifier.paper()` is the published one. The manual's page on the Python interface
    describes the fitted attributes.

    Parameters
    ----------
    prior : The partition prior: "pitman_yor", "dp", "nig", "ngg" or "mfm".
    alpha : Its concentration; for "mfm", the expected number of components beyond the first.
    discount : The discount d of "pitman_yor" and "ngg", from 0 to below 1.
    mu0 : Prior mean of a continuous column within a cluster.
    v0 : How many rows that prior mean is worth.
    a_lambda : Shape of the gamma prior on a continuous column's precision within a cluster.
    b_lambda : Rate of that gamma prior. Larger values give fewer, wider clusters.
    outcome_model : "probit", or "bernoulli" for one rate per cluster.
    tau_beta : Prior variance of a cluster's coefficients; "auto" learns it, with heavy tails.
    shared_curves : Whether all clusters share an additive probit.
    standardize : Whether continuous columns become z-scores, with wild outliers clipped.
    shard_size : The most items in a shard, the paper's R.
    first_shards : The number of shards in the first step; None follows `shard_size`, and 1 is plain PPMx.
    n_iter : MCMC iterations for each shard in each step.
    burn_in : The fraction of them that is discarded.
    thin : Every thin-th of the rest is kept.
    split_merge : Split-merge proposals per iteration.
    refine_iter : Final iterations over single rows; "auto" is `n_iter` up to 5,000 rows, else 0.
    merge : "exact" revisits the rows in every step; "summary" uses quadratic summaries after the first.
    n_runs : Independent shardings, whose draws are pooled.
    positive : The label whose probability the coefficients describe; None picks the one that says yes.
    categorical : Columns to take as categorical, such as integer codes.
    continuous : Columns to take as continuous.
    ignore : Columns to leave out.
    n_jobs : Threads; -1 uses all cores. The result does not depend on it.
    random_state : The seed.
    verbose : Whether to show progress; "auto" does for long steps on a terminal.
    """

    positive: Any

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
        outcome_model: str = "probit",
        tau_beta: float | str = "auto",
        shared_curves: bool = True,
        standardize: bool = True,
        shard_size: int = 300,
        first_shards: int | None = None,
        n_iter: int = 1_000,
        burn_in: float = 0.5,
        thin: int = 2,
        split_merge: int = 1,
        refine_iter: int | str = "auto",
        merge: str = "exact",
        n_runs: int = 1,
        positive: Any = None,
        categorical: Any = None,
        continuous: Any = None,
        ignore: Any = None,
        n_jobs: int | None = -1,
        random_state: Any = None,
        verbose: bool | int | str = "auto",
    ) -> None:
        self._keep_parameters(locals())

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags

    def settings(self) -> Settings:
        if (settings := super().settings()).outcome_model is None:
            raise InputError("outcome_model must be 'probit' or 'bernoulli'. SIGNMixture needs no outcome.")
        return settings

    def fit(self, X: Any, y: Any, blocks: Any = None) -> Self:
        """Rows with equal `blocks` start as one item and stay together. Rows without `y` are left out."""
        table = as_table(X, self, fewest_rows=1)
        outcome, labels = encode_outcome(y, self.positive, len(table))
        self._fit_table(X, table, outcome, blocks)
        self.name_classes(*labels)
        return self

    def name_classes(self, negative: Any, positive: Any) -> None:
        """Give the codes 0 and 1 their labels."""
        same_kind = isinstance(negative, str) == isinstance(positive, str)
        ordered = sorted([negative, positive], key=None if same_kind else str)
        self.classes_ = np.array(
            ordered, dtype=object if any(isinstance(each, str) for each in ordered) else None
        )
        self.positive_class_ = positive

    def adopt(self, posterior: Posterior, left_out: np.ndarray, their_clusters: np.ndarray) -> None:
        super().adopt(posterior, left_out, their_clusters)
        self.coef_ = posterior.coefficient_draws[1].mean(axis=0)
        self.coef_names_ = np.array(self.encoding_.design_names, dtype=object)
        self.name_classes(0, 1)

    def _summarise_draws(self, X: Any, summarise: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        covariates = self.encode(X)
        pool, posterior = ThreadPoolExecutor(count_threads(self.n_jobs)), self.posterior_
        try:
            with threadpool_limits(1):
                parts = pool.map(
                    lambda rows: summarise(posterior.probability_draws(rows)), posterior.batches(covariates)
                )
                return np.concatenate(list(parts))
        finally:
            pool.shutdown(cancel_futures=True)

    def predict_positive(self, X: Any) -> np.ndarray:
        """The posterior predictive probability of `positive_class_`."""
        return self._summarise_draws(X, lambda draws: draws.mean(axis=0).clip(0, 1))

    def predict_interval(self, X: Any, level: float = 0.95) -> np.ndarray:
        """The ends of a central credible interval for that probability, in two columns."""
        ends = interval_ends(level)
        return self._summarise_draws(X, lambda draws: np.quantile(draws, ends, axis=0).T.clip(0, 1))

    def predict_table(self, X: Any, level: float = 0.95) -> pd.DataFrame:
        """`probability` of the positive class, `lower` and `upper` ends of its interval, and `cluster`."""
        covariates, ends = self.encode(X), interval_ends(level)
        values = self._summarise_draws(
            covariates,
            lambda draws: np.vstack([draws.mean(axis=0), np.quantile(draws, ends, axis=0)]).T.clip(0, 1),
        )
        table = pd.DataFrame(
            values, columns=["probability", "lower", "upper"], index=getattr(X, "axes", [None])[0]
        )
        return table.assign(cluster=self.predict_cluster(covariates))

    def predict_proba(self, X: Any) -> np.ndarray:
        """A column for each of `classes_`."""
        positive = self.predict_positive(X)
        return np.column_stack(
            [positive if c == self.positive_class_ else 1 - positive for c in self.classes_]
        )

    def predict(self, X: Any) -> np.ndarray:
        likelier = self.predict_proba(X).argmax(axis=1)
        return self.classes_[likelier]

    def coefficient_table(self, level: float = 0.95) -> pd.DataFrame:
        """By cluster and term: the coefficient and the cluster's deviation, each with a credible interval."""
        check_is_fitted(self)
        return coefficient_table(self.posterior_, level)

    def curve_table(self, level: float = 0.95, n_points: int = 60) -> pd.DataFrame:
        """The shared curve of each continuous column on the probit scale; empty without shared curves."""
        check_is_fitted(self)
        return curve_table(self.posterior_, level, n_points)
