"""What the sampler is given: a model, a chain's length, and the items of one shard."""

from dataclasses import dataclass

import numpy as np

from signbnp.model.curves import Pilot
from signbnp.model.partition import PartitionPrior
from signbnp.model.tally import TallyLayout
from signbnp.table.arrays import Covariates


@dataclass(frozen=True)
class Model:
    prior: PartitionPrior
    layout: TallyLayout
    v0: float
    a_lambda: float
    b_lambda: float
    tau_beta: float | None  # None: learned, with heavy tails


@dataclass(frozen=True)
class Schedule:
    n_iter: int
    n_burn: int
    thin: int
    split_merge: int = 0  # proposals per iteration

    @property
    def n_kept(self) -> int:
        return len(range(self.n_burn, self.n_iter, self.thin))


@dataclass(frozen=True)
class OutcomeRows:
    """The probit's rows, sorted by item."""

    design: np.ndarray
    outcome: np.ndarray
    offset: np.ndarray


@dataclass(frozen=True)
class OutcomeSummaries:
    """Item i's log-likelihood is taken as shift[i]'beta - beta' gram[i] beta / 2.

    Where the curves are shared, each `gram` goes on with a row for each of their terms, and `total_gram` and
    `total_shift` expand the log-likelihood of all rows in the shared coefficients, around the pilot's.
    """

    gram: np.ndarray
    shift: np.ndarray
    total_gram: np.ndarray | None = None
    total_shift: np.ndarray | None = None


@dataclass(frozen=True)
class Shard:
    tally: np.ndarray  # of each item
    single_rows: Covariates | None  # the rows themselves, if each item is one
    outcome: OutcomeRows | OutcomeSummaries | None
    shared: Pilot | None = None  # if given, the shared curves are sampled too, from this start
