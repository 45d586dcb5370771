"""The variances of very many slopes, of which few matter."""

import numpy as np

from signbnp.terms.constants import (
    EM_ITERATIONS,
    EXPECTED_SLOPES,
    MOST_ROUNDS,
    ROWS_PER_ROUND,
    SLOPE_VARIANCES,
    TO_THE_MODE,
)
from signbnp.terms.evidence import Laplace

_VARIANCES, _EXPECTED = np.array(SLOPE_VARIANCES), np.array([0, *EXPECTED_SLOPES])


def cavities(fit: Laplace) -> tuple[np.ndarray, np.ndarray]:
    """The information and score that the data has for each slope, with all else integrated out."""
    p = len(fit.terms.centre)
    variance = fit.root.variances()[1 : 1 + p]
    return (1 / variance - fit.precision[:p]).clip(1e-6), fit.coef[1 : 1 + p] / variance


def _matching_precision(information: np.ndarray, score: np.ndarray) -> np.ndarray:
    """Slopes come from a mixture of normals, whose weights are learned. Each slope gets the one normal prior
    that gives it the same posterior mean."""
    scaled = information[:, None] * _VARIANCES
    gains = 0.5 * (score[:, None] ** 2 * _VARIANCES / (1 + scaled) - np.log1p(scaled))
    odds, share = np.exp(gains - gains.max(axis=1, keepdims=True)), np.append(1, _EXPECTED[1:] / len(score))
    for _ in range(EM_ITERATIONS):
        responsibilities = odds * share / (odds @ share)[:, None]
        share = (responsibilities.sum(axis=0) + _EXPECTED) / len(score) + 1e-12
    kept = (responsibilities * scaled / (1 + scaled)).sum(axis=1)
    return information * (1 - kept) / kept


def learn_slope_variances(fit: Laplace) -> None:
    """Rounds after the first go half of the way to the matching precisions."""
    p = len(fit.terms.centre)
    for done in range(min(1 + fit.basis.n_rows // ROWS_PER_ROUND, MOST_ROUNDS)):
        precision = _matching_precision(*cavities(fit))
        fit.precision[:p] = np.sqrt(precision * fit.precision[:p]) if done else precision
        fit.newton_iterations(*TO_THE_MODE)
