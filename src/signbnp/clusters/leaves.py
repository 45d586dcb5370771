"""Split an initial mixture's components into leaves, and build the tree over them.

Leaves let a tree be cut finer than the data asks. Those that the evidence calls for also start the sampler.
The others come from principal direction divisive partitioning (Boley, 1998).
"""

from dataclasses import dataclass, replace

import numpy as np

from signbnp.clusters.constants import FEWEST_LEAVES, MOST_SPLIT_COMPONENTS
from signbnp.clusters.joining import Forest, join_by_least_loss, membership
from signbnp.clusters.tree import Tree, ordered_splits
from signbnp.components.densities import Mixture, normalise
from signbnp.components.search import split_greedily
from signbnp.components.splitting import QUICK
from signbnp.components.variational_em import SoftPartition, entropy
from signbnp.model.similarity.correlated import Correlated
from signbnp.table.arrays import Covariates


@dataclass(frozen=True)
class Leaves:
    similarity: Correlated
    coarse: np.ndarray  # the sufficient statistics of the initial mixture's components
    fine: np.ndarray  # and of the leaves
    parent: np.ndarray  # each leaf's component

    def probabilities(self, rows: Covariates) -> np.ndarray:
        """[row, leaf]. The initial mixture decides between its components, and the leaves only within one."""
        both = Mixture(self.similarity, np.vstack([self.coarse, self.fine])).log_weights(rows)
        coarse, fine = np.split(both.T.copy(), [len(self.coarse)])
        for component, responsibility in enumerate(normalise(coarse, axis=0)):
            own = self.parent == component
            fine[own] = responsibility * normalise(fine[own], axis=0)
        return fine.T


def _bisected(partition: SoftPartition, count: int) -> tuple[SoftPartition, list[int]]:
    """Bisect the widest component across its principal direction, until there are `count`."""
    points, responsibilities, chosen = (
        partition.similarity.points(partition.rows),
        list(partition.responsibilities),
        list[int](),
    )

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

    cuts = [widest_cut(own) for own in responsibilities] if len(responsibilities) < count else []
    while (
        len(responsibilities) < count
        and cuts[widest := int(np.argmax([width for width, _ in cuts]))][0] > 1e-9
    ):
        own, side = responsibilities[widest], cuts[widest][1]
        responsibilities[widest] = own * side
        responsibilities.append(own * ~side)
        cuts[widest] = widest_cut(responsibilities[widest])
        cuts.append(widest_cut(responsibilities[-1]))
        chosen.append(widest)
    return replace(partition, responsibilities=np.array(responsibilities)), chosen


def _evidence(leaves: SoftPartition, sides: np.ndarray) -> np.ndarray:
    def lower_bounds(groups: np.ndarray) -> np.ndarray:
        return leaves.log_potentials(groups @ leaves.suffstats) + entropy(groups @ leaves.responsibilities)

    return (
        lower_bounds(sides[:, 0])
        + lower_bounds(sides[:, 1])
        - lower_bounds(sides[:, 0] | sides[:, 1])
        + leaves.log_opening_odds[1]
    )


def grow_tree(
    initial_mixture: SoftPartition, groupings: list[np.ndarray], fewest_leaves: int, rng: np.random.Generator
) -> tuple[Leaves, Tree, SoftPartition]:
    """Also the components that the evidence calls for. The tree's stability is left unmeasured.

    `groupings` label the components, each more coarsely than the one before. The last are the clusters.
    """
    components, steps = split_greedily(
        initial_mixture, MOST_SPLIT_COMPONENTS, lambda split, _: split.gain, QUICK, rng
    )
    leaves, bisected = _bisected(components, max(fewest_leaves, FEWEST_LEAVES))
    divided, parent = [component for component, _ in steps] + bisected, list(range(len(initial_mixture)))
    for leaf in divided:
        parent.append(parent[leaf])
    forest = Forest.of_leaves(len(leaves))
    node_of = list(forest.roots)
    for leaf in reversed(divided):  # the last division made the last leaf
        forest.join(forest.roots.index(node_of[leaf]), forest.roots.index(node_of.pop()))
        node_of[leaf] = forest.roots[-1]
    for labels in groupings:
        for group in membership(labels[parent]) > 0:
            join_by_least_loss(forest, leaves.similarity.log_g, leaves.suffstats, group)
    n_supported = len(forest.roots) - 1
    join_by_least_loss(forest, leaves.similarity.log_g, leaves.suffstats)
    sides = ordered_splits(forest, leaves.similarity.log_g, leaves.suffstats, n_supported)
    unknown = np.full((len(sides), 2), np.nan)
    tree = Tree(sides, np.arange(len(sides)) < n_supported, _evidence(leaves, sides), unknown)
    return (
        Leaves(initial_mixture.similarity, initial_mixture.suffstats, leaves.suffstats, np.array(parent)),
        tree,
        components,
    )
