"""An outcome's values, whose type tells their family.

Classes are integer codes, with -1 for unknown. Measurements and counts are floats, with NaN for unknown.
Survival has two columns of floats: the time, and 1 for an event or 0 for a censored time.
"""

import numpy as np


def strata_of(values: np.ndarray) -> np.ndarray:
    """Each row's group in a stratified split: its class, its event or 0, and -1 if it is unknown."""
    if values.dtype.kind != "f":
        return values.astype(np.int8, copy=False)
    if values.ndim == 1:
        return -np.isnan(values).astype(np.int8)
    return np.where(np.isnan(values).any(axis=1), -1, values[:, 1]).astype(np.int8)


def is_known(values: np.ndarray) -> np.ndarray:
    """By row."""
    if values.dtype.kind != "f":
        return values >= 0
    return ~np.isnan(values) if values.ndim == 1 else ~np.isnan(values).any(axis=1)
