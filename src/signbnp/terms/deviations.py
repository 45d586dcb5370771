"""The few columns of the linear design on which a component may deviate from the shared terms."""

import numpy as np

from signbnp.table.arrays import Covariates
from signbnp.table.encoding import Encoding
from signbnp.terms.axes import values_of
from signbnp.terms.catalogue import Family, Terms
from signbnp.terms.constants import MOST_DEVIATIONS

VALUE, MISSING = -2, -1


def design_sources(encoding: Encoding) -> np.ndarray:
    """For each of `design_names` after the intercept: its column, and its level, VALUE or MISSING."""
    p, columns = len(encoding.continuous), encoding.continuous + encoding.categorical
    sources = [(j, VALUE) for j in range(p)]
    sources += [(p + j, level) for j, count in enumerate(encoding.n_levels) for level in range(1, count)]
    sources += [(j, MISSING) for j, column in enumerate(columns) if column.n_missing]
    return np.array(sources, dtype=np.int64).reshape(-1, 2)


def deviation_design(encoding: Encoding, covariates: Covariates, chosen: np.ndarray) -> np.ndarray:
    """`encoding.design(covariates)[:, chosen]`, without the other columns. The intercept is the first."""
    design, p = np.ones((covariates.n_rows, len(chosen)), dtype=np.float32), len(encoding.continuous)
    for place, (column, level) in enumerate(design_sources(encoding)[chosen[1:] - 1], 1):
        values = values_of(covariates, column)
        unknown = np.isnan(values) if column < p else values < 0
        if level == MISSING:
            design[:, place] = unknown
        elif level == VALUE:
            design[:, place] = np.where(unknown, encoding.continuous[column].fill, values)
        else:
            counts = encoding.categorical[column - p].counts
            design[:, place] = np.where(unknown, counts[level] / sum(counts), values == level)
    return design


def as_shared(terms: Terms, encoding: Encoding, chosen: np.ndarray) -> np.ndarray:
    """[shared coefficient, deviation]: the change of the shared terms that a deviation of all rows equals."""
    change = np.zeros((terms.size, len(chosen)))
    change[0, 0] = 1
    for place, (column, level) in enumerate(design_sources(encoding)[chosen[1:] - 1].tolist(), 1):
        if level == VALUE:
            if np.isfinite(terms.spread[column]):
                change[[0, 1 + column], place] = terms.centre[column], terms.spread[column]
            continue
        for term, own in terms.by_columns.get((column,), []):
            if term.family != Family.LEVELS:
                continue
            axis = term.axes[0]
            heights = np.eye(1, axis.n_slots, axis.n_slots - 1 if level == MISSING else axis.knots[level])[0]
            if axis.is_plain:
                change[own, place] = heights
            else:
                used = axis.root.any(axis=1)
                fit = np.linalg.lstsq(
                    np.column_stack([np.ones(axis.n_slots), axis.root])[used], heights[used]
                )[0]
                change[0, place], change[own, place] = fit[0], fit[1:]
    return change


def choose_deviations(
    encoding: Encoding, covariates: Covariates, strength: np.ndarray, most: int = MOST_DEVIATIONS
) -> np.ndarray:
    """Those of the strongest columns. A column's levels and gaps share its strength by their frequencies.

    A column of negative strength is left out.
    """
    (column, level), p = design_sources(encoding).T, len(encoding.continuous)
    share = np.ones(len(column))
    for j in np.unique(column[level != VALUE]):
        values, own = values_of(covariates, j), (column == j) & (level != VALUE)
        codes = 1 - np.isnan(values) if j < p else values + 1
        frequency = np.bincount(codes, minlength=level[own].max() + 2)[level[own] + 1] / len(codes)
        share[own] = np.sqrt(2 * np.minimum(frequency, 1 - frequency))  # one, for half of the rows
    order = np.argsort(-strength[column] * share, kind="stable")
    return np.append(0, 1 + np.sort(order[strength[column[order]] >= 0][: most - 1]))
