"""Find the columns that only recode another, as an age band does age, or a region the town.

A mixture would explain their exact dependence by a component for each value, and those would lie well apart.
"""

import numpy as np

from signbnp.components.constants import LEAST_SURPRISE, MOST_COMPARED, MOST_LEVELS, SEARCH_ROWS
from signbnp.table.arrays import Covariates


def _count_values(table: np.ndarray) -> np.ndarray:
    return 1 + (np.diff(np.sort(table, axis=0), axis=0) > 0).sum(axis=0)


def _functions_of(
    values: np.ndarray, others: np.ndarray, are_numbers: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Which of `others` are constant where `values` is, and which also follow its order. NaN is missing.

    A number follows it by only rising or only falling, and levels by each making one run.
    """
    known = ~np.isnan(values)
    order = np.argsort(values, kind="stable")[: known.sum()]
    steps, is_tie = np.diff(others[order], axis=0), np.diff(values[order]) == 0
    rises, falls, compared = steps > 0, steps < 0, ~np.isnan(steps)
    # The rows are in random order, so this is the chance that two of them differ.
    chance = (np.abs(np.diff(others, axis=0)) > 0).mean(axis=0)
    is_constant = ~(rises | falls)[is_tie].any(axis=0) & np.isnan(others[~known]).all(axis=0)
    in_order = np.where(
        are_numbers,
        ~(rises.any(axis=0) & falls.any(axis=0)),
        (rises | falls).sum(axis=0) < _count_values(others),
    )
    return (
        is_constant & (chance * compared[is_tie].sum(axis=0) > LEAST_SURPRISE),
        is_constant & in_order & (chance * compared.sum(axis=0) > LEAST_SURPRISE),
    )


def without_recodes(sample: Covariates) -> Covariates:
    """With those columns made missing. `sample` must be in random order.

    Of two columns the finer stays, unless it is a code with more values than a feature has levels.
    """
    rows, p = sample.take(slice(SEARCH_ROWS)), sample.continuous.shape[1]
    table = np.hstack([rows.continuous, np.where(rows.categorical < 0, np.nan, rows.categorical)])
    n_values, columns = _count_values(table), np.arange(table.shape[1])
    if np.count_nonzero(n_values > 1) > MOST_COMPARED:
        return sample
    dropped, is_coarse = np.zeros(len(columns), dtype=bool), n_values <= MOST_LEVELS
    for column in np.argsort(-n_values, kind="stable")[: np.count_nonzero(n_values > 1)]:
        if dropped[column]:
            continue
        others = np.flatnonzero(~dropped & (n_values > 1) & (columns != column))
        by_ties, by_order = _functions_of(table[:, column], table[:, others], others < p)
        by_order &= column < p
        if is_coarse[column]:
            dropped[others[by_ties | by_order]] = True
        elif (by_ties & ~by_order & is_coarse[others]).any():
            dropped[column] = True
        else:
            dropped[others[by_order]] = True
    return Covariates(
        np.where(dropped[:p], np.nan, sample.continuous), np.where(dropped[p:], -1, sample.categorical)
    )
