"""What all shards of a fit have in common."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from signbnp.errors import InputError
from signbnp.families import BINARY, OutcomeKind
from signbnp.model.curves import Pilot
from signbnp.model.similarity import Similarity
from signbnp.model.similarity.independent import Independent
from signbnp.model.tally import TallyLayout
from signbnp.numerics.pool import side_by_side
from signbnp.sampler.given import Model
from signbnp.sign.outcome_models import OutcomeModel, outcome_model_of
from signbnp.sign.records import BLOCK_ROWS, covariates_of
from signbnp.sign.settings import Settings
from signbnp.table.arrays import Covariates
from signbnp.table.encoding import Encoding

if TYPE_CHECKING:
    from signbnp.clusters.cluster_pilot import ClusterPilot
    from signbnp.families.outcome_pilot import OutcomePilot
    from signbnp.terms.pilot import TermsPilot

PILOT_ROWS = 50_000
MAX_COEFFICIENTS = 2_000  # in each cluster, without shared terms

Blocks = Callable[[], Iterator[np.ndarray]]


class Stream(IntEnum):
    """What a stream of random numbers is for."""

    PILOT, SHARDING, SAMPLING, TERMS, CLUSTERS, FEATURES = range(6)


@dataclass(frozen=True)
class Problem:
    settings: Settings
    encoding: Encoding
    seed: int
    n_rows: int
    pilot: Pilot | None = None  # see `model.curves`
    shared: "TermsPilot | None" = None
    clusters: "ClusterPilot | None" = None  # under the default similarity
    outcome_pilot: "OutcomePilot | None" = None  # unless the outcome is binary
    kind: OutcomeKind = BINARY

    def rng(self, stream: Stream, run: int = 0, step: int = 0, shard: int = 0) -> np.random.Generator:
        """Numbers that depend on where they are used, and never on who gets there first."""
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(stream, run, step, shard)))

    def terms_rng(self, regression: int = 0) -> np.random.Generator:
        return self.rng(Stream.TERMS, step=regression)

    def pilot_sample(self, blocks: Blocks) -> np.ndarray:
        return _sample(blocks, self.n_rows, PILOT_ROWS, self.rng(Stream.PILOT))

    @property
    def outcome_model(self) -> OutcomeModel:
        return outcome_model_of(self.settings.outcome_model, self.kind)

    @property
    def layout(self) -> TallyLayout:
        n_levels = tuple(int(n) for n in self.encoding.n_levels)
        return TallyLayout(len(self.encoding.continuous_names), n_levels, self.settings.mu0 or 0.0)

    @property
    def similarity(self) -> Similarity:
        """Of the covariates alone."""
        if self.clusters:
            return self.clusters.mixture.similarity
        s = vars(self.settings)
        return Independent(self.layout, s["v0"], s["a_lambda"], s["b_lambda"])

    def features(self, covariates: Covariates, rng: np.random.Generator | None = None) -> Covariates:
        """The rows as the similarity takes them: with `rng` to learn from, and without it to be weighed."""
        return self.clusters.rows(covariates, rng) if self.clusters else covariates

    @property
    def model(self) -> Model:
        s = self.settings
        tau_beta = None if self.learns_tau else 1.0 if isinstance(s.tau_beta, str) else s.tau_beta
        return Model(s.partition_prior, self.outcome_model.similarity(self.similarity), tau_beta)

    @property
    def learns_tau(self) -> bool:
        return self.outcome_model.has_regression and self.settings.tau_beta == "auto"

    @property
    def shared_terms(self) -> tuple["TermsPilot", ...]:
        """Of each regression, if there are any."""
        if self.shared:
            return (self.shared,)
        return self.outcome_pilot.terms if self.outcome_pilot and self.settings.shared_curves else ()

    @property
    def widths(self) -> list[int]:
        """How many coefficients of its own a cluster has in each regression."""
        deviating = [len(terms.deviating) for terms in self.shared_terms]
        return deviating or [len(self.encoding.design_names)] * self.outcome_model.n_regressions

    @property
    def summary_heights(self) -> list[int]:
        return [len(terms.deviating) + len(terms.coef) for terms in self.shared_terms] or self.widths

    @property
    def n_coefficients(self) -> int:
        return sum(self.widths)

    @property
    def merges_summaries(self) -> bool:
        """Whether steps after the first do without rows."""
        return self.settings.merge == "summary" or not self.outcome_model.has_regression

    def design(self, records: np.ndarray) -> np.ndarray:
        return self.encoding.design(covariates_of(records))

    @property
    def summary_type(self) -> np.dtype:
        d, gram = self.n_coefficients, (sum(self.summary_heights), max(self.widths, default=0))
        width = self.model.similarity.width
        return np.dtype(
            [("item", "i8"), ("tally", "f8", (width,)), ("gram", "f8", gram), ("shift", "f8", (d,))]
        )


def _sample(blocks: Blocks, n_rows: int, most: int, rng: np.random.Generator) -> np.ndarray:
    chosen = np.zeros(n_rows, dtype=bool)
    chosen[rng.choice(n_rows, min(n_rows, most), replace=False)] = True
    return np.concatenate(
        [block[chosen[k * BLOCK_ROWS : (k + 1) * BLOCK_ROWS]] for k, block in enumerate(blocks())]
    )


def pose_problem(
    settings: Settings, encoding: Encoding, seed: int, n_rows: int, blocks: Blocks, kind: OutcomeKind = BINARY
) -> Problem:
    """`blocks` yields the rows in order, BLOCK_ROWS at a time. At most PILOT_ROWS are held at once."""
    problem = Problem(settings, encoding, seed, n_rows, kind=kind)
    problem.outcome_model.check(blocks)
    if problem.n_coefficients > MAX_COEFFICIENTS and not settings.shared_curves:
        raise InputError(
            f"The probit would have {problem.n_coefficients:,} coefficients, and the limit is "
            f"{MAX_COEFFICIENTS:,}. Group rare levels, ignore columns, or set shared_curves=True."
        )
    with_pilots = partial(problem.outcome_model.with_pilots, problem, blocks)
    if settings.similarity != "auto":
        return with_pilots()
    clusters, problem = side_by_side(partial(_fit_clusters, problem, blocks), with_pilots)
    return replace(problem, clusters=clusters)


def _fit_clusters(problem: Problem, blocks: Blocks) -> "ClusterPilot":
    from signbnp.clusters.cluster_pilot import (  # the published model is spared it
        SAMPLE_ROWS,
        fit_cluster_pilot,
    )

    settings, rng = problem.settings, problem.rng(Stream.CLUSTERS)
    sample = covariates_of(_sample(blocks, problem.n_rows, SAMPLE_ROWS, rng))
    return fit_cluster_pilot(
        settings.partition_prior, sample, problem.encoding.n_levels, settings.n_clusters, rng
    )
