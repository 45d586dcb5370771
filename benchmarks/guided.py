"""Does `outcome_guided` find groups that differ in their regression, invent none, and predict no worse?"""

import warnings
from collections.abc import Iterator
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
from signbnp.table.write import write_tsv
from signbnp.timing import stopwatch

N_ROWS, FEW_ROWS, N_NEW_ROWS, N_SEEDS = 1_000, 300, 1_000, 3
SHORT_CHAIN = {"n_iter": 8}  # the clusters and the hint do not depend on it


def _fits(family: str, X: pd.DataFrame, y: Any, **settings: Any) -> Iterator[tuple[str, Any, float]]:
    for name in ("guided", "default"):
        own = settings | {"outcome_guided": name == "guided", "n_jobs": 1}
        model = SIGNSurvival(**own) if family == "survival" else SIGNRegressor(family=family, **own)
        with warnings.catch_warnings(action="ignore", category=SignWarning), stopwatch() as seconds:
            model.fit(X, y)
        yield name, model, seconds["cpu_seconds"]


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
    rng, groups = np.random.default_rng([SEED, seed]), (GROUPS | FURTHER_GROUPS).get(case)
    found: dict[str, Any] = {"case": case, "rows": n_rows, "family": family, "seed": seed}
    predicts = case in GROUPS and n_rows == N_ROWS
    if groups:
        X, y, group, best = with_groups(groups, family, n_rows, rng)
        new_X, new_y, new_group, _ = with_groups(groups, family, N_NEW_ROWS, rng)
        found["true_model"] = adjusted_rand_score(group, best)
    else:
        X, y = without_groups(case, family, n_rows, rng)
    for name, model, seconds in _fits(family, X, y, random_state=seed, **({} if predicts else SHORT_CHAIN)):
        scores = {"right_number": float(model.n_clusters_ == (len(groups.shifts) if groups else 1))}
        if name == "default":
            found["hint"] = float(bool(model.diagnostics_.hints))
        if groups:
            scores["rand"] = adjusted_rand_score(group, model.labels_)
            scores["rand_of_new_rows"] = adjusted_rand_score(new_group, model.predict_cluster(new_X))
        if predicts:
            scores |= _predictions(model, family, new_X, new_y) | {"cpu_seconds": seconds}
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
