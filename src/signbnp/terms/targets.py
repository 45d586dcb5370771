"""The log-likelihood in the shared coefficients and the components' deviations, from rows or summaries."""

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from signbnp.numerics.pool import in_order
from signbnp.terms.basis import Basis
from signbnp.terms.curvature import Curvature, curvature_of
from signbnp.terms.evidence import Likelihood
from signbnp.terms.pilot import TermsPilot

_MOST_STORED_CELLS = 20_000_000


class Point(NamedTuple):
    loglik: float
    slope: np.ndarray  # in the shared coefficients
    own_slope: np.ndarray  # [component, deviation]
    for_items: np.ndarray  # what the sampler of the items needs to know: rows' offsets, or summaries' shifts
    by_row: np.ndarray | None = None  # predictor, slope and curvature


class Target(Protocol):
    n_cells: int  # of the rows, that an evaluation reads
    curvature: Curvature  # in the shared coefficients; it and the next two only precondition

    def arrange(self, label: np.ndarray, coupled: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Take each item's component, counted from 0. Returns two curvatures: [component, deviation,
        deviation] and [coupled component, shared coefficient, deviation]."""

    def evaluate(self, coef: np.ndarray, deviations: np.ndarray) -> Point: ...

    def expand_around(self, points: list[Point]) -> None:
        """Fit the quadratic approximation to these draws."""

    def pull(self) -> tuple[np.ndarray, np.ndarray]:
        """That approximation's slopes at zero."""


def _sum_by(label: np.ndarray, values: np.ndarray) -> np.ndarray:
    members = sparse.csr_array((np.ones(len(label)), (label, np.arange(len(label)))))
    return (members @ values.reshape(len(label), -1)).reshape(-1, *values.shape[1:])


def _by_part(design: np.ndarray, part: np.ndarray) -> sparse.csr_array:
    """The design of all parts' deviations, side by side."""
    n, d = design.shape
    columns = (d * part[:, None] + np.arange(d)).astype(np.int32).ravel()
    first = d * np.arange(n + 1, dtype=np.int32 if n * d < 2**31 else np.int64)
    return sparse.csr_array((design.ravel(), columns, first), shape=(n, d * (part.max() + 1)))


class RowsTarget:
    def __init__(
        self,
        basis: Basis,
        design: np.ndarray,
        likelihood_of: Callable[[slice], Likelihood],
        sizes: np.ndarray,
        coef: np.ndarray,
    ) -> None:
        self.basis, self.design, self.likelihood_of = basis, design.astype(np.float64), likelihood_of
        self.item, self.n_cells = np.repeat(np.arange(len(sizes)), sizes), basis.n_cells
        # Few items keep their sums. Single rows are quicker to add up anew.
        cells = len(sizes) * basis.terms.size * design.shape[1]
        self.keeps_sums = 8 * len(sizes) <= len(design) and cells <= _MOST_STORED_CELLS
        predictor = basis.times(coef)
        self.coef, self.offset = coef, predictor
        self._expand(predictor, *likelihood_of(slice(None))(predictor)[1:])

    def _expand(self, predictor: np.ndarray, slope: np.ndarray, weight: np.ndarray) -> None:
        self.curvature, self.response = curvature_of(self.basis, weight), slope + weight * predictor
        self.weighted = self.design * weight[:, None]
        if self.keeps_sums:
            self.own = self._own(_by_part(self.design, self.item))
            self.cross = self.basis.transposed_by_part(self.weighted, self.item, len(self.own))

    def _own(self, by_part: sparse.csr_array) -> np.ndarray:
        return (by_part.T @ self.weighted).reshape(-1, *self.design.shape[1:] * 2)

    def expand_around(self, points: list[Point]) -> None:
        self._expand(*np.mean([point.by_row for point in points if point.by_row is not None], axis=0))

    def arrange(self, label: np.ndarray, coupled: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        self.by_component = _by_part(self.design, label[self.item])
        self.transposed = self.by_component.T
        if self.keeps_sums:
            return _sum_by(label, self.own), _sum_by(label, self.cross)[coupled]
        place = np.full(label.max() + 1, len(coupled))
        place[coupled] = np.arange(len(coupled))
        cross = self.basis.transposed_by_part(self.weighted, place[label[self.item]], len(coupled) + 1)
        return self._own(self.by_component), cross[:-1]

    def evaluate(self, coef: np.ndarray, deviations: np.ndarray) -> Point:
        """Chunk by chunk there and back, so that the basis is fetched from memory once."""
        basis, by_row, prepared = self.basis, np.empty((3, self.basis.n_rows)), None
        if not np.array_equal(coef, self.coef):  # a trajectory mostly starts where the last one ended
            self.coef, self.offset, prepared = coef, np.empty(basis.n_rows), basis.prepare(coef)
        by_row[0] = self.by_component @ deviations.ravel()

        def visit(rows: slice) -> np.ndarray:
            if prepared:
                self.offset[rows] = basis.rows_times(prepared, rows)
            by_row[0, rows] += self.offset[rows]
            with np.errstate(over="ignore", invalid="ignore"):  # a trajectory that diverges is rejected
                loglik, by_row[1, rows], by_row[2, rows] = self.likelihood_of(rows)(by_row[0, rows])
                return np.append(loglik.sum(), basis.rows_transposed_times(by_row[1, rows], rows))

        sums = reduce(np.add, in_order(visit, basis.chunks))
        own_slope = (self.transposed @ by_row[1]).reshape(deviations.shape)
        return Point(float(sums[0]), basis.gather(sums[1:]), own_slope, self.offset, by_row)

    def pull(self) -> tuple[np.ndarray, np.ndarray]:
        own = (self.transposed @ self.response).reshape(-1, self.design.shape[1])
        return self.basis.transposed_times(self.response), own


class SummariesTarget:
    """Quadratic around the pilot. An item's `gram` is [deviation, then shared coefficient; deviation]."""

    n_cells = 0

    def __init__(self, pilot: TermsPilot, gram: np.ndarray, shift: np.ndarray) -> None:
        assert pilot.total_curvature is not None and pilot.total_slope is not None
        self.start, self.slope, self.curvature = pilot.coef, pilot.total_slope, pilot.total_curvature
        self.own, self.cross, self.shift = gram[:, : shift.shape[1]], gram[:, shift.shape[1] :], shift

    def expand_around(self, points: list[Point]) -> None:
        pass

    def arrange(self, label: np.ndarray, coupled: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        self.label, self.own_sums, self.cross_sums = (
            label,
            _sum_by(label, self.own),
            _sum_by(label, self.cross),
        )
        return self.own_sums, self.cross_sums[coupled]

    def evaluate(self, coef: np.ndarray, deviations: np.ndarray) -> Point:
        change = coef - self.start
        bent, item_shift = self.curvature.times(change), self.shift - change @ self.cross
        shift, own_bent = _sum_by(self.label, item_shift), np.einsum("cij,cj->ci", self.own_sums, deviations)
        loglik = change @ (self.slope - bent / 2) + np.vdot(deviations, shift - own_bent / 2)
        slope = self.slope - bent - np.einsum("cpd,cd->p", self.cross_sums, deviations)
        return Point(float(loglik), slope, shift - own_bent, item_shift)

    def pull(self) -> tuple[np.ndarray, np.ndarray]:
        at_zero = self.evaluate(np.zeros_like(self.start), np.zeros(self.own_sums.shape[:2]))
        return at_zero.slope, at_zero.own_slope
