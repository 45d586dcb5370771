"""Where an iteration's time goes, beside the speed of the processor's vector arithmetic."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numba

from benchmarks.tables import simulated_rows, study_rows
from signbnp import SignWarning
from signbnp.datasets.dataset import OUTCOME, Dataset, covariates_of
from signbnp.model.outcome import draw_latents
from signbnp.numerics.jit import entry
from signbnp.numerics.lanes import splat, total
from signbnp.sampler import run
from signbnp.sampler.coefficients import draw_coefficients, sum_shifts
from signbnp.sampler.iterate import advance
from signbnp.sampler.state import TOP, Chain
from signbnp.timing import stopwatch
from signbnp.workflow.sign_methods import estimator_for

REPEATS = 4_000
_ROUNDS, _CHAINS = 50_000_000, 8


@numba.njit
def _multiply_adds(start: float, rounds: int) -> float:
    """Eight independent chains keep every vector unit busy."""
    a, b, c, d = splat(start), splat(start + 1), splat(start + 2), splat(start + 3)
    e, f, g, h = splat(start + 4), splat(start + 5), splat(start + 6), splat(start + 7)
    for _ in range(rounds):
        a, b, c, d = a * 0.9 + 1.0, b * 0.9 + 1.0, c * 0.9 + 1.0, d * 0.9 + 1.0
        e, f, g, h = e * 0.9 + 1.0, f * 0.9 + 1.0, g * 0.9 + 1.0, h * 0.9 + 1.0
    return total(a + b + c + d + e + f + g + h)


@entry
def _parameters_only(chain: Chain, with_latents: bool, repeats: int) -> None:
    clusters, top = chain.clusters, chain.clusters.counters[TOP]
    for _ in range(repeats):
        sum_shifts(chain.outcome, clusters.label, top, chain.coefficients)
        draw_coefficients(chain.coefficients, clusters.n_items, top, chain.rng)
        if with_latents:
            draw_latents(chain.outcome, clusters.label, chain.coefficients.value[:top], chain.rng)


def _nanoseconds(work: Any, *arguments: Any) -> float:
    with stopwatch() as seconds:
        work(*arguments)
    return 1e9 * seconds["cpu_seconds"]


def _one_shard(dataset: Dataset, n_rows: int) -> dict[str, float]:
    """Time the phases on a chain that has run at the paper's settings, and so has settled."""
    train, runners, finish = dataset.train.sample(n_rows, random_state=0), [], run._Runner.run

    def keep(runner: run._Runner, execution: run.Execution) -> None:
        finish(runner, execution)
        runners.append(runner)

    with (
        patch.object(run._Runner, "run", keep),
        warnings.catch_warnings(action="ignore", category=SignWarning),
    ):
        model = estimator_for("sign", {"first_shards": 1}, 1, train, has_outcome=True)
        model.fit(covariates_of(train), train[OUTCOME])
    chain, idle = runners[-1].chain, runners[-1].record._replace(n_burn=2**62)
    _parameters_only(chain, True, 1)
    coefficients, with_latents, whole = (
        _nanoseconds(work, chain, *arguments) / (REPEATS * n_rows)
        for work, *arguments in (
            (_parameters_only, False, REPEATS),
            (_parameters_only, True, REPEATS),
            (advance, idle, REPEATS, False),
        )
    )
    return {
        "rows": n_rows,
        "clusters": model.n_clusters_,
        "ns_per_row": whole,
        "coefficients": coefficients,
        "latents": with_latents - coefficients,
        "memberships": whole - with_latents,  # with the factorisations that a move makes necessary
    }


def phases(data_dir: Path, scratch: Path) -> Iterator[dict[str, Any]]:
    _multiply_adds(0.0, 1)
    peak = {"ns_per_vector_operation": _nanoseconds(_multiply_adds, 0.0, _ROUNDS) / (_ROUNDS * _CHAINS)}
    yield {"data": "sim1"} | _one_shard(simulated_rows("sim1"), 800) | peak
    yield {"data": "bank"} | _one_shard(study_rows("bank", data_dir), 245) | peak
    yield {"data": "nhanes"} | _one_shard(study_rows("nhanes", data_dir), 340) | peak
