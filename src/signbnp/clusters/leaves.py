"""Divide an outline's components into cells, the leaves of the tree, and build the tree over them.

Cells let a tree be cut finer than the data asks. Those that the evidence calls for also start the sampler.
"""

from dataclasses import dataclass, replace

import numpy as np

from signbnp.clusters.joining import Forest, join_by_least_loss
from signbnp.clusters.lumps import join_lumps
from signbnp.clusters.tree import Tree, ordered_splits
from signbnp.components.densities import Mixture, normalise
from signbnp.components.search import divide
from signbnp.components.soft import SoftPartition, entropy
from signbnp.components.splitting import QUICK
from signbnp.model.similarity.correlated import Correlated
from signbnp.table.arrays import Covariates

MOST_COMPONENTS = 24
FEWEST_CELLS = 20


@dataclass(frozen=True)
class Cells:
    similarity: Correlated
    coarse: np.ndarray  # the tallies of the outline's components
    fine: np.ndarray  # and of the cells
    parent: np.ndarray  # each cell's component

    def probabilities(self, rows: Covariates) -> np.ndarray:
        """[row, cell]. The outline decides between its components, and the cells only within one."""
        both = Mixture(self.similarity, np.vstack([self.coarse, self.fine])).log_weights(rows)
        coarse, fine = np.split(both.T.copy(), [len(self.coarse)])
        for component, chance in enumerate(normalise(coarse, axis=0)):
            own = self.parent == component
            fine[own] = chance * normalise(fine[own], axis=0)
        return fine.T


def _halved(partition: SoftPartition, count: int) -> tuple[SoftPartition, list[int]]:
    """Halve the widest component across its main direction, until there are `count`."""
    points, shares, chosen = partition.similarity.points(partition.rows), list(partition.shares), list[int]()

    def widest_cut(own: np.ndarray) -> tuple[float, np.ndarray]:
        members = np.flatnonzero(own > 0.5)[:1000]
        if len(members) < 2 or not points.shape[1]:
            return 0.0, own > 0
        centred = points[members] - (centre := points[members].mean(axis=0))
        direction = centred[np.argmax((centred**2).sum(axis=1))]
        for _ in range(8):
            direction = centred.T @ (centred @ direction / (np.linalg.norm(direction) + 1e-300))
        return float(
            np.linalg.norm(direction) * own.sum() / len(members)
        ), points @ direction > centre @ direction

    cuts = [widest_cut(own) for own in shares] if len(shares) < count else []
    while len(shares) < count and cuts[widest := int(np.argmax([width for width, _ in cuts]))][0] > 1e-9:
        own, side = shares[widest], cuts[widest][1]
        shares[widest] = own * side
        shares.append(own * ~side)
        cuts[widest] = widest_cut(shares[widest])
        cuts.append(widest_cut(shares[-1]))
        chosen.append(widest)
    return replace(partition, shares=np.array(shares)), chosen


def _evidence(cells: SoftPartition, sides: np.ndarray) -> np.ndarray:
    def worth(groups: np.ndarray) -> np.ndarray:
        return cells.potentials(groups @ cells.tallies) + entropy(groups @ cells.shares)

    return worth(sides[:, 0]) + worth(sides[:, 1]) - worth(sides[:, 0] | sides[:, 1]) + cells.opening[1]


def grow_tree(
    outline: SoftPartition, n_ordered: int, fewest_cells: int, rng: np.random.Generator
) -> tuple[Cells, Tree, SoftPartition]:
    """Also the components that the evidence calls for. The tree's stability is left unmeasured.

    The first `n_ordered` categorical features are numbers.
    """
    components, steps = divide(outline, MOST_COMPONENTS, lambda split, _: split.gain, QUICK, rng)
    cells, halved = _halved(components, max(fewest_cells, FEWEST_CELLS))
    divided, parent = [component for component, _ in steps] + halved, list(range(len(outline)))
    for cell in divided:
        parent.append(parent[cell])
    forest = Forest.of_leaves(len(cells))
    node_of = list(forest.roots)
    for cell in reversed(divided):  # the last division made the last cell
        forest.join(forest.roots.index(node_of[cell]), forest.roots.index(node_of.pop()))
        node_of[cell] = forest.roots[-1]
    join_lumps(forest, cells, n_ordered)
    n_supported = len(forest.roots) - 1
    join_by_least_loss(forest, cells.similarity.log_g, cells.tallies)
    sides = ordered_splits(forest, cells.similarity.log_g, cells.tallies, n_supported)
    unknown = np.full((len(sides), 2), np.nan)
    tree = Tree(sides, np.arange(len(sides)) < n_supported, _evidence(cells, sides), unknown)
    return Cells(outline.similarity, outline.tallies, cells.tallies, np.array(parent)), tree, components
