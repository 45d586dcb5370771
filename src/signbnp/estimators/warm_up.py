"""Compile every kernel into the cache, so that jobs that start side by side only have to load them."""

import warnings

import numpy as np

from signbnp.errors import SignWarning
from signbnp.estimators.classifier import SIGNClassifier
from signbnp.sampler.run import THREADS_PAY_FROM


def compile_kernels() -> None:
    """One short fit does it, since the kernels have the same signature for every model."""
    X = np.random.default_rng(0).normal(size=(THREADS_PAY_FROM, 2))
    model = SIGNClassifier(n_iter=4, first_shards=2, n_jobs=2, refine_iter=0, random_state=0, verbose=False)
    with warnings.catch_warnings(action="ignore", category=SignWarning):
        model.fit(X, X[:, 0] > 0).predict_proba(X[:2])


if __name__ == "__main__":
    compile_kernels()
