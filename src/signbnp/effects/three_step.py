"""Each cluster's mean outcome, allowing for doubt about which rows belong to it.

Means among labelled rows lie too close together where clusters overlap. The three-step method of Bolck,
Croon and Hagenaars (2004) undoes that with weights, but takes the outcome to depend on the clustering columns
only through the cluster. Here it may also depend on them linearly, with slopes of each cluster's own.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import pinvh
from scipy.optimize import minimize
from scipy.special import log_softmax, logsumexp, softmax

from signbnp.effects.balancing import LEAST_PROPENSITY, UNLIKELY
from signbnp.effects.regressors import Regressors

_MOST_SLOPES = 200  # of all clusters together; with more, they share theirs


class ClusterMeans(NamedTuple):
    mean: np.ndarray  # [measure, cluster]
    covariance: np.ndarray  # [measure, cluster, cluster]
    effective_rows: np.ndarray  # [cluster]
    df: np.ndarray
    unlikely: np.ndarray  # [cluster]: the share of the rows that are of a kind which it hardly has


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
    return ClusterMeans(mean, influence.transpose(0, 2, 1) @ influence, 1 / squares, df, np.zeros(len(df)))


def raw_means(members: np.ndarray, observed: np.ndarray) -> ClusterMeans:
    weights = members / members.sum(axis=0)
    mean = observed.T @ weights
    return _summarised(mean, weights * (observed.T[:, :, None] - mean[:, None]), weights)


def given_others(probabilities: np.ndarray, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The clusters' probabilities given the other columns alone, and given all columns.

    The first is a multinomial logit, fitted by maximum likelihood with the clusters' densities held fixed
    (Bakk and Kuha, 2018). The libraries' own need each row's class.
    """
    design, shares = np.column_stack([np.full(len(features), 3.0), features]), probabilities.mean(axis=0)
    scale, log_density = (
        np.sqrt(1 + (design**2).sum(axis=0) / 4)[:, None],
        np.log(probabilities / shares + 1e-300),
    )

    def log_propensity(flat: np.ndarray) -> np.ndarray:
        return log_softmax(np.log(shares) + design @ (flat.reshape(len(scale), -1) / scale), axis=1)

    def loss(flat: np.ndarray) -> tuple[float, np.ndarray]:
        coef, prior = flat.reshape(len(scale), -1) / scale, log_propensity(flat)
        marginal = logsumexp(prior + log_density, axis=1, keepdims=True)
        score = design.T @ (np.exp(prior + log_density - marginal) - np.exp(prior)) - coef
        return (coef**2).sum() / 2 - marginal.sum(), -(score / scale).ravel()

    start = np.zeros(len(scale) * len(shares))
    prior = log_propensity(minimize(loss, start, jac=True, method="L-BFGS-B", options={"ftol": 1e-7}).x)
    return np.exp(prior), softmax(prior + log_density, axis=1)


def standardised_means(
    probabilities: np.ndarray, observed: np.ndarray, clustered_on: Regressors, others: Regressors
) -> ClusterMeans:
    """As if each cluster had all rows' values of the other columns.

    The regression of `memberships` gains the other columns, each cluster's own slopes in them, and its
    inverse propensity score, which makes the means doubly robust (Bang and Robins, 2005).
    """
    (n, count), shares = probabilities.shape, probabilities.mean(axis=0)
    propensity, p = given_others(probabilities, others.features)
    scores = clustered_on.linear(probabilities, clustered_on.is_straight, np.ones((n, 1)))
    inverse, straight = (
        shares / np.maximum(propensity, LEAST_PROPENSITY * shares),
        others.features[:, others.is_straight],
    )
    straight = straight[:, : straight.shape[1] * (count * straight.shape[1] <= _MOST_SLOPES)]
    own = [np.column_stack([np.ones(n), scores[:, k], inverse[:, k], straight]) for k in range(count)]
    basis = np.hstack([scores, others.features, *(p[:, [k]] * each for k, each in enumerate(own))])
    of_own = [np.arange(each.shape[1]) < 3 for each in own]
    is_free = np.concatenate([np.ones(count, bool), np.zeros(others.features.shape[1], bool), *of_own])
    solver = pinvh(basis.T @ basis + np.diag(~is_free * 1.0), rtol=1e-10)
    coef, leverage = solver @ (basis.T @ observed), ((basis @ solver) * basis).sum(axis=1)
    residual = (observed - basis @ coef) / np.sqrt(1 - leverage.clip(max=0.9))[:, None]
    weights, influence = np.empty((n, count)), np.empty((observed.shape[1], n, count))
    for k, of_cluster in enumerate((p / p.sum(axis=0)).T):
        # Each row as if it were in cluster k, with that cluster's mean in the clustering columns.
        as_member, start = np.zeros_like(basis), basis.shape[1] - (count - k) * own[k].shape[1]
        as_member[:, count : count + others.features.shape[1]] = others.features
        as_member[:, start : start + own[k].shape[1]] = own[k]
        fitted = as_member @ coef - np.outer(scores[:, k], coef[start + 1])
        within = scores @ coef[:count] + np.outer(scores[:, k], coef[start + 1])
        wanted = as_member.mean(axis=0)
        wanted[:count], wanted[start + 1] = of_cluster @ scores, of_cluster @ scores[:, k]
        weights[:, k] = basis @ (solver @ wanted)
        spread = (fitted - fitted.mean(axis=0)) / n + of_cluster[:, None] * (within - of_cluster @ within)
        influence[:, :, k] = (weights[:, [k]] * residual + spread).T
    unlikely = (propensity < UNLIKELY * shares).mean(axis=0)
    return _summarised(observed.T @ weights, influence, weights)._replace(unlikely=unlikely)
