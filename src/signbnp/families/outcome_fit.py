"""What the empirical-Bayes fit determines about an outcome of these families."""

from dataclasses import dataclass

import numpy as np

from signbnp.families.noise import MOST_TAIL
from signbnp.families.transformation import Transformation
from signbnp.terms.axes import Axis
from signbnp.terms.terms_fit import TermsFit


@dataclass(frozen=True)
class OutcomeFit:
    marks: np.ndarray  # the constants of `Ranked.initialise`; for unordered classes, `grow_contrasts`
    transformation: Transformation | None = None
    # Any that `Problem.shared` does not hold: of several regressions, or for summaries to expand around.
    terms: tuple[TermsFit, ...] = ()
    scale_axes: tuple[Axis, ...] | None = None  # see `scale_axes_of`; None where the noise must be N(0, 1)


def has_sound_noise(noise: np.ndarray, n_draws: int, fit: OutcomeFit | None) -> bool:
    """Whether stored `Draws.noise` belongs to this fit."""
    if fit is None or fit.scale_axes is None:
        return noise.ndim == 2 and not noise.size
    fits = noise.shape == (n_draws, 1 + sum(axis.n_features for axis in fit.scale_axes))
    return fits and bool(
        np.isfinite(noise).all() and 0 <= noise[:, 0].min() <= noise[:, 0].max() <= MOST_TAIL
    )
