"""All that the default similarity learns from a sample of the rows, before any shard is run.

An initial mixture is fitted, its components are merged into clusters, and those clusters are checked against
the same two steps on halves of the sample.
"""

from dataclasses import dataclass, replace

import numpy as np

from signbnp.clusters.constants import (
    CERTAIN_JACCARD,
    HALF_ROWS,
    LEAST_ROWS,
    LEAST_SHARE,
    MOST_FIRST_COMPONENTS,
    SPARE_LEAVES,
)
from signbnp.clusters.joining import membership
from signbnp.clusters.leaves import Leaves, grow_tree
from signbnp.clusters.merging import least_valley_evidence, merge_components
from signbnp.clusters.replication import best_jaccard, contingency, halves, pruned, with_stability
from signbnp.clusters.tree import Tree
from signbnp.components.constants import SEARCH_ROWS
from signbnp.components.densities import Mixture, normalise
from signbnp.components.feature_map import Features
from signbnp.components.sample_fit import fit_sample
from signbnp.components.variational_em import SoftPartition
from signbnp.model.partition import PartitionPrior
from signbnp.table.arrays import Covariates

Rng = np.random.Generator


@dataclass(frozen=True)
class ClusterFit:
    features: Features
    mixture: Mixture  # the sampler's similarity and its first components
    leaves: Leaves
    tree: Tree

    def rows(self, covariates: Covariates, rng: np.random.Generator | None = None) -> Covariates:
        """As the similarity takes them: with `rng` to learn from, and without it to be assigned."""
        return self.mixture.complete(self.features.transform(covariates, rng), rng)

    def is_sound(self) -> bool:
        """Whether the features fit the similarity, whose kernels check no bounds."""
        features, similarity = self.features, self.mixture.similarity
        dimension = features.projection.shape[1] if features.projection.size else len(features.smooth)
        return dimension == similarity.dimension and np.array_equal(features.n_levels, similarity.n_levels)

    def leaf_probabilities(self, covariates: Covariates) -> np.ndarray:
        return self.leaves.probabilities(self.features.transform(covariates))

    def nearest_leaf(self, covariates: Covariates) -> np.ndarray:
        return self.tree.descend(self.leaf_probabilities(covariates))


@dataclass(frozen=True)
class _MergedMixture:
    """The clusters of some rows, before any check against other rows."""

    features: Features
    partition: SoftPartition
    cluster_of_component: np.ndarray

    def labels(self, covariates: Covariates) -> np.ndarray:
        probabilities = normalise(self.partition.mixture.log_weights(self.features.transform(covariates)))
        return np.asarray((probabilities @ membership(self.cluster_of_component).T).argmax(axis=1))

    def with_tree(self, fewest_leaves: int, rng: Rng, *coarser: np.ndarray) -> ClusterFit:
        groupings = [self.cluster_of_component, *coarser]
        leaves, tree, components = grow_tree(self.partition, groupings, fewest_leaves, rng)
        if len(components) > MOST_FIRST_COMPONENTS:
            of_leaf = tree.cut(MOST_FIRST_COMPONENTS, np.ones(len(leaves.fine)))
            components = components.e_step(membership(of_leaf) @ leaves.fine)
        mixture = components.em_iterations(4).with_fitted_prior().mixture
        return ClusterFit(self.features, mixture, leaves, tree)


def _merged_mixture(
    prior: PartitionPrior, sample: Covariates, n_levels: np.ndarray, n_whole: int, rng: Rng
) -> _MergedMixture:
    """Of a sample of `n_whole` rows, or a part of it."""
    features, partition = fit_sample(prior, sample, n_levels, rng)
    if len(partition) == 1:
        return _MergedMixture(features, partition, np.zeros(1, dtype=np.int64))
    rows = features.transform(sample.take(slice(SEARCH_ROWS)), rng)
    # In very many rows, the tiles' slight misfit would pass for a valley.
    least_evidence = least_valley_evidence(rows, features.is_ordinal) * max(1, sample.n_rows / HALF_ROWS)
    least_size = max(LEAST_ROWS / n_whole, LEAST_SHARE) * sample.n_rows
    labels = merge_components(partition, features.is_ordinal, least_evidence, least_size, rng)
    return _MergedMixture(features, partition, labels)


def fit_clusters(
    prior: PartitionPrior, sample: Covariates, n_levels: np.ndarray, n_clusters: int | None, rng: Rng
) -> ClusterFit:
    sample = sample.take(rng.permutation(sample.n_rows))
    whole = _merged_mixture(prior, sample, n_levels, sample.n_rows, rng)
    # Streams of their own, so that asking for more leaves changes nothing else.
    for_leaves, for_halves = rng.spawn(2)
    labels, count = whole.labels(sample), whole.cluster_of_component.max() + 1
    first_two, found, tables = list[_MergedMixture](), list[np.ndarray](), list[np.ndarray]()
    for pair in halves(labels, for_halves):
        for rows in pair:
            half = _merged_mixture(prior, sample.take(rows), n_levels, sample.n_rows, for_halves)
            first_two = [*first_two, half][:2]
            found.append(half.labels(sample))
            tables.append(contingency(labels, found[-1], count))
        if count == 1 or best_jaccard(tables).min() >= CERTAIN_JACCARD:
            break
    clusters = pruned(tables)[whole.cluster_of_component]
    eb_fit = whole.with_tree((n_clusters or 0) + SPARE_LEAVES, for_leaves, clusters)
    others = [half.with_tree(len(eb_fit.leaves.fine), for_halves) for half in first_two]
    their_trees = [(other.tree, other.nearest_leaf(sample)) for other in others]
    return replace(eb_fit, tree=with_stability(eb_fit.tree, eb_fit.nearest_leaf(sample), found, their_trees))
