"""When not to trust a fit."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from signbnp.clusters.reading import Clusters
from signbnp.estimators.cluster_tables import firmness
from signbnp.estimators.posterior import Posterior
from signbnp.model.tally import SIZE
from signbnp.sampler.convergence import HIGHEST_R_HAT, LOWEST_EFFECTIVE_SIZE, effective_size, r_hat
from signbnp.sampler.estimate import overlap
from signbnp.sampler.state import JUDGED, TRACES

LOWEST_AGREEMENT = 0.8
LOWEST_STABILITY = 0.6
_MEANING = {
    "clusters": "number of components",
    "log_prior": "partition's log prior",
    "log_likelihood": "log-likelihood",
    "largest_share": "largest component's share",
}


@dataclass(frozen=True)
class Diagnostics:
    """All of it describes the last stage, and none of it depends on how clusters are numbered."""

    traces: pd.DataFrame  # run, draw, and a column for each quantity
    summary: pd.DataFrame  # by quantity: mean, r_hat, ess; NaN where it never changes
    n_clusters: pd.Series  # posterior probability by number of clusters
    agreement: float  # mean adjusted Rand index between the runs' partitions; NaN for one run
    vi_agreement: float  # the same between Dahl's estimate and the variation-of-information one
    warnings: tuple[str, ...]


def adjusted_rand(a: np.ndarray, b: np.ndarray, size: np.ndarray) -> float:
    """Over rows, for partitions of items of the given sizes; scikit-learn's takes no weights."""
    table = overlap(a, b, size)
    both, first, second, every = (
        np.sum(n * (n - 1) / 2) for n in (table, table.sum(0), table.sum(1), table.sum())
    )
    if both == first == second:
        return 1.0
    chance = first * second / every
    return float((both - chance) / ((first + second) / 2 - chance))


def doubts_about_the_cut(clusters: Clusters) -> list[str]:
    wanted, found = clusters.wanted, []
    if wanted and wanted > clusters.most:
        found.append(f"n_clusters is {wanted}, but the rows can be told apart into only {clusters.most}.")
    if clusters.count > clusters.n_supported:
        supported = "one cluster" if clusters.n_supported == 1 else f"{clusters.n_supported} clusters"
        found.append(
            f"The data does not demand {clusters.count} clusters: it supports {supported}. "
            f"These are the best {clusters.count}, and some of their borders are arbitrary."
        )
    elif (
        np.average(
            firmness(clusters).get("stability", np.ones(clusters.count)), weights=clusters.tallies[:, SIZE]
        )
        < LOWEST_STABILITY
    ):
        found.append(
            "The clusters are not firm: on other samples of the rows they come out differently. "
            "The table of splits shows how far down the tree is stable, and n_clusters cuts it there."
        )
    return found


def _warnings(posterior: Posterior, summary: pd.DataFrame, agreement: float) -> list[str]:
    settings, labels, found = posterior.problem.settings, posterior.draws.labels, []
    summary = summary[summary.index.isin(JUDGED)]
    if unsettled := [name for name in summary.index if summary.r_hat[name] > HIGHEST_R_HAT]:
        listed = ", ".join(f"{_MEANING[name]} ({summary.r_hat[name]:.2f})" for name in unsettled)
        cure = (
            "Raise n_iter."
            if settings.n_runs == 1
            else "Runs that froze different items can differ at any n_iter."
        )
        found.append(f"The chains have not settled: R-hat is above {HIGHEST_R_HAT} for the {listed}. {cure}")
    elif (least := summary.ess.min()) < LOWEST_EFFECTIVE_SIZE:
        name = _MEANING[summary.ess.idxmin()]
        found.append(f"The chain mixes slowly: only {least:.0f} effective draws of the {name}. Raise n_iter.")
    if len(labels) < 2 * LOWEST_EFFECTIVE_SIZE:
        found.append(f"Only {len(labels)} draw(s) were kept, too few to judge the chain. Raise n_iter.")
    elif not settings.split_merge and labels.shape[1] > 1 and (labels == labels[0]).all():
        found.append(
            f"The chain may be stuck: its partition into {labels[0].max() + 1} cluster(s) never changed "
            "after burn-in, and moves of single items hardly ever open one. Try split_merge=1, or n_runs=4."
        )
    if agreement < LOWEST_AGREEMENT:
        found.append(
            f"The runs disagree about the clusters (adjusted Rand index {agreement:.2f}). Predictions "
            "average over them; read the consensus partition as one of several that fit the data."
        )
    return found


def diagnose(posterior: Posterior) -> Diagnostics:
    settings, draws, size = posterior.problem.settings, posterior.draws, posterior.item_size
    applies = {
        "log_likelihood": posterior.problem.outcome_model.has_regression,
        "tau": posterior.problem.learns_tau,
    }
    chains = {
        name: draws.trace(name).reshape(settings.n_runs, -1) for name in TRACES if applies.get(name, True)
    }
    run, draw = np.indices(chains["clusters"].shape).reshape(2, -1)
    traces = pd.DataFrame(
        {"run": run, "draw": draw} | {name: chain.ravel() for name, chain in chains.items()}
    )
    rows = [(chain.mean(), r_hat(chain), effective_size(chain)) for chain in chains.values()]
    summary = pd.DataFrame(rows, index=list(chains), columns=["mean", "r_hat", "ess"])
    pairs = [
        adjusted_rand(a, b, size)
        for a, b in combinations(map(posterior.as_clusters, posterior.run_estimates), 2)
    ]
    agreement = float(np.mean(pairs)) if pairs else np.nan
    return Diagnostics(
        traces,
        summary,
        traces["clusters"].astype(int).value_counts(normalize=True).sort_index().rename("probability"),
        agreement,
        adjusted_rand(
            posterior.as_clusters(posterior.estimate), posterior.as_clusters(posterior.vi_estimate), size
        ),
        (*doubts_about_the_cut(posterior.clusters), *_warnings(posterior, summary, agreement)),
    )
