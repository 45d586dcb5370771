"""The posterior predictive of any family: under each draw, a row's latent normals are a mixture."""

from collections.abc import Callable, Iterator
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from signbnp.families.contrasts import class_probabilities
from signbnp.families.means import MeanTable
from signbnp.families.restricted_mean import RestrictedMeanTable
from signbnp.families.transformation import Transformation
from signbnp.numerics.lanes import pad
from signbnp.sampler.draws import Draws
from signbnp.sampler.predict import Allocator, list_pairs, locate_pairs
from signbnp.sign.problem import Problem, Stream
from signbnp.sign.regressions import regressions_of
from signbnp.table.arrays import Covariates

# Of a row's weight. A yes/no outcome's small probabilities are read on the probit scale, and need more.
_NEGLIGIBLE, _NEGLIGIBLE_IF_BINARY = 1e-5, 1e-12
_FEWEST_SAMPLES, _MOST_SAMPLES, _SAMPLES_IN_A_TAIL = 1_000, 20_000, 20
_SAMPLES_AT_A_TIME = 8_000_000
_GOLDEN = (5**0.5 - 1) / 2

Statistic = Callable[[int, np.ndarray], np.ndarray]  # from a draw's number and `Mixture.location`, by pair
Pairs = tuple[np.ndarray, np.ndarray, np.ndarray]  # each row's first pair; each pair's component and weight


class Mixture(NamedTuple):
    """Pairs of a row and a component that it may join, sorted by row."""

    first: np.ndarray  # each row's first pair
    weight: np.ndarray
    location: np.ndarray  # [pair, regression]: the linear predictors


