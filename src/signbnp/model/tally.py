"""A tally is all that the similarity needs to know of a set of rows, as one vector that adds up."""

from dataclasses import dataclass

import numpy as np

from signbnp.numerics.lanes import padded
from signbnp.table.arrays import Covariates

SIZE = 0  # where a tally keeps its number of rows


@dataclass(frozen=True)
class TallyLayout:
    """The size; per continuous column the count, sum and sum of squares of w - mu0; per categorical column
    the count; per level the count. Missing values are in none of them.
    """

    n_continuous: int
    n_levels: tuple[int, ...]
    mu0: float

    @property
    def level_start(self) -> np.ndarray:
        """Where each categorical column's levels begin, and where the last one's end."""
        return 1 + 3 * self.n_continuous + len(self.n_levels) + np.cumsum([0, *self.n_levels], dtype=np.int64)

    @property
    def width(self) -> int:
        return padded(int(self.level_start[-1]))

    def centred(self, covariates: Covariates) -> Covariates:
        """The covariates as kernels take them."""
        return Covariates(
            np.ascontiguousarray(covariates.continuous - self.mu0, dtype=np.float64),
            np.ascontiguousarray(covariates.categorical, dtype=np.int32),
        )

    def tally(self, covariates: Covariates, group: np.ndarray, n_groups: int) -> np.ndarray:
        """One tally for each group of rows."""
        p, level_start = self.n_continuous, self.level_start
        tallies = np.zeros((n_groups, self.width))
        tallies[:, SIZE] = np.bincount(group, minlength=n_groups)
        for j, values in enumerate(covariates.continuous.T):
            known = ~np.isnan(values)
            for power in range(3):
                terms = (values[known] - self.mu0) ** power
                tallies[:, 1 + power * p + j] = np.bincount(group[known], terms, n_groups)
        for j, codes in enumerate(covariates.categorical.T):
            known, n_levels = codes >= 0, self.n_levels[j]
            cells = np.bincount(
                group[known] * np.int64(n_levels) + codes[known], minlength=n_groups * n_levels
            )
            tallies[:, level_start[j] : level_start[j + 1]] = cells.reshape(n_groups, n_levels)
            tallies[:, 1 + 3 * p + j] = np.bincount(group[known], minlength=n_groups)
        return tallies

    def counts(self, tallies: np.ndarray) -> np.ndarray:
        return tallies[:, 1 : 1 + self.n_continuous]

    def incomplete(self, tallies: np.ndarray) -> np.ndarray:
        """Which continuous columns miss a value in any of the sets."""
        return np.asarray((self.counts(tallies) < tallies[:, [SIZE]]).any(axis=0))

    def moments(self, tallies: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Means and standard deviations of the continuous columns; NaN where a set has no value."""
        p = self.n_continuous
        with np.errstate(invalid="ignore", divide="ignore"):
            mean, square = (tallies[:, 1 + k * p : 1 + (k + 1) * p] / self.counts(tallies) for k in (1, 2))
        return mean + self.mu0, np.sqrt(np.maximum(square - mean**2, 0))

    def level_counts(self, tallies: np.ndarray, column: int) -> np.ndarray:
        return tallies[:, self.level_start[column] : self.level_start[column + 1]]


def sum_by(group: np.ndarray, values: np.ndarray, n_groups: int) -> np.ndarray:
    """Add up the entries of `values` along its first axis, by group."""
    sums = np.zeros((n_groups, *values.shape[1:]))
    order = np.argsort(group, kind="stable")
    present, first = np.unique(group[order], return_index=True)
    sums[present] = np.add.reduceat(values[order], first, dtype=np.float64)
    return sums
