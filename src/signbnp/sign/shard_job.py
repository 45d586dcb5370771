"""Run one shard: records in, clusters out."""

import time
from dataclasses import dataclass, replace

import numpy as np

from signbnp.model.tally import SIZE, sum_by
from signbnp.numerics.pool import sharing_among
from signbnp.sampler.draws import Draws
from signbnp.sampler.estimate import least_squares_draw
from signbnp.sampler.given import Schedule, Shard
from signbnp.sampler.run import Execution, SmallDeviationsError, sample_partitions, sample_posterior
from signbnp.sign.plan import Task
from signbnp.sign.problem import Problem, Stream
from signbnp.sign.records import covariates_of
from signbnp.sign.sweep import draw_components

_MOST_REFINED_LABELS = 20_000_000  # draws times items
_LEAST_SPREAD = 0.75  # of the deviations, in standard deviations of the noise, for a refinement on trial


@dataclass(frozen=True)
class ShardResult:
    labels: np.ndarray  # Dahl's estimate, over the shard's items in ascending order
    seconds: float
    summaries: np.ndarray | None = None  # a record for each cluster
    draws: Draws | None = None  # in the last step


def schedule_for(problem: Problem, task: Task) -> Schedule:
    s = problem.settings
    n_iter = s.refinement_length(problem.n_rows) if task.stage == "refine" else s.n_iter
    n_burn, thin = min(int(s.burn_in * n_iter), n_iter - 1), s.thin
    if task.stage == "refine":
        thin = max(thin, (n_iter - n_burn) // max(100, _MOST_REFINED_LABELS // problem.n_rows))
    return Schedule(n_iter, n_burn, thin, s.split_merge, s.extensions)


def _items_of(records: np.ndarray) -> np.ndarray:
    return np.append(0, np.cumsum(np.diff(records["item"]) > 0))


def _shard_of(problem: Problem, task: Task, number: int, records: np.ndarray) -> Shard:
    outcome_model, shared = problem.outcome_model, problem.shared_terms if task.last else ()
    if task.reads_summaries:
        return Shard(records["tally"], None, outcome_model.of_summaries(problem, records), shared)
    item, rng = _items_of(records), problem.rng(Stream.FEATURES, task.run, task.step, number)
    rows = outcome_model.tallied(records, problem.features(covariates_of(records), rng))
    tally = problem.model.similarity.tally(rows, item, int(item[-1]) + 1)
    single_rows = rows if len(tally) == len(records) else None
    return Shard(tally, single_rows, outcome_model.of_rows(problem, records, task.last), shared)


def _summarise(problem: Problem, shard: Shard, labels: np.ndarray) -> np.ndarray:
    summaries = np.zeros(labels.max() + 1, problem.summary_type)
    summaries["tally"] = sum_by(labels, shard.tally, len(summaries))
    shard.outcome.summarise(problem.pilot, shard.sizes, labels, summaries)
    return summaries


def _frozen(problem: Problem, task: Task, number: int, records: np.ndarray, labels: np.ndarray) -> Shard:
    """The shard whose items are the clusters of `labels`."""
    of_row = labels[_items_of(records)]
    records = records[np.argsort(of_row, kind="stable")]
    records["item"] = np.sort(of_row)
    return _shard_of(problem, task, number, records)


def _summarise_sweep(
    problem: Problem, task: Task, number: int, records: np.ndarray, labels: np.ndarray
) -> np.ndarray:
    components = np.unique(labels)
    summaries = _summarise(
        problem, _frozen(problem, task, number, records, labels), np.arange(len(components))
    )
    summaries["item"] = components
    return summaries


def _run_shard(
    problem: Problem,
    task: Task,
    number: int,
    records: np.ndarray,
    execution: Execution,
    start: np.ndarray | None,
) -> ShardResult:
    began, rng = time.perf_counter(), problem.rng(Stream.SAMPLING, task.run, task.step, number)
    if problem.clusters and task.step == 1:
        labels = draw_components(problem, records, _items_of(records), rng)
        if task.stage == "sweep":
            summaries = (
                _summarise_sweep(problem, task, number, records, labels) if task.writes_summaries else None
            )
            execution.report(problem.settings.n_iter)
            return ShardResult(labels, time.perf_counter() - began, summaries)
        start = np.unique(labels, return_inverse=True)[1]
    shard = _shard_of(problem, task, number, records)
    model, schedule, draws = problem.model, schedule_for(problem, task), None
    if task.last:
        is_trial = task.stage == "refine" and problem.settings.refines_on_trial(problem.n_rows)
        try:
            tried = replace(schedule, least_spread=_LEAST_SPREAD if is_trial else 0.0)
            draws = sample_posterior(model, shard, tried, rng, execution, start)
        except SmallDeviationsError:
            assert start is not None
            draws = sample_posterior(
                model, _frozen(problem, task, number, records, start), schedule, rng, execution
            )
            draws = replace(draws, labels=draws.labels[:, start])
    partitions = draws.labels if draws else sample_partitions(model, shard, schedule, rng, execution)
    labels = partitions[least_squares_draw(partitions, shard.tally[:, SIZE])].copy()
    summaries = _summarise(problem, shard, labels) if task.writes_summaries else None
    return ShardResult(labels, time.perf_counter() - began, summaries, draws)


def run_shard(
    problem: Problem,
    task: Task,
    number: int,
    records: np.ndarray,
    execution: Execution,
    start: np.ndarray | None = None,
) -> ShardResult:
    """`records` are the shard's rows or summaries, sorted by item."""
    with sharing_among(execution.threads):
        return _run_shard(problem, task, number, records, execution, start)
