"""Run one shard: records in, clusters out."""

import time
from contextlib import suppress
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


class _Job:
    def __init__(
        self, problem: Problem, task: Task, number: int, records: np.ndarray, execution: Execution
    ) -> None:
        self.problem, self.task, self.records, self.execution = problem, task, records, execution
        self.place, self.began = (task.run, task.step, number), time.perf_counter()
        self.schedule, self.rng = schedule_for(problem, task), problem.rng(Stream.SAMPLING, *self.place)

    def _shard_of(self, records: np.ndarray) -> Shard:
        problem, task = self.problem, self.task
        outcome_model, shared = problem.outcome_model, problem.shared_terms if task.last else ()
        if task.reads_summaries:
            return Shard(records["tally"], None, outcome_model.of_summaries(problem, records), shared)
        item, rng = _items_of(records), problem.rng(Stream.FEATURES, *self.place)
        rows = outcome_model.tallied(records, problem.features(covariates_of(records), rng))
        tally = problem.model.similarity.tally(rows, item, int(item[-1]) + 1)
        single_rows = rows if len(tally) == len(records) else None
        return Shard(tally, single_rows, outcome_model.of_rows(problem, records, task.last), shared)

    def _frozen(self, labels: np.ndarray) -> Shard:
        """The shard whose items are the clusters of `labels`."""
        of_row = labels[_items_of(self.records)]
        records = self.records[np.argsort(of_row, kind="stable")]
        records["item"] = np.sort(of_row)
        return self._shard_of(records)

    def _summarise(self, shard: Shard, labels: np.ndarray) -> np.ndarray:
        summaries = np.zeros(labels.max() + 1, self.problem.summary_type)
        summaries["tally"] = sum_by(labels, shard.tally, len(summaries))
        shard.outcome.summarise(self.problem.pilot, shard.sizes, labels, summaries)
        return summaries

    def _finish_sweep(self, labels: np.ndarray) -> ShardResult:
        summaries, components = None, np.unique(labels)
        if self.task.writes_summaries:
            summaries = self._summarise(self._frozen(labels), np.arange(len(components)))
            summaries["item"] = components
        self.execution.report(self.schedule.n_iter)
        return ShardResult(labels, time.perf_counter() - self.began, summaries)

    def _last_draws(self, shard: Shard, start: np.ndarray | None) -> Draws:
        model, schedule, problem = self.problem.model, self.schedule, self.problem
        is_trial = self.task.stage == "refine" and problem.settings.refines_on_trial(problem.n_rows)
        tried = replace(schedule, least_spread=_LEAST_SPREAD if is_trial else 0.0)
        with suppress(SmallDeviationsError):
            return sample_posterior(model, shard, tried, self.rng, self.execution, start)
        assert start is not None
        draws = sample_posterior(model, self._frozen(start), schedule, self.rng, self.execution)
        return replace(draws, labels=draws.labels[:, start])

    def run(self, start: np.ndarray | None) -> ShardResult:
        problem, task, records = self.problem, self.task, self.records
        if problem.clusters and task.step == 1:
            labels = draw_components(problem, records, _items_of(records), self.rng)
            if task.stage == "sweep":
                return self._finish_sweep(labels)
            start = np.unique(labels, return_inverse=True)[1]
        shard = self._shard_of(records)
        if task.last:
            draws = self._last_draws(shard, start)
            partitions = draws.labels
        else:
            draws = None
            partitions = sample_partitions(problem.model, shard, self.schedule, self.rng, self.execution)
        labels = partitions[least_squares_draw(partitions, shard.tally[:, SIZE])].copy()
        summaries = self._summarise(shard, labels) if task.writes_summaries else None
        return ShardResult(labels, time.perf_counter() - self.began, summaries, draws)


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
        return _Job(problem, task, number, records, execution).run(start)
