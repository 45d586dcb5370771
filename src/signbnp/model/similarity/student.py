"""The log density of a Student t is constant + power * log(1 + stretch * distance).

A cluster keeps those three numbers twice: for another cluster's row, and for one of its own, left out.
"""

import numpy as np

from signbnp.numerics.jit import inline
from signbnp.numerics.lanes import Lanes, filled, where

JOIN, STAY = 0, 3  # where each three begin


@inline
def set_student(numbers: np.ndarray, case: int, constant: float, stretch: float, power: float) -> None:
    numbers[case], numbers[case + 1], numbers[case + 2] = constant, stretch, power


@inline
def student(numbers: np.ndarray, own: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The constant, stretch and power for each row."""
    is_own = own > 0.0
    return (
        where(is_own, filled(own, numbers[STAY]), numbers[JOIN]),
        where(is_own, filled(own, numbers[STAY + 1]), numbers[JOIN + 1]),
        where(is_own, filled(own, numbers[STAY + 2]), numbers[JOIN + 2]),
    )
