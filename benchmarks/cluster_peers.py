"""The methods that the clusters are compared with. Each chooses its own number, and its labels are kept."""

import hashlib
import importlib.util
import shutil
import subprocess
import tempfile
import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.cluster import HDBSCAN
from sklearn.mixture import BayesianGaussianMixture
from sklearn.neighbors import KNeighborsClassifier
from threadpoolctl import threadpool_limits

from benchmarks.peers import KEPT
from signbnp.files import read_json, write_json

MOST_ROWS = 3_000
USUAL_MOST_CLUSTERS, SPARE_CLUSTERS = 12, 3
_FEW_VALUES = 7
# Three of its 14 covariance models iterate within each step, which takes very long on all but small tables.
# The second line has its components merged by entropy (Baudry and others, 2010), to the elbow.
_MCLUST = f"""
suppressMessages(library(mclust)); set.seed(1); x <- read.csv(commandArgs(TRUE)[1])
most <- as.integer(commandArgs(TRUE)[2]); counts <- 1:most
counts <- counts[counts <= {USUAL_MOST_CLUSTERS} | counts >= most - {2 * SPARE_CLUSTERS}]
models <- setdiff(mclust.options("emModelNames"), if (nrow(x) * ncol(x) > 5000) c("VEE", "EVE", "VVE"))
fit <- Mclust(x, G = counts, modelNames = if (ncol(x) > 1) models, verbose = FALSE)
merged <- if (fit$G > 2) clustCombiOptim(clustCombi(fit), reg = 2)$cluster.combi else fit$classification
cat(fit$classification, "\\n"); cat(merged)
"""

Labels = dict[str, np.ndarray]  # by the name of the method


def _numbers(table: pd.DataFrame) -> pd.DataFrame:
    """Standardised, with dummies for levels and means for missing values."""
    numbers = pd.get_dummies(table, drop_first=True).astype(float)
    numbers = numbers.loc[:, numbers.std() > 0]
    return ((numbers - numbers.mean()) / numbers.std()).fillna(0)


def _mclust(table: pd.DataFrame, most: int) -> Labels:
    with tempfile.TemporaryDirectory() as folder:
        _numbers(table).to_csv(path := Path(folder, "table.csv"), index=False)
        lines = subprocess.check_output(["Rscript", "-e", _MCLUST, path, str(most)]).splitlines()
    plain, merged = (np.array(line.split(), dtype=int) for line in lines)
    return {"mclust": plain, "clust_combi": merged}


def _stepmix(table: pd.DataFrame, most: int) -> Labels:
    """Latent classes by BIC, which stops once two more classes have not improved it."""
    from stepmix.stepmix import StepMix

    is_level = [
        column.dtype.kind not in "if" or column.nunique() <= _FEW_VALUES for _, column in table.items()
    ]
    codes = {name: pd.factorize(column)[0] for name, column in table.loc[:, is_level].items()}
    levels = pd.DataFrame(codes).replace(-1, np.nan)
    numbers = table.loc[:, ~np.array(is_level)]
    parts = {"categorical_nan": levels, "continuous_nan": (numbers - numbers.mean()) / numbers.std()}
    parts = {model: part for model, part in parts.items() if part.shape[1]}
    measurement = {model: {"model": model, "n_columns": part.shape[1]} for model, part in parts.items()}
    rows, tried = (
        np.hstack([part.to_numpy(float) for part in parts.values()]),
        list[tuple[float, np.ndarray]](),
    )
    while len(tried) < most and (len(tried) < 3 or np.argmin([bic for bic, _ in tried]) > len(tried) - 3):
        model = StepMix(
            len(tried) + 1, measurement=measurement, n_init=3, abs_tol=1e-4, random_state=1, progress_bar=0
        )
        tried.append((np.nan_to_num(model.fit(rows).bic(rows), nan=np.inf), model.predict(rows)))
    return {"stepmix": min(tried, key=lambda each: each[0])[1]}


def _variational(table: pd.DataFrame, most: int) -> Labels:
    model = BayesianGaussianMixture(n_components=most, max_iter=500, random_state=1)
    return {"bayesian_gaussian": model.fit_predict(_numbers(table))}


def _hdbscan(table: pd.DataFrame, most: int) -> Labels:
    """With its default least size, and with 1% of the rows. Noise joins the nearest row that is not."""
    numbers, found = _numbers(table).to_numpy(), {}
    for name, size in {"hdbscan": 5, "hdbscan_1_percent": max(10, len(table) // 100)}.items():
        labels = HDBSCAN(min_cluster_size=size, copy=True).fit_predict(numbers)
        if (kept := labels >= 0).any():
            labels = KNeighborsClassifier(1).fit(numbers[kept], labels[kept]).predict(numbers)
        found[name] = labels
    return found


@cache
def _present_peers() -> dict[str, Callable[[pd.DataFrame, int], Labels]]:
    has_mclust = shutil.which("Rscript") and not subprocess.call(
        ["Rscript", "-e", "library(mclust)"], stderr=subprocess.DEVNULL
    )
    peers = {"mclust": has_mclust and _mclust, "stepmix": importlib.util.find_spec("stepmix") and _stepmix}
    always = {"bayesian_gaussian": _variational, "hdbscan": _hdbscan}
    return {name: fit for name, fit in peers.items() if fit} | always


def peer_labels(table: pd.DataFrame, n_true: int) -> tuple[np.ndarray, Labels]:
    """The rows that the peers were given, and their clusters, which are kept while this file is unchanged."""
    rows = np.sort(np.random.default_rng(0).permutation(len(table))[:MOST_ROWS])
    digest = hashlib.sha256(
        Path(__file__).read_bytes() + pd.util.hash_pandas_object(table).to_numpy().tobytes()
    )
    found, most = {}, max(USUAL_MOST_CLUSTERS, n_true + SPARE_CLUSTERS)
    for peer, fit in _present_peers().items():
        if not (path := KEPT / f"clusters-{peer}-{most}-{digest.hexdigest()[:12]}.json").exists():
            with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
                write_json(path, {name: each.tolist() for name, each in fit(table.iloc[rows], most).items()})
        found |= {name: np.array(labels) for name, labels in read_json(path).items()}
    return rows, found
