"""Means under any noise and scale: of the outcome, and of a time up to a horizon."""

import numpy as np

from signbnp.families.means import EXACT_COUNTS
from signbnp.families.noise import Noise, Scale
from signbnp.families.transformation import Transformation, tail_slopes

_NARROW = 1e-6  # the least rise of a piece
_TIME_PIECES = 32  # the restricted mean is then right to about 0.0003 of the horizon


class PiecewiseMean:
    """The mean of g(location + scale * noise), where g is linear between `kinks`, with slopes `tails`."""

    def __init__(self, noise: Noise, kinks: np.ndarray, values: np.ndarray, tails: np.ndarray) -> None:
        apart = _NARROW * np.arange(len(kinks))
        self.kinks = np.maximum.accumulate(kinks - apart) + apart
        self.noise, self.values, self.tails = noise, values, tails
        slopes = np.concatenate([tails[:1], np.diff(values) / np.diff(self.kinks), tails[1:]])
        is_bent = np.abs(np.diff(slopes)) > 1e-10 * np.abs(slopes[1:])
        self.bends = self.kinks[is_bent], np.diff(slopes)[is_bent]

    def __call__(self, location: np.ndarray, scale: Scale) -> np.ndarray:
        below, above = np.minimum(location - self.kinks[0], 0), np.maximum(location - self.kinks[-1], 0)
        noiseless = (
            np.interp(location, self.kinks, self.values) + self.tails[0] * below + self.tails[1] * above
        )
        return noiseless + self.noise.smoothing(location, scale, *self.bends)


class OutcomeMean:
    """As `MeanTable`, which serves standard normal noise."""

    def __init__(self, transformation: Transformation, noise: Noise, *, is_rounded: bool) -> None:
        knots, self.limits, self.noise = transformation.knots, transformation.limits, noise
        floor, ceiling = ends = np.array([EXACT_COUNTS, np.inf]) if is_rounded else self.limits
        values = np.concatenate([ends[:1], knots[(floor < knots) & (knots < ceiling)], ends[1:]])
        values, self.base = values[np.isfinite(values)], EXACT_COUNTS * is_rounded
        tails = tail_slopes(transformation.cut_points, knots, transformation.anchors) * np.isinf(ends)
        self.clipped = PiecewiseMean(noise, transformation.to_latent(values), values - self.base, tails)
        self.steps = transformation.to_latent(np.arange(self.base) + 0.5)

    def __call__(self, location: np.ndarray, scale: Scale) -> np.ndarray:
        small = self.noise.steps_passed(location, scale, self.steps) if self.base else 0.0
        return (small + self.clipped(location, scale)).clip(*self.limits)


def restricted_mean(transformation: Transformation, noise: Noise, horizon: float) -> PiecewiseMean:
    """Of min(time, `horizon`), which is taken as linear between the knots and some further times."""
    times = horizon * np.append(1e-3, np.arange(1, _TIME_PIECES + 1)) ** 2 / _TIME_PIECES**2
    knots = transformation.knots
    axis = np.union1d(-np.log(times), knots[(-np.log(horizon) < knots) & (knots < -np.log(times[0]))])
    return PiecewiseMean(noise, transformation.to_latent(axis), np.exp(-axis), np.zeros(2))
