"""Each cluster's mean outcome with a column set to either of two values, by a one-step posterior correction.

Shrinkage priors bias such means under confounding (Hahn, Carvalho, Puelz and He, 2018). So each draw's mean
gets the weighted mean of that draw's residuals added (Yiu, Fong, Holmes and Rousseau, 2025). The variance is
that of the corrected draws, plus that which their Bayesian bootstrap would add, in closed form.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from signbnp.effects.balancing import FEWEST_ROWS, UNSUPPORTED, Balancing, Weights
from signbnp.effects.contrasts import Contrast, at_both_values, column_of
from signbnp.effects.held_clusters import FREE, HeldClusters
from signbnp.effects.measures import Measures
from signbnp.effects.regressors import Regressors
from signbnp.effects.sample import Sample, chances_of, leaf_probabilities
from signbnp.effects.three_step import given_others
from signbnp.sign.posterior import Posterior
from signbnp.sign.problem import Stream
from signbnp.table.arrays import Covariates

_FIRST_ROWS, _FIRST_ROWS_OF_A_CLUSTER = 128, 24
_SAMPLING_SHARE = 0.05  # of the variance: the most that may come from averaging over only some of the rows
_STAYING = 0.75  # of a cluster's rows. If fewer would stay at a value, the column sets the cluster apart
_ENTRIES_AT_A_TIME = 1_000_000  # draws times rows
_FROM_TO_AND_CHANGE = np.array([[1.0, 0.0, -1.0], [0.0, 1.0, 1.0]])


class Means(NamedTuple):
    """Groups are the clusters that have rows, and then all rows."""

    mean: np.ndarray  # [measure, group, value]
    covariance: np.ndarray  # [measure, group, value, group, value]
    df: np.ndarray  # [group]
    count: np.ndarray  # [group, value]: the effective number of rows
    notes: list[str]  # [group]
    has_rows: np.ndarray  # [cluster]: whether it has enough at both values to be compared with others


class _Average(NamedTuple):
    """Of the model's change from each row as it is, in one cluster."""

    change: np.ndarray  # [draw, value, measure]
    spread: np.ndarray  # [measure, value, value]: the covariance of the expected outcomes over rows
    scatter: np.ndarray  # the same for the changes, about their regression on the column


def _covariance(values: np.ndarray) -> np.ndarray:
    """[measure, value, value], from centred [value, row, measure]."""
    return np.einsum("vrm,wrm->mvw", values, values) / max(values.shape[1] - 1, 1)


