"""`coefficient_table()` on groups of opposite slopes, with rows enough to show a bias."""

import warnings

import numpy as np
import pandas as pd
import pytest

from signbnp import SignWarning
from signbnp.estimators.by_family import estimator_for

pytestmark = pytest.mark.filterwarnings("ignore::signbnp.SignWarning")
N_ROWS = 8_000


@pytest.mark.parametrize(
    ("family", "merge", "n_separating"),
    [("normal", "exact", 4), ("normal", "summary", 4), ("binary", "exact", 1)],
)
def test_opposite_slopes_are_recovered(family, merge, n_separating):
    """The groups lie four SD apart. A cluster's true slope is the mean of its rows', as some are strays."""
    rng = np.random.default_rng(0)
    slope, values = rng.choice([-1, 1], N_ROWS), rng.normal(size=(N_ROWS, 4))
    values[:, :n_separating] += 2 * slope[:, None] / np.sqrt(n_separating)
    X = pd.DataFrame(values).add_prefix("x").assign(dose=rng.normal(size=N_ROWS))
    latent = slope * X["dose"] + rng.normal(size=N_ROWS)
    model = estimator_for(family, merge=merge, n_jobs=1, random_state=0)
    table = (
        model.fit(X, latent > 0 if family == "binary" else latent).coefficient_table().query("term == 'dose'")
    )
    truth = pd.Series(slope).groupby(model.labels_).mean().to_numpy() * X["dose"].std()
    assert len(truth) == 2 and np.abs(truth).min() > 0.9
    error, width = np.abs(table["mean"] - truth), table["upper"] - table["lower"]
    assert error.max() < 0.1
    assert (error < width).all() and width.max() < 0.2  # so within four posterior SDs


def test_intervals_from_the_summaries_of_many_rows_come_with_a_warning(monkeypatch):
    X = np.random.default_rng(0).normal(size=(200, 3))
    model = estimator_for("normal", merge="summary", n_iter=20, random_state=0).fit(X[:, 1:], X.sum(axis=1))
    with warnings.catch_warnings(action="error"):
        model.coefficient_table()
    monkeypatch.setattr("signbnp.sign.posterior.WARM_UP_ROWS", 100)
    with pytest.warns(SignWarning, match="too narrow"):
        model.coefficient_table()
