"""What all shards of a fit have in common, and the records in which data travels to them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from signbnp.errors import InputError
from signbnp.model.curves import Pilot, fit_pilot
from signbnp.model.quadratic import expand
from signbnp.model.tally import TallyLayout
from signbnp.sampler.shard import Model
from signbnp.sign.settings import Settings
from signbnp.table.arrays import Covariates
from signbnp.table.encoding import Encoding

PILOT_ROWS = 50_000
BLOCK_ROWS = 20_000
MAX_COEFFICIENTS = 2_000
MAX_MAGNITUDE = 1e12


class Stream(IntEnum):
    """What a stream of random numbers is for."""

    PILOT, SHARDING, SAMPLING = range(3)


def row_type(encoding: Encoding) -> np.dtype:
    p, q = len(encoding.continuous_names), len(encoding.categorical_names)
    return np.dtype(
        [("item", "i8"), ("continuous", "f8", (p,)), ("categorical", "i4", (q,)), ("outcome", "i1")]
    )


def as_records(encoding: Encoding, covariates: Covariates, outcome: np.ndarray | None) -> np.ndarray:
    too_large = (np.abs(covariates.continuous) > MAX_MAGNITUDE).any(axis=0)
    if too_large.any():
        name = encoding.continuous_names[int(too_large.argmax())]
        raise InputError(
            f"Column {name!r} has values beyond {MAX_MAGNITUDE:g}. Rescale it, or set standardize=True."
        )
    records = np.zeros(covariates.n_rows, row_type(encoding))
    records["continuous"], records["categorical"] = covariates
    records["outcome"] = 0 if outcome is None else outcome
    return records


def covariates_of(records: np.ndarray) -> Covariates:
    return Covariates(records["continuous"], records["categorical"])


@dataclass(frozen=True)
class Problem:
    settings: Settings
    encoding: Encoding
    seed: int
    n_rows: int
    pilot: Pilot | None = None
    total_gram: np.ndarray | None = None  # see OutcomeSummaries
    total_shift: np.ndarray | None = None

    def rng(self, stream: Stream, run: int = 0, step: int = 0, shard: int = 0) -> np.random.Generator:
        """Numbers that depend on where they are used, and never on who gets there first."""
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(stream, run, step, shard)))

    def model(self, *, with_outcome: bool = True) -> Model:
        """A Bernoulli outcome with its Beta(1/2, 1/2) prior integrated out is one more categorical column."""
        s = self.settings
        n_levels = tuple(int(n) for n in self.encoding.n_levels)
        n_levels += (2,) if with_outcome and s.outcome_model == "bernoulli" else ()
        layout = TallyLayout(len(self.encoding.continuous_names), n_levels, s.mu0)
        tau_beta = None if isinstance(s.tau_beta, str) else s.tau_beta
        return Model(s.partition_prior, layout, s.v0, s.a_lambda, s.b_lambda, tau_beta)

    def design(self, records: np.ndarray) -> np.ndarray:
        return self.encoding.design(covariates_of(records))

    @property
    def summary_type(self) -> np.dtype:
        d = len(self.encoding.design_names) if self.settings.has_probit else 0
        height = len(self.pilot.coef) if self.pilot and self.settings.shares_curves else d
        width = self.model().layout.width
        return np.dtype(
            [("item", "i8"), ("tally", "f8", (width,)), ("gram", "f8", (height, d)), ("shift", "f8", (d,))]
        )


def pose_problem(
    settings: Settings, encoding: Encoding, seed: int, n_rows: int, blocks: Callable[[], Iterator[np.ndarray]]
) -> Problem:
    """`blocks` yields the rows in order, BLOCK_ROWS at a time. At most PILOT_ROWS are held at once."""
    problem = Problem(settings, encoding, seed, n_rows)
    if settings.has_probit and len(encoding.design_names) > MAX_COEFFICIENTS:
        raise InputError(
            f"The probit would have {len(encoding.design_names):,} coefficients, and the limit is "
            f"{MAX_COEFFICIENTS:,}. Group rare levels, ignore columns, or set outcome_model='bernoulli'."
        )
    if not (settings.shares_curves or (settings.has_probit and settings.merge == "summary")):
        return problem
    chosen = np.zeros(n_rows, dtype=bool)
    chosen[problem.rng(Stream.PILOT).choice(n_rows, min(n_rows, PILOT_ROWS), replace=False)] = True
    sample = np.concatenate(
        [block[chosen[k * BLOCK_ROWS : (k + 1) * BLOCK_ROWS]] for k, block in enumerate(blocks())]
    )
    pilot = fit_pilot(encoding, problem.design(sample), sample["outcome"])
    if not (settings.shares_curves and settings.merge == "summary"):
        return replace(problem, pilot=pilot)
    gram, shift = np.zeros((len(pilot.coef),) * 2), np.zeros(len(pilot.coef))
    for block in blocks():
        basis = pilot.basis.matrix(problem.design(block))
        _, slope, weight = expand(basis @ pilot.coef, block["outcome"])
        shift += slope @ basis
        basis *= np.sqrt(weight)[:, None]
        gram += basis.T @ basis
    return replace(problem, pilot=pilot, total_gram=gram, total_shift=shift)
