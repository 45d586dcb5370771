"""Does `outcome_guided` find groups that differ in their regression, invent none, and predict no worse?"""

import warnings
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score

from benchmarks.guided_cases import (
    FAMILIES,
    FURTHER_GROUPS,
    GROUPS,
    WITHOUT_GROUPS,
    with_groups,
    without_groups,
)
from benchmarks.tables import ROOT, SEED
from signbnp import SIGNRegressor, SIGNSurvival, SignWarning
from signbnp.sign.guidance import with_residual_check
from signbnp.sign.records import as_records
from signbnp.table.write import write_tsv
from signbnp.timing import stopwatch

N_ROWS, FEW_ROWS, N_NEW_ROWS, N_SEEDS = 1_000, 300, 1_000, 3
SHORT_CHAIN = {"n_iter": 8}  # the clusters and the hint do not depend on it


def _fit(family: str, X: pd.DataFrame, y: Any, **settings: Any) -> tuple[Any, float]:
    model = SIGNSurvival(**settings) if family == "survival" else SIGNRegressor(family=family, **settings)
    with warnings.catch_warnings(action="ignore", category=SignWarning), stopwatch() as seconds:
        model.set_params(n_jobs=1).fit(X, y)
    return model, seconds["cpu_seconds"]


def _hints(guided: Any, X: pd.DataFrame, y: Any) -> bool:
    """What the default would say. Its shared regression is the one that the guided fit began with."""
    problem = guided.posterior_.problem
    first = replace(problem, shared=problem.guide.design.shared, outcome_fit=problem.guide.design.outcome_fit)
    records = as_records(problem.encoding, guided.encode(X), np.asarray(y, dtype=float), problem.kind)
    return with_residual_check(first, lambda: iter([records])).suggests_guide


def _predictions(model: Any, family: str, X: pd.DataFrame, y: Any) -> dict[str, float]:
    scores = {"log_predictive": model.log_predictive(X, y).mean()}
    if family != "survival":
        lower, upper = np.asarray(model.predict_quantiles(X, [0.05, 0.95])).T
        scores |= {
            "rmse": np.sqrt(np.mean((y - model.predict(X)) ** 2)),
            "coverage": np.mean((lower <= y) & (y <= upper)),
        }
    return scores


def one_table(case: str, n_rows: int, family: str, seed: int) -> dict[str, Any]:
    rng = np.random.default_rng([SEED, seed, *f"{case} {family}".encode()])
    groups, predicts = (GROUPS | FURTHER_GROUPS).get(case), case in GROUPS and n_rows == N_ROWS
    X, y, *truth = (
        with_groups(groups, family, n_rows, rng) if groups else without_groups(case, family, n_rows, rng)
    )
    model, seconds = _fit(
        family, X, y, outcome_guided=True, random_state=seed, **({} if predicts else SHORT_CHAIN)
    )
    found = {"case": case, "rows": n_rows, "family": family, "seed": seed, "hint": float(_hints(model, X, y))}
    found["right_number"] = float(model.n_clusters_ == (len(groups.shifts) if groups else 1))
    if not groups:
        return found
    (group, best), (new_X, new_y, new_group, _) = truth, with_groups(groups, family, N_NEW_ROWS, rng)
    found["rand"], found["true_model"] = (adjusted_rand_score(group, each) for each in (model.labels_, best))
    found["rand_of_new_rows"] = adjusted_rand_score(new_group, model.predict_cluster(new_X))
    if predicts:
        fits = {"guided": (model, seconds), "default": _fit(family, X, y, random_state=seed)}
        for name, (fit, seconds) in fits.items():
            scores = _predictions(fit, family, new_X, new_y) | {"cpu_seconds": seconds}
            found |= {f"{name}_{score}": value for score, value in scores.items()}
    return found


def guided(data_dir: Path, scratch: Path) -> list[dict[str, Any]]:
    """Means over the seeds. `guided_fits.tsv` has each table's figures, and grows as they come."""
    cases, rows = (
        [*product([*GROUPS, *WITHOUT_GROUPS, *FURTHER_GROUPS], [N_ROWS]), *product(GROUPS, [FEW_ROWS])],
        [],
    )
    for case, family, seed in product(cases, FAMILIES, range(N_SEEDS)):
        rows.append(one_table(*case, family, seed))
        write_tsv(pd.DataFrame(rows), ROOT / "results/bench/guided_fits.tsv")
    means = pd.DataFrame(rows).drop(columns="seed").groupby(["case", "rows", "family"], sort=False).mean()
    return means.reset_index().to_dict("records")
