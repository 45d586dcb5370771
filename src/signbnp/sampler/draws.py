"""The kept draws of a chain."""

from dataclasses import dataclass, field

import numpy as np

from signbnp.sampler.coefficients import TAIL_DF
from signbnp.sampler.state import TRACES


@dataclass(frozen=True)
class Draws:
    """The clusters of all draws are listed one after the other; draw t has first[t] .. first[t + 1]."""

    labels: np.ndarray  # [draw, item], counted from 0 in each draw
    traces: np.ndarray  # [draw, TRACES]
    suffstats: np.ndarray  # the clusters' distinct sufficient statistics
    suffstat_of: np.ndarray  # [cluster]: its row of `suffstats`
    coef: np.ndarray  # [cluster, coefficient]: the deviation, where terms are shared
    shared: np.ndarray  # [draw, shared coefficient]; no columns without shared terms
    new_variance: np.ndarray  # [draw, coefficient]: the prior variances of one more cluster
    # Beside shared terms: by draw and, within it, regression.
    deviation_spread: np.ndarray = field(default_factory=lambda: np.zeros(0))
    # [draw, parameter]; no columns unless the outcome has some that move.
    own_parameters: np.ndarray = field(default_factory=lambda: np.zeros((0, 0)))
    # [draw, parameter]: one over the noise's degrees of freedom, then the coefficients of its log scale.
    # Zeros, or no columns, stand for standard normal noise.
    noise: np.ndarray = field(default_factory=lambda: np.zeros((0, 0)))

    @property
    def first(self) -> np.ndarray:
        return np.append(0, np.cumsum(self.trace("clusters"))).astype(np.int64)

    def trace(self, name: str) -> np.ndarray:
        return self.traces[:, TRACES.index(name)]


def distinct_rows(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first row of each kind, and the kind of each row. Much quicker than `np.unique(axis=0)`."""
    as_bytes = np.ascontiguousarray(matrix).view(np.dtype((np.void, matrix.itemsize * matrix.shape[1])))
    _, first, kind = np.unique(as_bytes.ravel(), return_index=True, return_inverse=True)
    return first, kind


def new_variances(tau: np.ndarray, dimension: int, is_learned: bool, rng: np.random.Generator) -> np.ndarray:
    """`Draws.new_variance`, from each draw's tau. A learned one has heavy tails."""
    variance = np.repeat(tau[:, None], dimension, axis=1)
    return variance / rng.gamma(TAIL_DF / 2, 2 / TAIL_DF, variance.shape) if is_learned else variance


def pool(runs: list[Draws], item_of_atom: np.ndarray) -> Draws:
    """The draws of several runs as one list, over atoms; run r has atom a in its item item_of_atom[a, r]."""
    suffstat_start = np.cumsum([0] + [len(run.suffstats) for run in runs])
    return Draws(
        labels=np.concatenate(
            [run.labels[:, items] for run, items in zip(runs, item_of_atom.T, strict=True)]
        ),
        traces=np.concatenate([run.traces for run in runs]),
        suffstats=np.concatenate([run.suffstats for run in runs]),
        suffstat_of=np.concatenate(
            [run.suffstat_of + start for run, start in zip(runs, suffstat_start, strict=False)]
        ),
        coef=np.concatenate([run.coef for run in runs]),
        shared=np.concatenate([run.shared for run in runs]),
        new_variance=np.concatenate([run.new_variance for run in runs]),
        deviation_spread=np.concatenate([run.deviation_spread for run in runs]),
        own_parameters=np.concatenate([run.own_parameters for run in runs]),
        noise=np.concatenate([run.noise for run in runs]),
    )
