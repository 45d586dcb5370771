"""Sample the transformation in a chain over rows, with the latent normals integrated out.

A Hamiltonian step moves its shape, and a group move (Liu and Sabatti, 2000) rescales it and the coefficients.
"""

import math

import numpy as np

from signbnp.families.noise_moves import NoiseMoves
from signbnp.families.placement import Evaluation, Placement
from signbnp.families.transformation import Transformation
from signbnp.model.outcome.probit import ProbitRows
from signbnp.model.outcome.probit_kernels import ProbitState
from signbnp.numerics.definite import inverse_factor

_STRETCHES = 2  # proposals in each move
_ACCEPTANCE = 0.6
_REFIT_EVERY = 8  # moves in the burn-in, from one information to the next


class TransformationMoves:
    """An `OwnParameters`."""

    def __init__(
        self,
        placement: Placement,
        transformation: Transformation,
        noise_moves: NoiseMoves | None,
        rows: ProbitRows,
        state: ProbitState,
    ) -> None:
        assert rows.bounds is not None
        self.placement = self.unscaled = placement
        self.rows, self.state, self.noise_moves = rows, state, noise_moves
        self.bounds, self.latents, self.n_rows = rows.bounds, state.rows, rows.n_rows
        self.noise = noise_moves.values if noise_moves else np.zeros(0)
        self.has_rescaled_rows = self.has_new_noise = False
        self.angle, self.n_moves, self.colour = math.pi / 2, 0, np.zeros((0, 0))
        self._set_state(placement.evaluate(transformation, rows.offset), rows.offset)

    def _set_state(self, evaluation: Evaluation, offset: np.ndarray) -> None:
        self.transformation, self.values = evaluation.transformation, evaluation.transformation.parameters
        self.bounds[:], self.log_constant = evaluation.bounds, evaluation.log_constant
        self.latents.offset[: self.n_rows] = offset - evaluation.bounds[0]
        self.latents.width[: self.n_rows] = evaluation.bounds[1]

    def _hamiltonian_step(
        self, now: Evaluation, predictor: np.ndarray, rng: np.random.Generator, tuning: bool
    ) -> Evaluation:
        """One Hamiltonian step given the predictor. At a right angle it proposes Newton's approximation."""
        if not self.colour.size or self.has_new_noise or (tuning and self.n_moves % _REFIT_EVERY == 0):
            self.colour = inverse_factor(self.placement.precision(now)).T
        kick, before = math.tan(self.angle / 2), rng.standard_normal(len(self.values))
        momentum = before + kick * self.placement.gradient(now) @ self.colour
        step = math.sin(self.angle) * self.colour @ momentum
        tried, acceptance = (
            self.placement.evaluate(now.transformation.at(now.transformation.parameters + step), predictor),
            0.0,
        )
        if math.isfinite(tried.log_posterior):
            momentum += kick * self.placement.gradient(tried) @ self.colour
            acceptance = math.exp(
                min(
                    0.0, tried.log_posterior - now.log_posterior + (before @ before - momentum @ momentum) / 2
                )
            )
        if tuning:
            self.angle = min(math.pi / 2, self.angle * math.exp(0.3 * (acceptance - _ACCEPTANCE)))
        return tried if rng.random() < acceptance else now

    def _move_noise(
        self, squares: float, count: int, rng: np.random.Generator, progress: float
    ) -> tuple[float, np.ndarray | float]:
        """Returns the factor by which all is stretched, and that by which each row is scaled besides."""
        moves, latents, n = self.noise_moves, self.latents, self.n_rows
        self.has_new_noise = self.has_rescaled_rows = False
        if not moves or (moves.is_standard and not moves.is_due(progress)):
            return 1.0, 1.0
        assert self.rows.inverse_scale is not None
        before = self.rows.inverse_scale.copy()
        noise = (latents.residual[:n] + latents.offset[:n] - latents.sign[:n] * latents.margin[:n]) / before

        def log_prior(stretch: float) -> float:
            own = self.transformation.stretched(stretch).log_prior
            return own + count * stretch - math.exp(2 * stretch) * squares / 2

        if moves.is_due(progress):
            was_standard = moves.is_standard
            moves.choose(noise, progress, self.transformation.room)
            if was_standard and moves.is_standard:
                return 1.0, 1.0
            self.has_new_noise = True
            stretch, inverse_scale = moves.start(noise, self.transformation.room)
        else:
            stretch, inverse_scale = moves.move(noise, log_prior, rng)
        self.rows.rescale(self.state, inverse_scale)
        self.placement, self.noise = self.unscaled.scaled(inverse_scale), moves.values
        self.transformation, self.has_rescaled_rows = self.transformation.stretched(stretch), True
        return math.exp(stretch), inverse_scale / before

    def move(self, squares: float, count: int, rng: np.random.Generator, *, progress: float) -> float:
        """Given the predictor, the scale could hardly change, so the coefficients are rescaled with it."""
        n, edge = self.n_rows, self.bounds[0]
        with_noise, by_row = self._move_noise(squares, count, rng, progress)
        offset = (self.latents.offset[:n] + edge) * with_noise * by_row
        predictor = (self.placement.sign * self.latents.margin[:n] + edge) * with_noise * by_row
        now = self.placement.evaluate(self.transformation, predictor)
        squares *= 1.0 if self.has_new_noise else with_noise**2  # a new noise stretches the priors too
        now, factor = self._hamiltonian_step(now, predictor, rng, progress < 1), 1.0
        for _ in range(_STRETCHES):
            stretch = rng.standard_normal() * 2 / math.sqrt(n + count)
            wider = factor * math.exp(stretch)
            tried = self.placement.evaluate(now.transformation.stretched(stretch), wider * predictor)
            log_ratio = (
                tried.log_posterior
                - now.log_posterior
                + count * stretch
                - (wider**2 - factor**2) * squares / 2
            )
            if math.log1p(-rng.random()) < log_ratio:
                now, factor = tried, wider
        self.n_moves += 1
        self._set_state(now, factor * offset)
        return factor * with_noise
