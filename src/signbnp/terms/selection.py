"""Propose pairs of columns and fine detail in single ones, and admit those that the evidence asks for.

Terms are admitted by their Bayes factors, and dropped by the Savage-Dickey density ratio (Dickey, 1971).
"""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from signbnp.numerics.definite import inverse_factor, solve
from signbnp.numerics.pool import all_of, chunks_of, in_order
from signbnp.table.arrays import Covariates
from signbnp.terms.axes import Axis, values_of
from signbnp.terms.catalogue import Family, Term, Terms
from signbnp.terms.constants import LEAST_GAIN, SHORTLIST_FEATURES
from signbnp.terms.evidence import OFF, Laplace, bayes_factor

_ADMITTED = (Family.DETAIL, Family.PAIR)
_BLOCK = 4096  # rows


def features_of(term: Term, covariates: Covariates) -> np.ndarray:
    first, *rest = (axis.features(covariates).astype(np.float32) for axis in term.axes)
    return (first[:, :, None] * rest[0][:, None]).reshape(len(first), -1) if rest else first


def _log_bayes_factor(information: np.ndarray, score: np.ndarray) -> tuple[float, float]:
    information, directions = np.linalg.eigh(information)
    gain, variance = bayes_factor(information, score @ directions)
    return float(gain), float(variance)


def screen_pairs(fit: Laplace, sides: list[Axis], covariates: Covariates) -> list[tuple[float, Term]]:
    """Every pair's Bayes factor on the residuals. Two matrix products give the sums of all pairs at once."""
    if len(sides) < 2:
        return []
    sizes = [axis.n_features for axis in sides]
    upper = {size: np.triu_indices(size) for size in sizes}
    first, first_product = np.cumsum([0, *sizes]), np.cumsum([0] + [len(upper[size][0]) for size in sizes])

    def sums(rows: slice) -> tuple[np.ndarray, np.ndarray]:
        features = [axis.features(covariates.take(rows)).T.astype(np.float32, order="C") for axis in sides]
        plain = np.vstack(features)
        products = np.vstack([each[upper[len(each)][0]] * each[upper[len(each)][1]] for each in features])
        products *= np.sqrt(fit.weight[rows]).astype(np.float32)
        return (plain * fit.score[rows].astype(np.float32)) @ plain.T, products @ products.T

    scores, grams = np.zeros((first[-1],) * 2), np.zeros((first_product[-1],) * 2)
    for score, gram in in_order(sums, chunks_of(covariates.n_rows, _BLOCK)):
        scores += score
        grams += gram
    places = []
    for size, start in zip(sizes, first_product, strict=False):
        place = np.zeros((size, size), dtype=np.int64)
        place[upper[size]] = place.T[upper[size]] = start + np.arange(len(upper[size][0]))
        places.append(place)
    scored = []
    for a, b in combinations(range(len(sides)), 2):
        score = scores[first[a] : first[a + 1], first[b] : first[b + 1]].ravel()
        gram = grams[places[a][:, None, :, None], places[b][None, :, None, :]].reshape(len(score), -1)
        scored.append((_log_bayes_factor(gram, score)[0], Term(Family.PAIR, (sides[a], sides[b]))))
    return scored


def columns_of_products(fit: Laplace, most: int) -> np.ndarray:
    """Continuous columns whose plain product passes a score test, even if neither matters by itself."""
    scores = fit.basis.lines[:, 1 : 1 + len(fit.terms.centre)]
    score = (scores.T * fit.score.astype(np.float32)) @ scores
    squares = scores**2 * np.sqrt(fit.weight).astype(np.float32)[:, None]
    statistic = np.triu(score**2 / (squares.T @ squares + 1), 1)
    first, second = np.nonzero(statistic > 2 * np.log(statistic.size + 1))
    best = np.argsort(-statistic[first, second])[:most]
    return np.union1d(first[best], second[best])


