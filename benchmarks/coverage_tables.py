"""Simulated tables whose effects and cluster means are known, for every family.

Two groups overlap in three columns. `age` confounds `treated`, `dose` and `placebo`, and so does the group.
The slope of `dose` differs between the groups, `placebo` does nothing, and `flag` marks the groups.
Only the measurement follows a model that signbnp contains: the links are logits, a log and a Weibull hazard.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import erf, expit, softmax

from signbnp import SIGNClassifier, SIGNRegressor, SIGNSurvival

FAMILIES = ("normal", "count", "binary", "ordinal", "multiclass", "survival")
INDICATORS = ["u0", "u1", "u2"]
CONTRASTS = {"treated": (0, 1), "dose": (-0.5, 0.75), "placebo": ("no", "yes"), "flag": (0, 1)}
HORIZON = 1.0
_SHARE = 0.4  # of the second group


def _chances(age: np.ndarray, group: np.ndarray | int) -> dict[str, np.ndarray]:
    return {"treated": expit(1.3 * age + 0.8 * group - 0.6), "flag": np.where(group, 0.85, 0.15)}


def covariates(n_rows: int, gap: float, rng: np.random.Generator) -> tuple[pd.DataFrame, np.ndarray]:
    """And each row's group. `gap` is the distance between the groups over `INDICATORS`."""
    group = (rng.random(n_rows) < _SHARE).astype(int)
    X = pd.DataFrame(rng.normal(size=(n_rows, 3)) + gap / 3**0.5 * group[:, None], columns=INDICATORS)
    age = rng.normal(0.5 * group, 1)
    X = X.assign(age=age, dose=0.5 * age + rng.normal(0, 0.85, n_rows))
    X = X.assign(**{name: 1 * (rng.random(n_rows) < chance) for name, chance in _chances(age, group).items()})
    return X.assign(placebo=np.where(rng.random(n_rows) < expit(age - 0.5), "yes", "no")), group


def chance_of_second_group(X: pd.DataFrame, gap: float) -> np.ndarray:
    age = X["age"].to_numpy()
    odds = np.log(_SHARE / (1 - _SHARE)) + gap / 3**0.5 * X[INDICATORS].sum(axis=1) - gap**2 / 2
    for group, sign in ((1, 1), (0, -1)):
        odds -= sign * (age - 0.5 * group) ** 2 / 2
        for name, chance in _chances(age, group).items():
            odds += sign * np.log(np.where(X[name], chance, 1 - chance))
    return expit(odds.to_numpy())


def predictor(X: pd.DataFrame, group: np.ndarray | int) -> np.ndarray:
    shared = (
        0.5 * X["age"] + 0.3 * np.tanh(2 * X["age"]) + 0.15 * X["u0"] + 0.5 * X["treated"] + 0.3 * X["flag"]
    )
    return (shared + 0.6 * group + (0.5 - 0.8 * group) * X["dose"] - 1).to_numpy()


def expected(family: str, eta: np.ndarray) -> np.ndarray:
    """[row, measure], in the order of the tables."""
    if family == "ordinal":
        return np.diff(expit(np.array([-0.9, 0.9]) - 1.3 * eta[:, None]), prepend=0, append=1)
    if family == "multiclass":
        return softmax(eta[:, None] * [-0.7, 0.0, 0.8], axis=1)
    if family == "survival":
        root = np.exp(0.35 * eta)  # of the cumulative hazard at time 1
        return np.column_stack(
            [np.pi**0.5 / 2 * erf(root * HORIZON) / root, np.exp(-((root * HORIZON) ** 2))]
        )
    return {"normal": 10 + eta, "count": np.exp(0.8 + 0.4 * eta), "binary": expit(1.3 * eta - 0.3)}[family][
        :, None
    ]


def outcome(family: str, X: pd.DataFrame, group: np.ndarray, rng: np.random.Generator) -> Any:
    eta = predictor(X, group)
    if family == "survival":  # the old drop out sooner
        time = np.sqrt(rng.exponential(size=len(X))) / np.exp(0.35 * eta)
        leaves = np.minimum(rng.exponential(2.5 * np.exp(-0.3 * X["age"])), 2)
        return pd.DataFrame({"time": np.minimum(time, leaves), "event": time <= leaves})
    mean = expected(family, eta)
    if family in ("ordinal", "multiclass"):
        return (rng.random((len(X), 1)) > mean.cumsum(axis=1)[:, :-1]).sum(axis=1)
    if family == "binary":
        return 1 * (rng.random(len(X)) < mean[:, 0])
    return rng.normal(mean[:, 0]) if family == "normal" else rng.poisson(mean[:, 0])


def estimator(family: str, **settings: Any) -> Any:
    if family == "survival":
        return SIGNSurvival(n_jobs=1, **settings)
    return (SIGNRegressor if family in ("normal", "count") else SIGNClassifier)(
        family=family, n_jobs=1, **settings
    )
