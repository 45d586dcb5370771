"""The posterior predictive of new rows, draw by draw."""

import math
from collections.abc import Iterator

import numpy as np

from signbnp.model.affinity import Affinity, build_affinity, set_cluster, weigh_row
from signbnp.model.similarity import Similarity, build_similarity
from signbnp.model.tally import SIZE
from signbnp.numerics.jit import entry
from signbnp.numerics.lanes import WIDTH, padded
from signbnp.numerics.linear import dot
from signbnp.numerics.random import exponentiate
from signbnp.sampler.draws import Draws
from signbnp.sampler.shard import Model
from signbnp.table.arrays import Covariates

_NEGLIGIBLE = 1e-12  # of the heaviest cluster's weight


@entry
def _weigh_rows(
    s: Similarity,
    affinity: Affinity,
    sigma: float,
    tallies: np.ndarray,
    log_opening_odds: float,
    covariates: Covariates,
    weights: np.ndarray,
) -> None:
    """Each row's probability of joining each cluster of `tallies`, whose last is a new one's empty tally."""
    count = (len(tallies) + WIDTH - 1) // WIDTH * WIDTH
    for cluster in range(count):
        if cluster < len(tallies):
            set_cluster(s, affinity, cluster, tallies[cluster])
        else:
            affinity.tally[cluster // WIDTH, SIZE, cluster % WIDTH] = 0.0
    new = len(tallies) - 1
    affinity.tally[new // WIDTH, SIZE, new % WIDTH] = 2.0  # any size will do: its weight is replaced below
    for i in range(len(weights)):
        row = weights[i]
        weigh_row(s, affinity, sigma, covariates.continuous[i], covariates.categorical[i], -1, count, row)
        row[new] += log_opening_odds - math.log(2.0 - sigma)
        scale = 1.0 / exponentiate(row, count, row)
        for cluster in range(count):
            row[cluster] *= scale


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
            if weights[i, cluster] < _NEGLIGIBLE:
                continue
            if cluster < len(coef):
                predictor = offset[i] + dot(design[i], coef[cluster])
            else:  # a new cluster's coefficients are integrated over their prior
                variance = 1.0
                for j in range(len(new_variance)):
                    variance += design[i, j] ** 2 * new_variance[j]
                predictor = offset[i] / math.sqrt(variance)
            probability += weights[i, cluster] * 0.5 * math.erfc(-predictor / math.sqrt(2.0))
        out[i] = probability


class Allocator:
    """The probabilities with which given rows would join the clusters of a partition."""

    def __init__(self, model: Model, tallies: np.ndarray, covariates: Covariates, most_clusters: int) -> None:
        layout = model.layout
        self.sigma, self.empty = float(model.prior.sigma), np.zeros((1, layout.width))
        incomplete = layout.incomplete(tallies)
        # Rows with new gaps take one logarithm per column. Doing so for all rows would be slow, and doing
        # so by batch would make a row's last digits depend on its neighbours.
        has_gap = np.isnan(covariates.continuous[:, ~incomplete]).any(axis=1)
        self.parts = []
        for rows, gaps in (
            (np.flatnonzero(~has_gap), incomplete),
            (np.flatnonzero(has_gap), incomplete | True),
        ):
            if len(rows):
                similarity = build_similarity(layout, model.v0, model.a_lambda, model.b_lambda, gaps, 1024)
                affinity = build_affinity(similarity, most_clusters + 1)
                self.parts.append((rows, similarity, affinity, layout.centred(covariates.take(rows))))
        self.n_rows = covariates.n_rows

    def weights(self, tallies: np.ndarray, log_opening_odds: float) -> np.ndarray:
        """[row, cluster]; the new cluster follows the others, and zeros fill up the lanes."""
        tallies = np.vstack([tallies, self.empty])
        weights = np.empty((self.n_rows, padded(len(tallies))))
        for rows, similarity, affinity, covariates in self.parts:
            part = weights if len(self.parts) == 1 else weights[rows]
            _weigh_rows(similarity, affinity, self.sigma, tallies, float(log_opening_odds), covariates, part)
            if part is not weights:
                weights[rows] = part
        return weights


def predictive_draws(
    model: Model,
    draws: Draws,
    log_opening_odds: np.ndarray,
    covariates: Covariates,
    design: np.ndarray,
    offsets: Iterator[np.ndarray],
) -> Iterator[np.ndarray]:
    """For each draw in turn, P(z = 1 | x) of every row. `offsets` gives the shared curves' part likewise."""
    first, spare_columns = draws.first, padded(design.shape[1]) - design.shape[1]
    allocator = Allocator(model, draws.tallies, covariates, int(np.diff(first).max()))
    design = np.ascontiguousarray(np.pad(design, ((0, 0), (0, spare_columns))), dtype=np.float32)
    coef = np.ascontiguousarray(np.pad(draws.coef, ((0, 0), (0, spare_columns))), dtype=np.float32)
    weighed = b""
    for t, offset in zip(range(len(draws.traces)), offsets, strict=False):
        clusters = slice(first[t], first[t + 1])
        tally_of = draws.tally_of[clusters]
        if tally_of.tobytes() != weighed:  # frozen items often stay put from one draw to the next
            weights = allocator.weights(draws.tallies[tally_of], log_opening_odds[len(tally_of)])
            weighed = tally_of.tobytes()
        probability = np.empty(len(design))
        _mix(weights, design, offset, coef[clusters], draws.new_variance[t], probability)
        yield probability
