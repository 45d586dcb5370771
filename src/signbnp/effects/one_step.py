"""Each cluster's mean outcome with a column set to either of two values, by a one-step posterior correction.

Shrinkage priors bias such means under confounding (Hahn, Carvalho, Puelz and He, 2018). So each draw's mean
gets the weighted mean of that draw's residuals added (Yiu, Fong, Holmes and Rousseau, 2025). The variance is
that of the corrected draws, plus that which their Bayesian bootstrap would add, in closed form.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from signbnp.effects.averages import Averages, Evaluation
from signbnp.effects.balancing import FEWEST_ROWS, UNSUPPORTED, Balancing, Weights
from signbnp.effects.contrasts import Contrast, column_of
from signbnp.effects.measures import Measures
from signbnp.effects.regressors import Regressors
from signbnp.effects.sample import Sample, chances_of, leaf_probabilities
from signbnp.effects.scales import Unit
from signbnp.effects.three_step import given_others
from signbnp.sign.posterior import Posterior

_CHANGE = np.array([-1.0, 1.0])


class Means(NamedTuple):
    """Groups are the clusters that have rows, and then all rows."""

    mean: np.ndarray  # [measure, group, value]
    covariance: np.ndarray  # [measure, group, value, group, value]
    df: np.ndarray  # [group]
    effective_rows: np.ndarray  # [group, value]
    notes: list[str]  # [group]
    has_rows: np.ndarray  # [cluster]: whether its own rows speak of both values, so that it can be compared


class OneStep:
    def __init__(self, posterior: Posterior, sample: Sample, measures: Measures) -> None:
        self.covariates, self.units = sample.covariates, measures.units
        self.observed = None if sample.outcome is None else measures.observed(self.covariates, sample.outcome)
        self.averages = averages = Averages(posterior, sample, measures)
        self.clusters, self.cluster, self.sizes = averages.clusters, averages.cluster, averages.sizes
        # Rows that were labelled by their outcome cannot be weighted by their label.
        self.is_guided = posterior.is_guided and sample.positions is not None
        relevant_to = averages.fitted(self.sizes > 0).mean(axis=0) if self.observed is None else self.observed
        self.balancing = Balancing(self.covariates, self.cluster, relevant_to, self._overlooked(posterior))
        self._noises: dict[bytes, np.ndarray] = {}

    def _overlooked(self, posterior: Posterior) -> np.ndarray:
        """[row, cluster]: the change in its probability once the columns outside `cluster_on` are heard."""
        others = np.flatnonzero(~posterior.problem.is_clustered_on)
        if not len(others) or self.is_guided or not self.averages.held.holds_any:
            return np.zeros((len(self.cluster), len(self.clusters)))
        chances = chances_of(leaf_probabilities(posterior, self.covariates), posterior, self.clusters)
        return given_others(chances, Regressors(self.covariates, others, chances).features)[1] - chances

    def _noise(self, fitted: np.ndarray) -> np.ndarray:
        """[2, row, measure]: the mean squared residual, and the least that the model's rate allows."""
        if self.observed is None:
            return np.zeros((2, *fitted.shape[1:]))
        mean, variance = fitted.mean(axis=0), fitted.var(axis=0)
        binomial = (mean * (1 - mean) - variance).clip(0) * [unit != Unit.AMOUNT for unit in self.units]
        return np.stack([(self.observed - mean) ** 2 + variance, binomial])

    def _of_noise(self, weights: np.ndarray, noise: np.ndarray) -> np.ndarray:
        """[measure, cluster, value, cluster, value]: the sandwich.

        A few rows without events have small residuals, so a rate's variance is at least the binomial.
        """
        flat = weights.reshape(len(weights), -1)
        sandwich = np.stack([flat.T @ (flat * each[:, None]) for each in noise[0].T])
        own, binomial = noise.transpose(0, 2, 1) @ flat**2
        factor = np.sqrt(np.maximum(binomial / (own + 1e-300), 1))
        sandwich *= factor[:, :, None] * factor[:, None]
        return sandwich.reshape(-1, *weights.shape[1:], *weights.shape[1:])

    def _support(self, first: Evaluation, weights: Weights) -> tuple[list[str], np.ndarray]:
        """`Means.notes` and `has_rows`."""
        contrast, notes, has_rows = first.contrast, [], []
        values, (low, high) = column_of(self.covariates, contrast.column), sorted(contrast.values)
        for rows, count in zip([*self.averages.rows_of, slice(None)], weights.n_rows, strict=True):
            own, share = values[rows], weights.is_unlikely[rows].mean()
            reaches = (own <= low + contrast.tolerance).any() and (own >= high - contrast.tolerance).any()
            has_rows.append(reaches and count >= FEWEST_ROWS)
            if not reaches:
                notes.append("The rows do not reach one of the values.")
            elif count < FEWEST_ROWS:
                notes.append(f"Fewer than {FEWEST_ROWS} rows have one of the values.")
            elif share > UNSUPPORTED:
                notes.append(f"{share:.0%} of the rows are of a kind that hardly ever has one of the values.")
            else:
                notes.append("")
        return notes, np.array(has_rows[:-1]) & first.is_held

    def means(self, contrasts: list[Contrast]) -> Iterator[Means]:
        return map(self._means, self.averages.first_evaluations(contrasts))

    def _means(self, first: Evaluation) -> Means:
        weights = self.balancing.weights(first.contrast, first.is_held & (not self.is_guided))
        fitted, key = self.averages.fitted(first.is_held), first.is_held.tobytes()
        if key not in self._noises:
            self._noises[key] = self._noise(fitted)
        sandwich = self._of_noise(weights.of_rows, self._noises[key])
        draws, of_rows = self.averages.changes(first, fitted, weights.score, sandwich)

        # To the mean change comes the mean fitted value, and then the weighted mean residual.
        flat, shape = weights.of_rows.reshape(len(self.cluster), -1), draws.shape[1:]
        of_fitted = np.repeat(self.balancing.members / self.sizes, 2, axis=1)
        if self.observed is not None:
            of_fitted, draws = of_fitted - flat, draws + (flat.T @ self.observed).reshape(shape)
        draws += (of_fitted.T @ fitted).reshape(draws.shape)

        mean = draws.mean(axis=0)
        centred = (draws - mean).reshape(len(draws), -1, shape[-1]).T
        covariance = sandwich + (centred @ centred.mT).reshape(sandwich.shape) / max(len(draws) - 1, 1)
        for k, own in enumerate(of_rows):
            covariance[:, k, :, k] += own
        return Means(
            *self._with_all_rows(mean.transpose(2, 0, 1), covariance, sandwich, weights.of_rows),
            *self._support(first, weights),
        )

    def _with_all_rows(
        self, mean: np.ndarray, covariance: np.ndarray, sandwich: np.ndarray, weights: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The first fields of `Means`, from those of the clusters."""
        shares = self.sizes / self.sizes.sum()
        groups = np.vstack([np.eye(len(shares)), shares])

        def of_groups(matrix: np.ndarray) -> np.ndarray:
            return np.einsum("gk,mkvhw->mgvhw", groups, np.einsum("mkvlw,hl->mkvhw", matrix, groups))

        mean, covariance, sandwich, weights = (
            groups @ mean,
            of_groups(covariance),
            of_groups(sandwich),
            groups @ weights,
        )
        apart = mean[:, :-1] - mean[:, -1:]
        covariance[:, -1, :, -1] += np.einsum("k,mkv,mkw->mvw", shares, apart, apart) / self.sizes.sum()
        # Satterthwaite's degrees of freedom, with only the sandwich counted as estimated.
        squares = (weights @ _CHANGE) ** 2
        whole, estimated = (
            np.einsum("v,mgvgw,w->mg", _CHANGE, each, _CHANGE) for each in (covariance, sandwich)
        )
        df = squares.sum(axis=0) ** 2 / ((squares**2).sum(axis=0) + 1e-300)
        df = np.maximum(df - 1, 1) / np.maximum((estimated / (whole + 1e-300)).max(axis=0) ** 2, 1e-6)
        return mean, covariance, df, 1 / np.maximum((weights**2).sum(axis=0), 1 / len(weights))
