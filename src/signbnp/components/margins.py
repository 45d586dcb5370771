"""Fit one normal and a mixture of two to each column's margin, for many columns at once.

The mixture is fitted by EM from several starts, and compared with one normal by BIC (Schwarz, 1978).
"""

from typing import NamedTuple

import numpy as np

_POINTS = 160
_STARTS = np.array([0.02, 0.25, 0.5, 0.75, 0.98])  # the share of rows that starts in the first normal
_EM_ITERATIONS = 20


class TwoNormals(NamedTuple):
    loglik: np.ndarray  # per row, of the better by BIC of one normal and two
    gain: np.ndarray  # of two over one, less BIC's penalty
    overlap: np.ndarray


def quantile_points(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """[column, point] that stand for the known values, closer in the tails, and the points' weights."""
    edges = (1 - np.cos(np.linspace(0, np.pi, min(_POINTS, len(values)) + 1))) / 2
    known = (~np.isnan(values)).sum(axis=0)
    rank = (known[:, None] * (edges[1:] + edges[:-1]) / 2).astype(np.int64)
    return np.take_along_axis(np.sort(values, axis=0).T, rank, axis=1), np.diff(edges)


def fit_two_normals(points: np.ndarray, weight: np.ndarray, n_rows: np.ndarray) -> TwoNormals:
    centre = points @ weight
    spread = np.sqrt((points - centre[:, None]) ** 2 @ weight) + 1e-300
    x = ((points - centre[:, None]) / spread[:, None])[:, None, None, :].astype(np.float32)
    first = np.cumsum(weight) - weight <= _STARTS[:, None]
    responsibilities = np.stack([first, ~first], axis=1).astype(np.float32)  # [column, start, normal, point]
    mass, prior_weight = weight.astype(np.float32), (3 / n_rows).astype(np.float32)[:, None, None, None]
    for _ in range(_EM_ITERATIONS):
        size = (responsibilities @ mass)[..., None] + 1e-9
        mean = ((responsibilities * x) @ mass)[..., None] / size
        squares = (x - mean) ** 2
        scatter = ((responsibilities * squares) @ mass)[..., None]
        # The pooled variance, with the weight of three rows, keeps a normal from collapsing onto a point.
        variance = (scatter + prior_weight * scatter.sum(axis=2, keepdims=True)) / (
            size + prior_weight
        ) + 1e-5
        density = np.exp(-0.5 * squares / variance) * (size / np.sqrt(variance)) + 1e-30
        mixed = density.sum(axis=2, keepdims=True)
        responsibilities = density / mixed
    gains = np.log(mixed[:, :, 0]) @ weight + 0.5
    column, best = np.arange(len(points)), gains.argmax(axis=1)
    gain, responsibilities = (
        n_rows * gains[column, best] - 1.5 * np.log(n_rows),
        responsibilities[column, best],
    )
    overlap = responsibilities.prod(axis=1) @ weight / (responsibilities @ weight + 1e-12).min(axis=1)
    return TwoNormals(gain.clip(min=0) / n_rows - np.log(spread), gain, overlap)