class Predictive:
    def __init__(self, problem: Problem, draws: Draws) -> None:
        self.problem, self.draws, self.n_draws = problem, draws, len(draws.traces)
        self.family, self.regressions = problem.kind.family, regressions_of(problem, draws)

    @cached_property
    def _log_opening_odds(self) -> np.ndarray:
        """By a draw's number of components."""
        most = int(self.draws.trace("clusters").max())
        return self.problem.settings.partition_prior.log_opening_odds(self.problem.n_rows + 1, most)

    @cached_property
    def _coefficients(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """By regression: the components', and by draw a new component's.

        Those are one draw from their prior. A probit integrates them out instead.
        """
        variance = self.draws.new_variance
        new = np.sqrt(variance) * self.problem.rng(Stream.EB_FIT, step=1).normal(size=variance.shape)
        new = np.zeros((self.n_draws, self.draws.coef.shape[1])) if self.family == "binary" else new
        return [(pad(part.draws.coef), pad(new[:, part.own])) for part in self.regressions]

    @cached_property
    def transformations(self) -> list[Transformation]:
        """By draw. Without rows in the last step it is always the empirical-Bayes fit's."""
        outcome_fit, values = self.problem.outcome_fit, self.draws.own_parameters
        assert outcome_fit is not None and outcome_fit.transformation is not None
        return (
            [outcome_fit.transformation.at(each) for each in values]
            if values.size
            else [outcome_fit.transformation] * self.n_draws
        )

    @cached_property
    def means(self) -> list[MeanTable]:
        is_rounded, tables = self.family == "count", dict[bytes, MeanTable]()
        for transformation in self.transformations:
            if transformation.parameters.tobytes() not in tables:
                tables[transformation.parameters.tobytes()] = MeanTable(transformation, is_rounded=is_rounded)
        return [tables[transformation.parameters.tobytes()] for transformation in self.transformations]

    def expected(self, draw: int, location: np.ndarray) -> np.ndarray:
        """The `Statistic` that is predicted: a probability, that of each class, the mean, or the risk."""
        if self.family in ("normal", "count"):
            return self.means[draw](location)
        if self.family == "multiclass":
            assert self.problem.outcome_fit
            return class_probabilities(self.problem.outcome_fit.marks, location)
        if self.family == "ordinal":
            cuts = self.transformations[draw].cut_points - location
            # Each difference is taken in the nearer tail, which keeps small probabilities above zero.
            tails, above = np.copysign(ndtr(-np.abs(cuts)), cuts), ~np.signbit(cuts)
            return np.diff(above * 1.0, prepend=0, append=1) - np.diff(tails, prepend=0, append=0)
        return ndtr(location) if self.family == "binary" else location

    def linear_predictor(self, draw: int, location: np.ndarray) -> np.ndarray:
        """The `Statistic` on the latent scale, with a value for each regression."""
        return location

    def survival(self, times: np.ndarray) -> Statistic:
        """The probability that the event comes after each of `times`."""
        with np.errstate(divide="ignore"):
            axis = -np.log(np.asarray(times, np.float64))
        return lambda draw, location: ndtr(self.transformations[draw].to_latent(axis) - location)

    def restricted_mean(self, horizon: float) -> Statistic:
        """The mean time without the event, up to a positive `horizon`. It keeps its tables, so reuse it."""
        table = cache(lambda draw: RestrictedMeanTable(self.transformations[draw], horizon))
        return lambda draw, location: table(draw)(location)

    def _pairs(self, covariates: Covariates) -> Iterator[Pairs]:
        """By draw, as `list_pairs` has them."""
        problem, draws, first, weighed = self.problem, self.draws, self.draws.first, b""
        most, sigma = int(np.diff(first).max()), problem.settings.partition_prior.sigma
        allocator = Allocator(problem.similarity, sigma, draws.suffstats, problem.features(covariates), most)
        negligible = _NEGLIGIBLE_IF_BINARY if self.family == "binary" else _NEGLIGIBLE
        starts, room = np.zeros(covariates.n_rows + 1, np.int64), covariates.n_rows * (most + 1)
        component, weight = np.empty(room, np.int32), np.empty(room)
        for t in range(self.n_draws):
            suffstat_of = draws.suffstat_of[first[t] : first[t + 1]]
            if suffstat_of.tobytes() != weighed:  # frozen items often stay put from one draw to the next
                weights = allocator.by_cluster(
                    draws.suffstats[suffstat_of], self._log_opening_odds[len(suffstat_of)]
                )
                list_pairs(weights, negligible, starts, component, weight)
                weighed = suffstat_of.tobytes()
            yield starts, component[: starts[-1]], weight[: starts[-1]]

    def _mixtures(self, covariates: Covariates, pairs: Iterator[Pairs] | None = None) -> Iterator[Mixture]:
        first, designs = (
            self.draws.first,
            [pad(part.design(covariates), np.float32) for part in self.regressions],
        )
        offsets = [part.shared_predictor(covariates) for part in self.regressions]
        for t, (starts, component, weight) in enumerate(pairs or self._pairs(covariates)):
            location = np.empty((len(designs), len(weight)))
            for design, offset, (coef, new), out in zip(
                designs, offsets, self._coefficients, location, strict=True
            ):
                every = np.vstack([coef[first[t] : first[t + 1]], new[t]])
                locate_pairs(starts, component, design, every, offset[t], out)
            if self.family == "binary":
                variance, last = self.draws.new_variance[t], starts[1:] - 1
                rows = np.flatnonzero(component[last] == first[t + 1] - first[t])
                location[0, last[rows]] /= np.sqrt(
                    1 + designs[0][rows, : len(variance)].astype(np.float64) ** 2 @ variance
                )
            yield Mixture(starts[:-1], weight, location.T)

    def by_draw(self, covariates: Covariates, statistic: Statistic) -> Iterator[np.ndarray]:
        """[row, value]: the statistic's mean over the components."""
        for t, (first, weight, location) in enumerate(self._mixtures(covariates)):
            yield np.add.reduceat(weight[:, None] * statistic(t, location), first)

    def given_components(
        self, covariates: Covariates, components: np.ndarray, statistic: Statistic
    ) -> np.ndarray:
        """[draw, row, value], with each row held in `components[draw, row]`.

        Components are numbered as in `Draws.labels`. The number after a draw's last is a new component.
        """
        counts, n = np.diff(self.draws.first)[:, None], covariates.n_rows
        if components.shape != (self.n_draws, n) or ((components < 0) | (components > counts)).any():
            raise ValueError("components must name one of each draw's components for each row.")
        starts, weight = np.arange(n + 1), np.ones(n)
        pairs = ((starts, np.ascontiguousarray(each, np.int32), weight) for each in components)
        mixtures = enumerate(self._mixtures(covariates, pairs))
        return np.stack([statistic(t, mixture.location) for t, mixture in mixtures])

    def each_draw(self, covariates: Covariates, statistic: Statistic) -> np.ndarray:
        return np.stack(list(self.by_draw(covariates, statistic)))

    def mean(self, covariates: Covariates, statistic: Statistic) -> np.ndarray:
        return np.asarray(sum(self.by_draw(covariates, statistic))) / self.n_draws

    def quantiles(self, covariates: Covariates, levels: list[float]) -> np.ndarray:
        """[row, level], on the transformation's axis. All rows take one lattice of noises and components."""
        wanted = np.clip(_SAMPLES_IN_A_TAIL / min(*levels, 1 - max(levels)), _FEWEST_SAMPLES, _MOST_SAMPLES)
        count = self.n_draws * -(-int(wanted) // self.n_draws)
        if covariates.n_rows > (step := max(1, _SAMPLES_AT_A_TIME // count)):
            parts = (
                covariates.take(slice(start, start + step)) for start in range(0, covariates.n_rows, step)
            )
            return np.concatenate([self.quantiles(part, levels) for part in parts])
        order = np.argsort(np.arange(self.n_draws) * 2**0.5 % 1)
        lattice = np.arange(count).reshape(-1, self.n_draws).T[order] + 0.5
        samples, rows = np.empty((covariates.n_rows, *lattice.shape)), np.arange(covariates.n_rows)[:, None]
        for t, (_, weight, location) in enumerate(self._mixtures(covariates)):
            pair = np.searchsorted(np.cumsum(weight)[:-1], rows + lattice[t] * _GOLDEN % 1)
            samples[:, t] = self.transformations[t].to_axis(location[pair, 0] + ndtri(lattice[t] / count))
        return np.quantile(samples.reshape(len(rows), count), levels, axis=1, method="inverted_cdf").T
