"""Run one baseline by name, on one thread and against the clock."""

import importlib
from typing import Any

from threadpoolctl import threadpool_limits

from signbnp.studies.dataset import Dataset
from signbnp.studies.fits import Fit, timed

MODULES = {
    "lr": "lasso",
    "svm": "svm",
    "rf": "forest",
    "bart": "bart",
    "xgboost": "boosting",
    "glucose": "one_column",
    "kmeans": "kmeans",
}


def run_baseline(method: str, dataset: Dataset, seed: int, settings: dict[str, Any]) -> Fit:
    module = importlib.import_module(f"{__package__}.{MODULES[method]}")
    with threadpool_limits(1):
        return timed(lambda: module.fit(dataset, seed, **settings))
