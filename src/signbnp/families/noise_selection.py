"""Choose the noise's form by Bayes factors: the terms of its log scale, and whether its tails are heavy.

The evidence comes from the noise of one posterior draw. Unlike a fit's residuals, that is not too small where
rows have leverage: if the model is right, it is a sample from the noise's law.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from signbnp.families.noise import MOST_TAIL, Noise
from signbnp.numerics.definite import solve
from signbnp.terms.evidence import bayes_factor

_MOST_TERMS = 10
_LEAST_GAIN = 3.0  # in log evidence; a term must also make up for the number of candidates
_TAILS = (np.arange(10) + 0.5) / 10 * MOST_TAIL  # a grid over the uniform prior
_SCORING_STEPS = 6


class NoiseChoice(NamedTuple):
    tail: float
    terms: list[int]  # places among the candidates
    coef: np.ndarray  # theirs, in turn
    ridge: np.ndarray  # the prior precision of each coefficient


def scale_score(noise: Noise, x: np.ndarray) -> np.ndarray:
    """Of the log density of standardised noise, in the logarithm of its scale."""
    return noise.weight(x) * x**2 - 1


def _profile(noise: Noise, x: np.ndarray, floor: float) -> tuple[float, float]:
    """The log-likelihood at the best common scale, and that scale's logarithm, which is `floor` or more."""
    log_scale = 0.5 * np.log(np.mean(x**2) + 1e-300) - noise.tail
    for _ in range(_SCORING_STEPS if noise.tail else 0):
        log_scale += scale_score(noise, x * np.exp(-log_scale)).mean() / noise.information
    log_scale = max(log_scale, floor)
    return float(noise.log_density(x * np.exp(-log_scale)).sum() - len(x) * log_scale), log_scale


def _fit_tail(x: np.ndarray, floor: float) -> tuple[Noise, float, float]:
    """The likeliest Student t, its log scale, and the log Bayes factor of all of them against the normal."""
    logliks, log_scales = np.transpose([_profile(Noise(tail), x, floor) for tail in _TAILS])
    gain, best = logsumexp(logliks, b=1 / len(_TAILS)) - _profile(Noise(), x, floor)[0], logliks.argmax()
    return Noise(float(_TAILS[best])), log_scales[best], float(gain)


def _fit_scale(
    noise: Noise, x: np.ndarray, design: np.ndarray, ridge: np.ndarray, coef: np.ndarray
) -> np.ndarray:
    """Fisher scoring, in steps that change no row's scale by more than a factor of e."""
    precision = noise.information * design.T @ design + np.diag(ridge)
    for _ in range(_SCORING_STEPS):
        step = solve(precision, scale_score(noise, x * np.exp(-design @ coef)) @ design - ridge * coef)
        coef = coef + step / max(1.0, np.abs(design @ step).max())
    return coef


def choose_noise(x: np.ndarray, candidates: list[np.ndarray], floor: float) -> NoiseChoice:
    """Forward selection among features by row. It assumes Student's t, lest a few outliers admit a term.

    `floor` is the least log scale. Below it a relation is exact, and its noise is assigned and not observed.
    """
    spectra = {k: np.linalg.eigh(features.T @ features) for k, features in enumerate(candidates)}
    least, terms = _LEAST_GAIN + np.log(len(candidates) + 1), list[int]()
    design, ridge, coef = np.ones((len(x), 1)), np.zeros(1), np.zeros(1)
    choice = None
    while True:
        noise, coef[0], tail_gain = _fit_tail(x * np.exp(-design[:, 1:] @ coef[1:]), floor)
        if coef[0] <= floor and choice:
            return choice
        choice = NoiseChoice(noise.tail if tail_gain > _LEAST_GAIN else 0.0, [*terms], coef[1:], ridge[1:])
        score = scale_score(noise, x * np.exp(-design @ coef))
        gains = {
            k: tuple(map(float, bayes_factor(noise.information * values, score @ candidates[k] @ vectors)))
            for k, (values, vectors) in spectra.items()
            if k not in terms
        }
        best = max(gains, key=gains.__getitem__, default=None)
        if best is None or gains[best][0] < least or len(terms) == _MOST_TERMS:
            return choice
        terms.append(best)
        design, size = np.hstack([design, candidates[best]]), candidates[best].shape[1]
        ridge = np.append(ridge, np.full(size, 1 / gains[best][1]))
        coef = _fit_scale(noise, x, design, ridge, np.pad(coef, (0, size)))
