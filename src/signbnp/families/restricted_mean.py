"""The restricted mean time, E min(T, horizon), as a function of the linear predictor."""

import numpy as np
from scipy.special import ndtr

from signbnp.families.transformation import Transformation

_STEP, _REACH = 0.05, 7.0  # of the grid, in standard deviations of the noise
_EARLIEST = 1e-9  # as a share of the horizon


class RestrictedMeanTable:
    """The area under the survival curve up to the horizon, on a grid of predictors."""

    def __init__(self, transformation: Transformation, horizon: float) -> None:
        first, last = transformation.to_latent(-np.log(horizon * np.array([1, _EARLIEST])))
        count = int(np.clip((last - first + 2 * _REACH) / _STEP, 2, 20_000))
        self.grid, noise = first - _REACH + _STEP * np.arange(count), _STEP * np.arange(-140, 141)
        latent = self.grid[0] + noise[0] + _STEP * np.arange(count + len(noise) - 1)
        time = np.exp(-transformation.to_axis(np.maximum(latent, first)))
        self.means = np.convolve(time, ndtr(noise + _STEP / 2) - ndtr(noise - _STEP / 2), "valid")

    def __call__(self, location: np.ndarray) -> np.ndarray:
        return np.interp(location, self.grid, self.means)
