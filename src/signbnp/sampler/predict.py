"""The posterior predictive of new rows, draw by draw."""

import math
from collections.abc import Iterator

import numpy as np

from signbnp.model.similarity import Similarity, SimilarityState, set_cluster, weigh_rows
from signbnp.model.tally import SIZE
from signbnp.numerics.jit import entry
from signbnp.numerics.lanes import BLOCK, filled, load_block, maximum, pad, padded, store, widened
from signbnp.numerics.linear import dot
from signbnp.numerics.special import exp
from signbnp.sampler.draws import Draws
from signbnp.table.arrays import Covariates

_NEGLIGIBLE = 1e-12  # of a row's weight


@entry
def _weigh_rows(
    similarity: SimilarityState,
    sigma: float,
    tallies: np.ndarray,
    log_opening_odds: float,
    values: np.ndarray,
    codes: np.ndarray,
    scratch: np.ndarray,
    weights: np.ndarray,
) -> None:
    """[cluster, row]: the probability of joining each cluster of `tallies`. The last is a new one."""
    new, nowhere = len(tallies) - 1, filled(load_block(scratch, 0), 0.0)
    for cluster, tally in enumerate(tallies):
        set_cluster(similarity, cluster, tally)
    log_opening_odds -= math.log(tallies[new, SIZE] - sigma)
    for block in range(len(values)):
        first, highest = block * BLOCK, nowhere - math.inf
        for cluster in range(len(tallies)):
            log_weight = weigh_rows(similarity, sigma, values, codes, block, cluster, nowhere)
            log_weight += log_opening_odds if cluster == new else 0.0
            store(scratch, cluster * BLOCK, log_weight)
            highest = maximum(log_weight, highest)
        whole = widened(nowhere)
        for cluster in range(len(tallies)):
            weight = exp(load_block(scratch, cluster * BLOCK) - highest)
            store(scratch, cluster * BLOCK, weight)
            whole += widened(weight)
        whole = 1.0 / whole
        for cluster in range(len(tallies)):
            store(weights, (cluster, first), widened(load_block(scratch, cluster * BLOCK)) * whole)


@entry
def _mix(
    weights: np.ndarray,
    design: np.ndarray,
    offset: np.ndarray,
    coef: np.ndarray,
    new_variance: np.ndarray,
    out: np.ndarray,
) -> None:
    for i in range(len(out)):
        probability = 0.0
        for cluster in range(len(coef) + 1):
            if weights[cluster, i] < _NEGLIGIBLE:
                continue
            if cluster < len(coef):
                predictor = offset[i] + dot(design[i], coef[cluster])
            else:  # a new cluster's coefficients are integrated over their prior
                variance = 1.0
                for j in range(len(new_variance)):
                    variance += design[i, j] ** 2 * new_variance[j]
                predictor = offset[i] / math.sqrt(variance)
            probability += weights[cluster, i] * 0.5 * math.erfc(-predictor / math.sqrt(2.0))
        out[i] = probability


class Allocator:
    """The probabilities with which given rows would join the clusters of a partition."""

    def __init__(
        self,
        similarity: Similarity,
        sigma: float,
        tallies: np.ndarray,
        covariates: Covariates,
        most_clusters: int,
    ) -> None:
        self.sigma, self.n_rows = float(sigma), covariates.n_rows
        self.parts = [
            (rows, state, similarity.for_kernels(covariates.take(rows), state))
            for rows, state in similarity.states_for(covariates, tallies, most_clusters + 1)
        ]

    def by_cluster(self, tallies: np.ndarray, log_opening_odds: float) -> np.ndarray:
        """[cluster, row], filled up to whole blocks. The new cluster follows the others."""
        slots = np.vstack([tallies, np.zeros(tallies.shape[1])])
        slots[-1, SIZE] = 2.0  # any size will do: the kernel replaces its factor
        weights = np.empty((len(slots), padded(self.n_rows, BLOCK)))
        for rows, state, (values, codes) in self.parts:
            part = weights if len(self.parts) == 1 else np.empty((len(slots), padded(len(rows), BLOCK)))
            scratch = np.empty(len(slots) * BLOCK, values.dtype)
            _weigh_rows(state, self.sigma, slots, float(log_opening_odds), values, codes, scratch, part)
            if part is not weights:
                weights[:, rows] = part[:, : len(rows)]
        return weights

    def weights(self, tallies: np.ndarray, log_opening_odds: float) -> np.ndarray:
        """The same by row and cluster."""
        return self.by_cluster(tallies, log_opening_odds)[:, : self.n_rows].T


def predictive_draws(
    similarity: Similarity,
    sigma: float,
    draws: Draws,
    log_opening_odds: np.ndarray,
    covariates: Covariates,
    design: np.ndarray,
    offsets: Iterator[np.ndarray],
) -> Iterator[np.ndarray]:
    """For each draw in turn, P(z = 1 | x) of every row. `offsets` gives the shared curves' part likewise."""
    first = draws.first
    allocator = Allocator(similarity, sigma, draws.tallies, covariates, int(np.diff(first).max()))
    design, coef = pad(design, np.float32), pad(draws.coef, np.float32)
    weighed = b""
    for t, offset in zip(range(len(draws.traces)), offsets, strict=False):
        clusters = slice(first[t], first[t + 1])
        tally_of = draws.tally_of[clusters]
        if tally_of.tobytes() != weighed:  # frozen items often stay put from one draw to the next
            weights = allocator.by_cluster(draws.tallies[tally_of], log_opening_odds[len(tally_of)])
            weighed = tally_of.tobytes()
        probability = np.empty(len(design))
        _mix(weights, design, offset, coef[clusters], draws.new_variance[t], probability)
        yield probability
