"""Find the best way to split one component in two. Many starts make the answer all but free of chance.

Short runs of EM choose the starts that go on (Biernacki, Celeux and Govaert, 2003), and the steps are
over-relaxed (Salakhutdinov and Roweis, 2003).
"""

from typing import NamedTuple

import numpy as np

from signbnp.components.constants import LEAST_SIZE, OVERRELAXATION, SEARCH_ROWS
from signbnp.components.densities import normal_natural_parameters
from signbnp.components.starts import initial_splits, most_uneven_split
from signbnp.components.variational_em import SoftPartition, Split, entropy
from signbnp.model.suffstat import SIZE

_SIGNS = np.array([0.5, -0.5])[:, None, None]


class Schedule(NamedTuple):
    stages: tuple[tuple[int, int], ...]  # on the trial rows: EM iterations, after which so many starts go on
    last_iterations: int  # on all rows


THOROUGH = Schedule(((3, 8), (7, 3)), 7)
QUICK = Schedule(((3, 1),), 3)


def _signed_responsibilities(sides: np.ndarray) -> np.ndarray:
    return 2 * sides.astype(np.float32) - 1


class _TwoPartEM:
    """EM for two parts of some rows, from many starts at once, in single precision.

    `signed` is [start, row]: a row's responsibility in the first part less that in the second.
    `parts` is [part, start, entry]: the two parts' sufficient statistics.
    """

    def __init__(self, partition: SoftPartition, rows: np.ndarray, weight: np.ndarray) -> None:
        self.partition, self.rows, self.weight = partition, rows.astype(np.float32), weight.astype(np.float32)
        self.half = (self.weight @ self.rows).astype(np.float64) / 2
        similarity, at = partition.similarity, partition.similarity.at
        self.floor = np.zeros(len(self.half))  # rounding must not make a count negative
        self.floor[: at.total], self.floor[at.total : at.observed] = 1e-9, -np.inf
        # A level's probability is its count over its column's, each with the prior's pseudocounts.
        padding = np.ones(len(self.half) - at.levels - len(similarity.level_weight))
        self.pseudocounts = np.concatenate([similarity.concentration, similarity.level_weight, padding])
        self.power = np.where(np.arange(at.observed, len(self.half)) < at.levels, -1, 1).astype(np.float32)

    def parts(self, signed: np.ndarray) -> np.ndarray:
        """The M step."""
        return np.maximum(self.half + _SIGNS * ((signed * self.weight) @ self.rows), self.floor)

    def _half_log_odds(self, parts: np.ndarray) -> np.ndarray:
        """[start, entry]: times a row's sufficient statistics, half its log odds of the first part."""
        similarity, difference = self.partition.similarity, np.zeros(parts.shape[1:], np.float32)
        at, both = similarity.at, parts.reshape(-1, parts.shape[2])
        counts = parts[:, :, at.observed :] + self.pseudocounts
        difference[:, at.observed :] = np.log(counts[0] / counts[1], dtype=np.float32) * self.power
        difference[:, SIZE] = np.log(parts[0, :, SIZE] / parts[1, :, SIZE])
        if similarity.dimension:
            normal = normal_natural_parameters(similarity, both)
            difference[:, at.known : at.observed] = normal[: len(difference)] - normal[len(difference) :]
        return difference / 2

    def run_em(self, parts: np.ndarray, n_iter: int) -> tuple[np.ndarray, np.ndarray]:
        """`signed` and `parts` after `n_iter` iterations.

        EM is slow, so every other step is over-relaxed. The plain one after it undoes any overshoot.
        """
        odds = self._half_log_odds(parts)
        for done in range(1, n_iter):
            before, odds = odds, self._half_log_odds(self.parts(np.tanh(odds @ self.rows.T)))
            if done % 2 and done < n_iter - 1:
                odds = before + OVERRELAXATION * (odds - before)
        signed = np.tanh(odds @ self.rows.T)
        return signed, self.parts(signed)

    def best(self, signed: np.ndarray, parts: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        """By their gain in the lower bound. Starts that have come to the same gain go on as one."""
        if len(signed) == 1:
            return signed, parts
        responsibilities = np.float32(0.5) + _SIGNS.astype(np.float32) * signed
        logs = np.log(np.maximum(responsibilities, 1e-30))
        entropies = -(responsibilities * logs @ self.weight).sum(axis=0)
        own = self.partition.log_potentials(parts.reshape(-1, parts.shape[2])).reshape(2, -1).sum(axis=0)
        lower_bounds = np.where(parts[:, :, SIZE].min(axis=0) >= LEAST_SIZE, own + entropies, -np.inf)
        shortfall = np.round(lower_bounds.max(initial=-1e15) - lower_bounds)
        best = np.unique(shortfall, return_index=True)[1][:count]
        return signed[best], parts[:, best]


def _evaluate_split(
    partition: SoftPartition, members: np.ndarray, rows: np.ndarray, both: np.ndarray
) -> Split | None:
    """In double precision, since gains are small differences of large sums."""
    parts = both @ rows
    if parts[:, SIZE].min() < LEAST_SIZE:
        return None
    suffstats, signs = np.vstack([parts, parts.sum(axis=0)]), np.array([1, 1, -1])
    fit = signs @ partition.similarity.log_g(suffstats)
    rest = partition.prior.log_cohesion(suffstats[:, SIZE]) + entropy(np.vstack([both, both.sum(axis=0)]))
    gain = fit + signs @ rest + partition.log_opening_odds[len(partition)]
    return Split(float(gain), float(fit), members, both)


def best_split(
    partition: SoftPartition, responsibilities: np.ndarray, schedule: Schedule, rng: np.random.Generator
) -> Split | None:
    """Of the component with these responsibilities. The partition's rows must be in random order."""
    similarity, members = partition.similarity, np.flatnonzero(responsibilities > 0.05)
    if (weight := responsibilities[members]).sum() < 3 * LEAST_SIZE:
        return None
    rows = partition.rows if len(members) == len(responsibilities) else partition.rows[members]
    full = _TwoPartEM(partition, rows, weight)
    is_large = len(rows) > SEARCH_ROWS // 2
    trial = _TwoPartEM(partition, rows[: SEARCH_ROWS // 2], weight[: SEARCH_ROWS // 2]) if is_large else full
    parts = trial.parts(_signed_responsibilities(initial_splits(similarity, trial.rows, rng)))
    for n_iter, n_kept in schedule.stages:
        parts = trial.best(*trial.run_em(parts, n_iter), n_kept)[1]
    # A rare group may hardly show among the trial rows.
    if is_large and similarity.dimension and schedule is THOROUGH:
        rarest = _signed_responsibilities(most_uneven_split(similarity, full.rows)[None])
        parts = np.concatenate([parts, full.parts(rarest)], axis=1)
    signed = full.best(*full.run_em(parts, schedule.last_iterations), 1)[0]
    return _evaluate_split(partition, members, rows, (0.5 + _SIGNS[:, 0] * signed[0]) * weight)