class OneStep:
    def __init__(self, posterior: Posterior, sample: Sample, measures: Measures) -> None:
        self.posterior, self.measures, self.covariates = posterior, measures, sample.covariates
        self.clusters, self.cluster = np.unique(posterior.clusters.of_leaf[sample.leaf], return_inverse=True)
        self.held = HeldClusters(posterior, sample.positions, self.cluster)
        # Rows that were labelled by their outcome cannot be weighted by their label.
        self.is_guided = posterior.is_guided and sample.positions is not None
        order = posterior.problem.rng(Stream.SLOPES, step=2).permutation(len(self.cluster))
        self.rows_of = [order[self.cluster[order] == k] for k in range(len(self.clusters))]
        self.sizes = np.bincount(self.cluster)
        self.first_counts = np.minimum(
            self.sizes, np.maximum(_FIRST_ROWS_OF_A_CLUSTER, _FIRST_ROWS * self.sizes // len(order))
        )
        self.fitted = self._expected(self.covariates, self.held.drawn)
        self._fitted_if_free: dict[int, np.ndarray] = {}
        self.observed = None if sample.outcome is None else measures.observed(self.covariates, sample.outcome)
        self.noise = self._noise(self.fitted, slice(None))
        relevant_to = self.fitted.mean(axis=0) if self.observed is None else self.observed
        self.balancing = Balancing(self.covariates, self.cluster, relevant_to, self._overlooked())

    def _overlooked(self) -> np.ndarray:
        """[row, cluster]: the change in its probability once the columns outside `cluster_on` are heard."""
        others = np.flatnonzero(~self.posterior.problem.is_clustered_on)
        if not len(others) or self.is_guided or (self.held.drawn[0] == FREE).all():
            return np.zeros((len(self.cluster), len(self.clusters)))
        chances = chances_of(
            leaf_probabilities(self.posterior, self.covariates), self.posterior, self.clusters
        )
        return given_others(chances, Regressors(self.covariates, others, chances).features)[1] - chances

    def _expected(self, covariates: Covariates, held: np.ndarray) -> np.ndarray:
        """[draw, row, measure]"""
        step = max(1, _ENTRIES_AT_A_TIME // len(held))
        found = np.empty((*held.shape, len(self.measures.is_probability)))
        for rows in (slice(start, start + step) for start in range(0, covariates.n_rows, step)):
            some = covariates.take(rows)
            found[:, rows] = self.measures.expected(some, self.held.pairs(some, held[:, rows]))
        return found

    def _noise(self, fitted: np.ndarray, rows: np.ndarray | slice) -> np.ndarray:
        """[2, row, measure]: the mean squared residual, and what a probability's would be by the model."""
        if self.observed is None:
            return np.zeros((2, *fitted.shape[1:]))
        mean, variance = fitted.mean(axis=0), fitted.var(axis=0)
        binomial = (mean * (1 - mean) - variance) * self.measures.is_probability
        return np.stack([(self.observed[rows] - mean) ** 2 + variance, binomial])

    def _fitted_and_noise(self, is_held: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if is_held.all() or (self.held.drawn[0] == FREE).all():
            return self.fitted, self.noise
        fitted, noise = self.fitted.copy(), self.noise.copy()
        for k in np.flatnonzero(~is_held).tolist():
            rows = self.rows_of[k]
            if k not in self._fitted_if_free:
                free = np.full((len(fitted), len(rows)), FREE)
                self._fitted_if_free[k] = self._expected(self.covariates.take(rows), free)
            fitted[:, rows] = self._fitted_if_free[k]
            noise[:, rows] = self._noise(self._fitted_if_free[k], rows)
        return fitted, noise

    def _some_rows(self, counts: np.ndarray) -> np.ndarray:
        return np.concatenate([rows[:count] for rows, count in zip(self.rows_of, counts, strict=True)])

    def _is_held(self, contrast: Contrast) -> np.ndarray:
        """By cluster. One that the column itself sets apart has no rows like its own at the other value."""
        if len(self.clusters) == 1 or not self.posterior.problem.is_clustered_on[contrast.column]:
            return np.ones(len(self.clusters), dtype=bool)
        rows = self._some_rows(self.first_counts)
        some, cluster = self.covariates.take(rows), self.cluster[rows]

        def staying(covariates: Covariates) -> np.ndarray:
            chances = self.posterior.cluster_probabilities(covariates)
            own = chances.reshape(-1, len(rows), chances.shape[1])[
                :, range(len(rows)), self.clusters[cluster]
            ]
            return np.bincount(cluster, own.min(axis=0))

        return staying(at_both_values(some, contrast)) >= _STAYING * staying(some)

    def _averages(
        self,
        contrast: Contrast,
        counts: np.ndarray,
        is_held: np.ndarray,
        fitted: np.ndarray,
        score: np.ndarray,
    ) -> Iterator[_Average]:
        """By the regression estimator of survey sampling, from each cluster's first `counts` rows."""
        chosen = self._some_rows(counts)
        held = np.where(is_held[self.cluster[chosen]], self.held.drawn[:, chosen], FREE)
        both = self._expected(at_both_values(self.covariates.take(chosen), contrast), np.tile(held, 2))
        both, edges = both.reshape(len(held), 2, len(chosen), -1), np.cumsum(counts)[:-1]
        for every, rows, expected in zip(
            self.rows_of, np.split(chosen, edges), np.split(both, edges, 2), strict=True
        ):
            change = expected - fitted[:, None, rows]
            design = np.column_stack([np.ones(len(rows)), score[rows] - score[every].mean()])
            design = design[:, : 1 + (np.ptp(design[:, 1]) > 0)]
            inverse, mean, mean_change = np.linalg.pinv(design), expected.mean(axis=0), change.mean(axis=0)
            yield _Average(
                inverse[0] @ change,
                _covariance(mean - mean.mean(axis=1, keepdims=True)),
                _covariance(mean_change - design @ (inverse @ mean_change)),
            )

    def _enough_rows(self, averages: list[_Average], of_noise: np.ndarray) -> np.ndarray:
        """By cluster, as in Stein's two-stage sampling."""
        wanted = []
        for k, (each, size) in enumerate(zip(averages, self.sizes, strict=True)):
            scatter, variance = (
                np.einsum("vc,mvw,wc->mc", _FROM_TO_AND_CHANGE, matrix, _FROM_TO_AND_CHANGE)
                for matrix in (each.scatter, of_noise[:, k, :, k] + each.spread / size)
            )
            ratio = (scatter / (_SAMPLING_SHARE * variance + 1e-300)).max()
            wanted.append(int(ratio / (1 + ratio / size)) + 1)
        return np.clip(wanted, self.first_counts, self.sizes)

    def _of_noise(self, weights: np.ndarray, noise: np.ndarray) -> np.ndarray:
        """[measure, cluster, value, cluster, value]: the sandwich.

        A few rows without events have small residuals, so a probability's variance is at least the binomial.
        """
        flat = weights.reshape(len(weights), -1)
        sandwich = np.stack([flat.T @ (flat * each[:, None]) for each in noise[0].T])
        own, binomial = noise.transpose(0, 2, 1) @ flat**2
        factor = np.sqrt(np.maximum(binomial / (own + 1e-300), 1))
        sandwich *= factor[:, :, None] * factor[:, None]
        return sandwich.reshape(-1, *weights.shape[1:], *weights.shape[1:])

    def _notes(self, contrast: Contrast, weights: Weights) -> list[str]:
        values = column_of(self.covariates, contrast.column)
        known, slack = values[~np.isnan(values)], contrast.tolerance
        is_outside = not len(known) or not (
            known.min() - slack <= min(contrast.values) and max(contrast.values) <= known.max() + slack
        )
        shares = [*np.bincount(self.cluster, weights.is_unlikely) / self.sizes, weights.is_unlikely.mean()]

        def note(share: float, count: int) -> str:
            if is_outside:
                return "A value lies outside those of the rows."
            if count < FEWEST_ROWS:
                return f"Fewer than {FEWEST_ROWS} rows have one of the values."
            if share > UNSUPPORTED:
                return f"{share:.0%} of the rows are of a kind that hardly ever has one of the values."
            return ""

        return list(map(note, shares, weights.count))

    def means(self, contrast: Contrast) -> Means:
        is_held, n = self._is_held(contrast), len(self.cluster)
        weights = self.balancing.weights(contrast, is_held & (not self.is_guided))
        (fitted, noise), counts = self._fitted_and_noise(is_held), self.first_counts
        covariance = self._of_noise(weights.of_rows, noise)
        averages = list(self._averages(contrast, counts, is_held, fitted, weights.score))
        if ((wanted := self._enough_rows(averages, covariance)) > 1.5 * counts).any():
            counts, averages = wanted, list(self._averages(contrast, wanted, is_held, fitted, weights.score))

        # [draw, cluster, value, measure]. The rows' fitted values are averaged, and subtracted with weights.
        flat, shape = weights.of_rows.reshape(n, -1), (len(self.sizes), 2, -1)
        of_fitted, draws = (
            np.repeat(self.balancing.members / self.sizes, 2, axis=1),
            np.stack([each.change for each in averages], 1),
        )
        if self.observed is not None:
            of_fitted, draws = of_fitted - flat, draws + (flat.T @ self.observed).reshape(shape)
        draws += (of_fitted.T @ fitted).reshape(len(fitted), *shape)
        mean = draws.mean(axis=0)
        sandwich = covariance.copy()
        covariance += np.einsum("tkvm,tlwm->mkvlw", draws - mean, draws - mean, optimize=True) / max(
            len(draws) - 1, 1
        )
        for k, (each, count, size) in enumerate(zip(averages, counts, self.sizes, strict=True)):
            covariance[:, k, :, k] += each.spread / size + each.scatter * (1 / count - 1 / size)
        return self._with_all_rows(
            mean.transpose(2, 0, 1), covariance, sandwich, weights, self._notes(contrast, weights)
        )

    def _with_all_rows(
        self,
        mean: np.ndarray,
        covariance: np.ndarray,
        sandwich: np.ndarray,
        weights: Weights,
        notes: list[str],
    ) -> Means:
        shares = self.sizes / self.sizes.sum()
        groups = np.vstack([np.eye(len(shares)), shares])
        mean, covariance, sandwich = (
            groups @ mean,
            *(
                np.einsum("gk,mkvlw->mgvlw", groups, np.einsum("mkvlw,hl->mkvhw", each, groups))
                for each in (covariance, sandwich)
            ),
        )
        apart = mean[:, :-1] - mean[:, -1:]
        covariance[:, -1, :, -1] += np.einsum("k,mkv,mkw->mvw", shares, apart, apart) / self.sizes.sum()
        # Satterthwaite's degrees of freedom, with only the sandwich counted as estimated.
        of_groups, change = groups @ weights.of_rows, _FROM_TO_AND_CHANGE[:, 2]
        squares = (of_groups @ change) ** 2
        whole, estimated = (
            np.einsum("v,mgvgw,w->mg", change, each, change) for each in (covariance, sandwich)
        )
        df = squares.sum(axis=0) ** 2 / ((squares**2).sum(axis=0) + 1e-300)
        df = np.maximum(df - 1, 1) / np.maximum((estimated / (whole + 1e-300)).max(axis=0) ** 2, 1e-6)
        return Means(
            mean,
            covariance,
            df,
            1 / np.maximum((of_groups**2).sum(axis=0), 1 / len(squares)),
            notes,
            weights.count[:-1] >= FEWEST_ROWS,
        )
