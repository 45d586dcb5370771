"""Sample the curves that all clusters share, with the clusters' deviations integrated out.

A curve and a deviation can stand in for each other, so updating one given the other would crawl.
"""

import numpy as np

from signbnp.model.curves import Pilot
from signbnp.model.quadratic import ceiling_forms, quadratic_ceilings
from signbnp.sampler.shard import OutcomeRows, OutcomeSummaries
from signbnp.sampler.state import Chain

_BLOCK = 8192  # rows that are widened to double precision at a time


class SharedCurves:
    def __init__(self, pilot: Pilot, data: OutcomeRows | OutcomeSummaries, chain: Chain, seed: int) -> None:
        self.pilot, self.data, self.chain = pilot, data, chain
        self.rng = np.random.default_rng(seed)
        self.coef, self.group_precision = pilot.coef.copy(), pilot.group_precision.copy()
        self.dimension = len(pilot.coef) - len(pilot.basis.column)
        if isinstance(data, OutcomeRows):
            starts = range(0, len(data.design), _BLOCK)
            blocks = (pilot.basis.matrix(data.design[start : start + _BLOCK]) for start in starts)
            self.gram = sum(block.T @ block for block in blocks)
        else:
            assert data.total_gram is not None
            self.gram, self.forms = data.total_gram, ceiling_forms(data.gram[:, : self.dimension])

    def update(self) -> None:
        """Must come between the chain's collapsed moves and its draw of the deviations."""
        d, coefficients = self.dimension, self.chain.coefficients
        live = np.flatnonzero(self.chain.clusters.n_items)
        cross, shift = coefficients.gram[live, :, :d], coefficients.shift[live, :d]
        own = cross[:, :d].copy()
        own[:, range(d), range(d)] += coefficients.local_precision[live, :d] / coefficients.tau[0]
        whiten = np.linalg.inv(np.linalg.cholesky(own))
        explained = (whiten @ cross.transpose(0, 2, 1)).reshape(-1, len(self.coef))
        # The Schur complement of the deviations, in the joint precision of the change and the deviations.
        ridge = self.pilot.basis.ridge(self.group_precision)
        precision = self.gram - explained.T @ explained + np.diag(ridge + 1e-12 * np.diag(self.gram))
        pull = self._shift() - ridge * self.coef - explained.T @ (whiten @ shift[:, :, None]).ravel()
        noise = np.linalg.cholesky(precision) @ self.rng.standard_normal(len(pull))
        change = np.linalg.solve(precision, pull + noise)
        self.coef = self.coef + change
        coefficients.shift[live, :d] -= change @ cross
        self._pass_to_items()
        self._update_variances()

    def _shift(self) -> np.ndarray:
        """The log-likelihood's gradient in the shared coefficients, with every deviation at zero."""
        if isinstance(self.data, OutcomeSummaries):
            return self.data.total_shift - self.gram @ (self.coef - self.pilot.coef)
        residual = self.chain.rows.residual[: len(self.data.design)].astype(np.float32)
        live = self.chain.clusters.n_items > 0
        linear = self.chain.coefficients.shift[live, : self.dimension].sum(axis=0)
        return np.append(linear, residual @ self.chain.probit.curves)

    def _pass_to_items(self) -> None:
        d, rows, probit = self.dimension, self.chain.rows, self.chain.probit
        if isinstance(self.data, OutcomeSummaries):
            rows.piece_shift[:, :d] = self.data.shift - (self.coef - self.pilot.coef) @ self.data.gram
            probit.ceiling[:] = quadratic_ceilings(self.forms, rows.piece_shift[:, :d])
        else:
            coef = self.coef.astype(np.float32)
            rows.offset[: len(rows.design)] = self.data.design @ coef[:d] + probit.curves @ coef[d:]

    def _update_variances(self) -> None:
        basis = self.pilot.basis
        if len(basis.family) == 0:
            return
        shape, rate = basis.rate_posterior(self.group_precision)
        family_rate = self.rng.gamma(shape, 1 / rate)[basis.family]
        sizes, squares = basis.by_group(np.ones_like(self.coef)), basis.by_group(self.coef**2)
        self.group_precision = self.rng.gamma(1 + sizes / 2, 1 / (family_rate + squares / 2))
