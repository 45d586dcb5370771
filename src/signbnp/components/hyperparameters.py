"""Empirical Bayes: fit the similarity's hyperparameters to a partition, by marginal likelihood.

The Dirichlet concentrations and the inverse Wishart's degrees of freedom are chosen on grids, and its scale
is fitted by EM (Dempster, Laird and Rubin, 1977), with shrinkage towards the diagonal.
"""

from dataclasses import replace

import numpy as np
from scipy.special import gammaln

from signbnp.components.constants import CONCENTRATION_RANGE, DEGREES_OF_FREEDOM, KAPPA_RANGE, VARIANCE_FLOOR
from signbnp.model.similarity.correlated import Correlated
from signbnp.numerics.definite import inverse, log_determinant
from signbnp.table.arrays import Covariates

_CONCENTRATIONS = np.geomspace(*CONCENTRATION_RANGE, 15)


def initial_similarity(rows: Covariates, n_levels: np.ndarray) -> Correlated:
    """A start: independent features, and levels centred on their overall frequencies."""
    p = rows.continuous.shape[1]
    counts = [
        np.bincount(codes[codes >= 0], minlength=n) + 0.5
        for codes, n in zip(rows.categorical.T, n_levels, strict=True)
    ]
    weights = np.concatenate([np.zeros(0), *(2 * each / each.sum() for each in counts)])
    return Correlated(0.1, p + 6.0, (p + 6.0) * np.eye(p) / 2, n_levels, weights)


def _level_weights(similarity: Correlated, suffstats: np.ndarray) -> np.ndarray:
    at, column = similarity.at, similarity.column_of_level
    frequency = similarity.level_weight / similarity.concentration[column]
    weight, observed = _CONCENTRATIONS[:, None, None] * frequency, suffstats[:, at.observed : at.levels]
    levels = (gammaln(similarity.level_counts(suffstats) + weight) - gammaln(weight)).sum(axis=1)
    total = _CONCENTRATIONS[:, None, None]
    evidence = np.add.reduceat(levels, similarity.level_start[:-1], axis=1)
    evidence -= (gammaln(observed + total) - gammaln(total)).sum(axis=1)
    return _CONCENTRATIONS[evidence.argmax(axis=0)][column] * frequency


def _shrunk(covariance: np.ndarray, n_rows: float) -> np.ndarray:
    """Towards its diagonal, the more so the fewer rows there are to a feature."""
    weight = len(covariance) / (len(covariance) + n_rows)
    ridge = weight * np.diag(covariance) + VARIANCE_FLOOR
    return (1 - weight) * covariance + np.diag(ridge)


def _fit_inverse_wishart(
    similarity: Correlated, suffstats: np.ndarray, degrees_of_freedom: tuple[float, ...]
) -> Correlated:
    p, n, scatter = similarity.dimension, suffstats[:, similarity.at.known], similarity.scatter(suffstats)
    nu = p + np.array(degrees_of_freedom)[:, None, None]
    shape = np.repeat([_shrunk(scatter.sum(axis=0) / n.sum(), n.sum())], len(nu), axis=0)
    posterior_nu, halves = nu[:, :, 0] + n, np.arange(p) / 2
    for _ in range(2):  # EM: the prior's mean precision is the mean of the components' precisions
        precision = posterior_nu[:, :, None, None] * inverse((nu * shape)[:, None] + scatter)
        shape = np.array([_shrunk(each, n.sum()) for each in inverse(precision.mean(axis=1))])
    scale = nu * shape
    evidence = (
        (gammaln(posterior_nu[:, :, None] / 2 - halves) - gammaln(nu / 2 - halves)).sum(axis=2)
        + nu[:, 0] / 2 * log_determinant(scale)[:, None]
        - posterior_nu / 2 * log_determinant(scale[:, None] + scatter)
    ).sum(axis=1)
    best, means = int(evidence.argmax()), similarity.normals(suffstats).mean
    spread = np.einsum("ki,kij,kj->k", means, precision[best], means) + p / (similarity.kappa + n)
    kappa = float(np.clip(p / spread.mean(), *KAPPA_RANGE))
    return replace(similarity, kappa=kappa, nu=float(nu[best, 0, 0]), scale=(scale[best] + scale[best].T) / 2)


def fit_hyperparameters(similarity: Correlated, suffstats: np.ndarray) -> Correlated:
    if len(similarity.n_levels):
        similarity = replace(similarity, level_weight=_level_weights(similarity, suffstats))
    return (
        _fit_inverse_wishart(similarity, suffstats, DEGREES_OF_FREEDOM)
        if similarity.dimension
        else similarity
    )


def weakly_informative(similarity: Correlated, suffstats: np.ndarray) -> Correlated:
    """A prior for the first split: one fitted to a single component would rule out any other."""
    frequency = similarity.level_weight / similarity.concentration[similarity.column_of_level]
    similarity = replace(similarity, level_weight=4 * frequency)
    if similarity.dimension:
        similarity = _fit_inverse_wishart(similarity, suffstats, (6.0 + similarity.dimension,))
    return replace(similarity, kappa=0.1, scale=0.8 * similarity.scale)
