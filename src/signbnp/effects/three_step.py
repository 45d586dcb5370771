"""Each cluster's mean outcome, allowing for doubt about which rows belong to it.

Means among labelled rows lie too close together where clusters overlap. The three-step method of Bolck,
Croon and Hagenaars (2004) undoes that with weights, but takes the outcome to depend on the clustering columns
only through the cluster. Here it may also depend on them linearly, with slopes of each cluster's own.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax, softmax

from signbnp.effects.regressors import Regressors

_UNLIKELY = 0.05  # a propensity below this share of the cluster's own is raised to it


class ClusterMeans(NamedTuple):
    mean: np.ndarray  # [measure, cluster]
    covariance: np.ndarray  # [measure, cluster, cluster]
    count: np.ndarray  # [cluster]: the effective number of rows
    df: np.ndarray


def memberships(probabilities: np.ndarray, clustered_on: Regressors) -> np.ndarray:
    """[row, cluster]: weights whose expectation, given the row's true cluster, is that cluster's indicator.

    With p the probabilities and s the linear discriminants, the outcome's regression on the columns is taken
    to be the sum of p_k (a_k + b_k s_k) and c's. These weights give that regression's mean in each cluster.
    """
    p, (n, count) = probabilities, probabilities.shape
    scores = clustered_on.linear(p, clustered_on.is_straight, np.ones((n, 1)))
    basis = np.hstack([p, p * scores, scores])
    sums = p.T @ scores
    wanted = np.vstack([np.diag(p.sum(axis=0)), np.diag(np.diag(sums)), sums.T])
    # With two clusters the columns are collinear; the least change from p itself serves in any case.
    return p + basis @ np.linalg.lstsq(basis.T @ basis, wanted - basis.T @ p, 1e-9)[0] if count > 1 else p


def _summarised(mean: np.ndarray, influence: np.ndarray, weights: np.ndarray) -> ClusterMeans:
    """`influence` is [measure, row, cluster], and `weights` add up to one in each cluster."""
    squares = (weights**2).sum(axis=0)
    df = np.maximum(squares**2 / (weights**4).sum(axis=0) - 1, 1)
    influence = influence / np.sqrt(1 - squares.clip(max=0.5))
    return ClusterMeans(mean, influence.transpose(0, 2, 1) @ influence, 1 / squares, df)


def raw_means(members: np.ndarray, observed: np.ndarray) -> ClusterMeans:
    weights = members / members.sum(axis=0)
    mean = observed.T @ weights
    return _summarised(mean, weights * (observed.T[:, :, None] - mean[:, None]), weights)


def _propensities(members: np.ndarray, features: np.ndarray) -> np.ndarray:
    """A multinomial logit. The libraries' own take no negative memberships."""
    design, shares = np.column_stack([np.full(len(features), 3.0), features]), members.mean(axis=0)
    scale = np.sqrt(1 + (design**2).sum(axis=0) / 4)[:, None]

    def loss(flat: np.ndarray) -> tuple[float, np.ndarray]:
        coef = flat.reshape(len(scale), -1) / scale
        log_chance = log_softmax(np.log(shares) + design @ coef, axis=1)
        score = design.T @ (members - np.exp(log_chance)) - coef
        return (coef**2).sum() / 2 - (members * log_chance).sum(), -(score / scale).ravel()

    found = minimize(loss, np.zeros(len(scale) * len(shares)), jac=True, method="L-BFGS-B").x
    return softmax(np.log(shares) + design @ (found.reshape(len(scale), -1) / scale), axis=1)


def standardised_means(
    members: np.ndarray, observed: np.ndarray, others: Regressors
) -> tuple[ClusterMeans, np.ndarray]:
    """As if each cluster had all rows' values of the other columns, by augmented inverse probability weights.

    Also the share of the rows that would hardly ever be in each cluster.
    """
    propensity, least = _propensities(members, others.features), _UNLIKELY * members.mean(axis=0)
    weights = members / np.maximum(propensity, least)
    weights /= weights.sum(axis=0)
    # Memberships are noisy indicators of the clusters, so each cluster's means are taken out by moments.
    shares, features = members / members.sum(axis=0), others.features
    between = members.T @ features
    gram = others.gram - between.T @ (shares.T @ features)
    values, vectors = np.linalg.eigh(gram)
    coef = (
        vectors
        / (values.clip(0) + 1)
        @ vectors.T
        @ (features.T @ observed - between.T @ (shares.T @ observed))
    )
    shared = (features @ coef).T[:, :, None]
    rest = observed.T[:, :, None] - shared
    mean = (weights * rest).sum(axis=1)
    # The fitted slopes err too, which matters as far as the weights leave the features unbalanced.
    centred = features - members @ (shares.T @ features)
    weights_of_slopes = centred @ (vectors / (values.clip(0) + 1) @ vectors.T @ (features.T @ weights))
    residual = rest - (members @ mean.T).T[:, :, None]
    influence = weights * (rest - mean[:, None]) - weights_of_slopes * residual + shared / len(members)
    influence *= np.sqrt(len(members) / max(len(members) - (values / (values + 1)).clip(0, 1).sum(), 1))
    return _summarised(mean, influence, weights - weights_of_slopes), (propensity < least).mean(axis=0)