def screen_single(fit: Laplace, term: Term, covariates: Covariates) -> tuple[float, Term]:
    """A one-column term's Bayes factor on the residuals."""
    (slots, weights), root = term.locate(values_of(covariates, term.columns[0])), term.axes[0].root
    size = len(root)
    score = np.bincount(slots.ravel(), (weights * fit.score).ravel(), size)
    cells, products = slots[:, None] * size + slots, weights[:, None] * weights * fit.weight
    gram = np.bincount(cells.ravel(), products.ravel(), size**2).reshape(size, size)
    return _log_bayes_factor(root.T @ gram @ root, score @ root)[0], term


def shortlist(scored: list[tuple[float, Term]], least_gain: float) -> list[Term]:
    ranked = [term for gain, term in sorted(scored, key=lambda each: -each[0]) if gain > least_gain]
    return ranked[
        : np.searchsorted(np.cumsum([term.size for term in ranked]), SHORTLIST_FEATURES, side="right")
    ]


def admit(
    fit: Laplace, candidates: list[Term], covariates: Covariates, least_gain: float, room: dict[Family, int]
) -> list[tuple[Term, float]]:
    """Terms with their variances, best first. Each is judged given all before it, so none is redundant."""
    if not candidates:
        return []
    edges, room = np.cumsum([0] + [term.size for term in candidates]), dict(room)
    features = np.empty((covariates.n_rows, edges[-1]), np.float32)

    def fill(rows: slice) -> None:
        np.concatenate([features_of(term, covariates.take(rows)) for term in candidates], 1, features[rows])

    all_of(fill, chunks_of(covariates.n_rows, _BLOCK))
    information, score, _ = fit.given(features)
    gains, admitted = dict.fromkeys(range(len(candidates)), np.inf), []
    while gains:
        best = max(gains, key=gains.__getitem__)
        term, own = candidates[best], slice(edges[best], edges[best + 1])
        gain, variance = _log_bayes_factor(information[own, own], score[own])
        if gain <= least_gain or room[term.family] == 0:
            del gains[best]
        elif gain < gains[best]:  # its gain was out of date, and another may now be the best
            gains[best] = gain
        else:
            del gains[best]
            room[term.family] -= 1
            admitted.append((term, variance))
            share = solve(information[own, own] + np.eye(term.size) / variance, information[own])
            score = score - score[own] @ share
            information -= information[:, own] @ share
    return admitted


def optional_coefficients(terms: Terms, ridge: np.ndarray) -> list[np.ndarray]:
    """What may be dropped, and has not been: each pair and detail, the remainder, and all curves."""
    family, edges = np.append(Family.SLOPE, terms.family[terms.group]), terms.edges
    found = [np.flatnonzero(family == each) for each in (Family.CURVE, Family.WIGGLE, Family.REMAINDER)]
    found += [np.arange(*edges[k : k + 2]) for k, t in enumerate(terms.local) if t.family in _ADMITTED]
    return [own for own in found if len(own) and ridge[own[0]] < OFF]


def superfluous(
    optional: list[np.ndarray], mean: np.ndarray, covariance: np.ndarray, ridge: np.ndarray
) -> Iterator[np.ndarray]:
    """Drop terms one by one, the weakest by Savage and Dickey's ratio first. `covariance` is of them all."""
    places, edges = np.concatenate(optional), np.cumsum([0] + [len(own) for own in optional])
    scale = np.sqrt(ridge[places])
    mean, covariance = mean[places] * scale, covariance * np.outer(scale, scale)
    left = {k: slice(edges[k], edges[k + 1]) for k in range(len(optional))}
    while left:
        gains = {}
        for k, own in left.items():
            lower = inverse_factor(covariance[own, own])
            gains[k] = ((lower @ mean[own]) ** 2).sum() / 2 - np.log(np.diag(lower)).sum()
        weakest = min(gains, key=gains.__getitem__)
        if gains[weakest] >= LEAST_GAIN:
            return
        own = left.pop(weakest)
        share = solve(covariance[own, own], covariance[own])
        mean, covariance = mean - mean[own] @ share, covariance - covariance[:, own] @ share
        yield optional[weakest]
