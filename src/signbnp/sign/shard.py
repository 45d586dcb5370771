"""Run one shard: records in, clusters out."""

import time
from dataclasses import dataclass

import numpy as np

from signbnp.model.quadratic import expand
from signbnp.model.tally import SIZE, sum_by
from signbnp.sampler.draws import Draws
from signbnp.sampler.estimate import least_squares_draw
from signbnp.sampler.run import Execution, sample_partitions, sample_posterior
from signbnp.sampler.shard import OutcomeRows, OutcomeSummaries, Schedule, Shard
from signbnp.sign.plan import Task
from signbnp.sign.problem import BLOCK_ROWS, Problem, Stream, covariates_of

_MOST_REFINED_LABELS = 20_000_000  # draws times items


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
    return Schedule(n_iter, n_burn, thin, s.split_merge)


def _offset(problem: Problem, design: np.ndarray) -> np.ndarray:
    if not (problem.pilot and problem.settings.shares_curves):
        return np.zeros(len(design))
    starts = range(0, len(design), BLOCK_ROWS)
    return np.concatenate([problem.pilot.predictor(design[start : start + BLOCK_ROWS]) for start in starts])


def _shard_of_rows(problem: Problem, records: np.ndarray, item: np.ndarray, last: bool) -> Shard:
    covariates, n_items = covariates_of(records), int(item[-1]) + 1
    if problem.settings.outcome_model == "bernoulli":
        covariates = covariates._replace(
            categorical=np.column_stack([covariates.categorical, records["outcome"]])
        )
    outcome = None
    if problem.settings.has_probit:
        design = problem.design(records)
        outcome = OutcomeRows(design, records["outcome"], _offset(problem, design))
    tally = problem.model().layout.tally(covariates, item, n_items)
    shared = problem.pilot if last and problem.settings.shares_curves else None
    return Shard(tally, covariates if n_items == len(records) else None, outcome, shared)


def _shard_of_summaries(problem: Problem, records: np.ndarray, last: bool) -> Shard:
    outcome = None
    if problem.settings.has_probit:
        outcome = OutcomeSummaries(records["gram"], records["shift"], problem.total_gram, problem.total_shift)
    return Shard(
        records["tally"], None, outcome, problem.pilot if last and problem.settings.shares_curves else None
    )


def _summarise(problem: Problem, shard: Shard, labels: np.ndarray, item: np.ndarray) -> np.ndarray:
    """Rows are expanded around the pilot, not around their cluster's own coefficients.

    A small cluster's own are often near separation, where the curvature vanishes; and expansions around one
    point add up to the expansion of whatever the clusters later merge into.
    """
    summaries = np.zeros(labels.max() + 1, problem.summary_type)
    summaries["tally"] = sum_by(labels, shard.tally, len(summaries))
    data = shard.outcome
    if isinstance(data, OutcomeSummaries):
        summaries["gram"] = sum_by(labels, data.gram, len(summaries))
        summaries["shift"] = sum_by(labels, data.shift, len(summaries))
    elif data is not None and problem.pilot:
        basis = problem.pilot.basis.matrix(data.design)
        predictor, (height, d) = basis @ problem.pilot.coef, summaries["gram"].shape[1:]
        _, slope, weight = expand(predictor, data.outcome)
        pull = slope + weight * (predictor - data.offset)
        for cluster in range(len(summaries)):
            own = labels[item] == cluster
            summaries["gram"][cluster] = basis[own, :height].T @ (weight[own, None] * basis[own, :d])
            summaries["shift"][cluster] = pull[own] @ basis[own, :d]
    return summaries


def run_shard(
    problem: Problem,
    task: Task,
    number: int,
    records: np.ndarray,
    execution: Execution,
    start: np.ndarray | None = None,
) -> ShardResult:
    """`records` are the shard's rows or summaries, sorted by item."""
    began, item = time.perf_counter(), np.append(0, np.cumsum(np.diff(records["item"]) > 0))
    if task.reads_summaries:
        shard = _shard_of_summaries(problem, records, task.last)
    else:
        shard = _shard_of_rows(problem, records, item, task.last)
    rng = problem.rng(Stream.SAMPLING, task.run, task.step, number)
    arguments = (problem.model(), shard, schedule_for(problem, task), rng, execution)
    draws = sample_posterior(*arguments, start) if task.last else None
    partitions = draws.labels if draws else sample_partitions(*arguments)
    labels = partitions[least_squares_draw(partitions, shard.tally[:, SIZE])].copy()
    summaries = _summarise(problem, shard, labels, item) if task.writes_summaries else None
    return ShardResult(labels, time.perf_counter() - began, summaries, draws)
