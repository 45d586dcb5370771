"""Weights of the components for rows whose cluster is held at its draw.

Holding the component itself would miss an effect that components have absorbed, by being all treated or all
untreated, or by tiling a column's range. So a row stays among its drawn cluster's components, and the gate
weighs those anew at the column's new value.
"""

from collections.abc import Iterator

import numpy as np

from signbnp.sampler.predict import Allocator
from signbnp.sign.posterior import Posterior
from signbnp.sign.predictive import Pairs
from signbnp.table.arrays import Covariates

FREE = -1  # in place of a cluster: the row may join any component
_NEGLIGIBLE = 1e-3
_TINY = 1e-200  # keeps a cluster's weights from all being zero


class HeldClusters:
    def __init__(self, posterior: Posterior, positions: np.ndarray | None, cluster: np.ndarray) -> None:
        """`cluster` has the reported ones of the training rows at `positions`. Other rows have no draws."""
        self.problem, self.draws = posterior.problem, posterior.draws
        draws, self.count = posterior.draws, int(cluster.max()) + 1
        self._by_draw = np.split(draws.suffstat_of, draws.first[1:-1])
        self.drawn = np.full((len(draws.labels), len(cluster)), FREE, np.int16)  # [draw, row]
        table = np.zeros((len(draws.suffstats), self.count))
        items = None if positions is None or self.count == 1 else posterior.item_of_row[positions]
        if items is not None:
            for own, labels in zip(self._by_draw, draws.labels, strict=True):
                cells = labels[items].astype(np.int64) * self.count + cluster
                table[own] += np.bincount(cells, minlength=len(own) * self.count).reshape(len(own), -1)
        # A component belongs to the cluster of most of its rows.
        self._cluster_of = table.argmax(axis=1)
        if items is not None:
            for drawn, own, labels in zip(self.drawn, self._by_draw, draws.labels, strict=True):
                drawn[:] = self._cluster_of[own][labels[items]]

    def pairs(self, covariates: Covariates, held: np.ndarray) -> Iterator[Pairs]:
        """`held[draw, row]` is a cluster, or in all draws FREE."""
        problem, draws, n = self.problem, self.draws, covariates.n_rows
        sigma, most = problem.settings.partition_prior.sigma, max(map(len, self._by_draw))
        allocator = Allocator(problem.similarity, sigma, draws.suffstats, problem.features(covariates), most)
        is_free, weighed = held[0] == FREE, b""
        is_visited = np.stack([(held == cluster).any(axis=0) | is_free for cluster in range(self.count)], 1)
        for own, now in zip(self._by_draw, held, strict=True):
            if own.tobytes() != weighed:
                gate = allocator.weights(draws.suffstats[own], -np.inf)[:, : len(own)] + _TINY
                cluster, weighed = self._cluster_of[own], own.tobytes()
                together = cluster == cluster[:, None]
                share = gate / np.where(is_free[:, None], 1.0, gate @ together)
                share *= (share > _NEGLIGIBLE * min(1, 100 / len(own))) & is_visited[:, cluster]
                row, component = np.nonzero(share)
                whole = np.where(is_free[:, None], share.sum(axis=1, keepdims=True), share @ together)
                weight, starts = (
                    share[row, component] / whole[row, component],
                    np.searchsorted(row, range(n + 1)),
                )
                owner, component = (
                    np.where(is_free[row], FREE, cluster[component]),
                    component.astype(np.int32),
                )
            yield starts, component, weight * (owner == now[row])
