"""A soft partition of a sample, improved by variational EM under the PPMx prior.

Its `bound` is a lower bound on the evidence: the log prior of the components' tallies, plus the entropy of
the rows' shares.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from signbnp.components.densities import Mixture, normalise
from signbnp.components.hyperparameters import relearn
from signbnp.model.partition import PartitionPrior
from signbnp.model.similarity.correlated import Correlated
from signbnp.model.tally import SIZE

LEAST_SIZE = 1.5  # rows; a smaller component is dropped
_SETTLED = 2e-3  # the share of rows that a pass may still move


def entropy(shares: np.ndarray) -> np.ndarray:
    """Summed over the last axis."""
    return -np.einsum("...i,...i->...", shares, np.log(shares + 1e-300))


class Split(NamedTuple):
    gain: float  # in the bound
    fit: float  # in log g alone
    members: np.ndarray  # the component's rows
    shares: np.ndarray  # [part, member]
    finalists: np.ndarray  # [part, start, entry]: the tallies of the starts that reached the search's end

    @property
    def overlap(self) -> float:
        return float(self.shares[0] @ self.shares[1] / self.shares.sum(axis=1).min())


@dataclass(frozen=True)
class SoftPartition:
    prior: PartitionPrior
    similarity: Correlated
    rows: np.ndarray  # their tallies
    shares: np.ndarray  # [component, row]
    unmade: tuple[Split, ...] = ()  # found for earlier components of these rows, which need no new search

    def __len__(self) -> int:
        return len(self.shares)

    @cached_property
    def tallies(self) -> np.ndarray:
        return self.shares @ self.rows

    @property
    def mixture(self) -> Mixture:
        return Mixture(self.similarity, self.tallies)

    @cached_property
    def opening(self) -> np.ndarray:
        return self.prior.log_opening_odds(max(len(self.rows), len(self) + 2), len(self) + 1)

    def potentials(self, tallies: np.ndarray) -> np.ndarray:
        return self.similarity.log_g(tallies) + self.prior.log_cohesion(tallies[:, SIZE])

    @cached_property
    def bound(self) -> float:
        return float(
            self.potentials(self.tallies).sum() + entropy(self.shares).sum() + self.opening[: len(self)].sum()
        )

    def _slopes(self, tallies: np.ndarray) -> np.ndarray:
        large = tallies[:, SIZE] >= min(LEAST_SIZE, tallies[:, SIZE].max())
        return Mixture(self.similarity, tallies[large]).slopes()

    def following(self, tallies: np.ndarray) -> "SoftPartition":
        """The rows' shares in the components of `tallies`."""
        return replace(self, shares=normalise(self._slopes(tallies) @ self.rows.T, axis=0))

    def relearned(self) -> "SoftPartition":
        learned = replace(self, similarity=relearn(self.similarity, self.tallies))
        vars(learned)["tallies"] = self.tallies
        return learned

    def settled(self, passes: int) -> "SoftPartition":
        """The passes are in single precision, which halves their time."""
        rows, tallies, shares = self.rows.astype(np.float32), self.tallies, self.shares
        for left in reversed(range(passes)):
            before, shares = shares, normalise(self._slopes(tallies).astype(np.float32) @ rows.T, axis=0)
            if not left or (
                len(shares) == len(before) and np.abs(shares - before).sum() < _SETTLED * len(rows)
            ):
                break
            tallies = (shares @ rows).astype(np.float64)
        shares = shares.astype(np.float64)
        return replace(self, shares=shares / shares.sum(axis=0))

    def merged(self) -> "SoftPartition":
        """Merge pairs, each component at most once, wherever that raises the bound."""
        first, second = np.triu_indices(len(self), 1)
        own = self.potentials(self.tallies)
        gain = self.potentials(self.tallies[first] + self.tallies[second]) - own[first] - own[second]
        gain -= self.opening[len(self) - 1]
        hopeful = np.argsort(-gain, kind="stable")[: min(np.count_nonzero(gain > 0), 3 * len(self))]
        spread = entropy(self.shares)
        for pair in hopeful:  # the entropy can only fall, and costs a pass over the rows
            a, b = first[pair], second[pair]
            gain[pair] += entropy(self.shares[a] + self.shares[b]) - spread[a] - spread[b]
        shares, kept, touched = self.shares.copy(), np.ones(len(self), dtype=bool), set[int]()
        for pair in sorted(hopeful[gain[hopeful] > 0], key=lambda pair: -gain[pair]):
            a, b = first[pair], second[pair]
            if not {a, b} & touched:
                shares[a], kept[b], touched = shares[a] + shares[b], False, touched | {a, b}
        return replace(self, shares=shares[kept]) if touched else self

    def improved(self, passes: int) -> "SoftPartition":
        """Settle, relearn and merge until nothing merges."""
        current = self.relearned().settled(passes).relearned()
        while (merged := current.merged()) is not current:
            current = merged.settled(passes // 2).relearned()
        return current
