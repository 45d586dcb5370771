"""Place a transformation's knots by the outcome's normal scores, and set its prior."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from signbnp.families.transformation import SCALE_SD, Transformation
from signbnp.numerics.definite import cholesky
from signbnp.terms.tails import tail_anchors

SPACING = 0.35  # between knots, in normal scores
_LEAST_INCREMENT = 0.03
# Prior standard deviations of a piece's log slope: its trend by score, its smooth part and its own part.
_TREND_SD, _SMOOTH_SD, _OWN_SD = 0.5, 0.3, 0.1
_SMOOTH_LENGTH_SCALE = 1.5  # in scores


def scores_of(share_below: np.ndarray, n_rows: int) -> np.ndarray:
    return ndtri((n_rows * share_below + 0.25) / (n_rows + 0.5))


def spaced(scores: np.ndarray) -> np.ndarray:
    """The places of both ends, and of scores between them that lie SPACING apart."""
    chosen = [0]
    while (following := int(np.searchsorted(scores, scores[chosen[-1]] + SPACING))) < len(scores) - 1:
        chosen.append(following)
    return np.array([*chosen, len(scores) - 1])


def _shares(scores: np.ndarray) -> np.ndarray:
    return np.diff([0, *ndtr((scores[1:] + scores[:-1]) / 2), 1])


def free_transformation(
    knots: np.ndarray,
    scores: np.ndarray,
    limits: tuple[float, float],
    own_sd: float,
    least: float = _LEAST_INCREMENT,
) -> Transformation:
    """Centred on the map to normal scores, for an outcome whose own spacing says little.

    No piece rises by less than `least` there.
    """
    middles = (scores[1:] + scores[:-1]) / 2
    smooth = _SMOOTH_SD**2 * np.exp(-np.abs(middles[:, None] - middles) / _SMOOTH_LENGTH_SCALE)
    local = cholesky(smooth + own_sd**2 * np.eye(len(middles)))
    root = np.column_stack([np.full(len(middles), SCALE_SD), _TREND_SD * middles, local])
    start, anchors = np.zeros(root.shape[1]), tail_anchors(knots, np.interp(0, scores, knots))
    return Transformation(
        knots, _shares(scores), np.log(np.diff(scores).clip(least)), root, start, np.array(limits), anchors
    )


def nonlinear_and_linear(
    knots: np.ndarray, scores: np.ndarray, limits: tuple[float, float], least: float = _LEAST_INCREMENT
) -> list[Transformation]:
    """The nonlinear one starts at normal scores. Its prior is centred halfway to the linear one."""
    free = free_transformation(knots, scores, limits, _OWN_SD, least)
    to_linear = np.log(np.diff(knots)) - free.reference
    to_linear -= np.average(to_linear, weights=free.shares[1:] + free.shares[:-1])
    root, start = np.column_stack([free.root, to_linear / 2]), np.append(free.parameters, -1.0)
    nonlinear = replace(free, reference=free.reference + to_linear / 2, root=root, parameters=start)
    spread = np.sqrt(free.shares @ (knots - free.shares @ knots) ** 2)
    reference = np.log(np.diff(knots) / spread)
    return [nonlinear, replace(free, reference=reference, root=root[:, :1], parameters=np.zeros(1))]
