"""Log predictive probabilities of classes and tied times, bad input, and the log-likelihoods for ArviZ."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import logsumexp

from signbnp import InputError, SIGNClassifier, SIGNRegressor, SIGNSurvival, load

pytestmark = pytest.mark.filterwarnings("ignore::signbnp.SignWarning")
FIXTURES = Path(__file__).parents[1] / "fixtures"
QUICK = {"n_iter": 100, "extensions": 0, "n_jobs": 1, "random_state": 0}
X = np.random.default_rng(0).normal(size=(120, 2))
Y = X[:, 0] + 0.5 * np.random.default_rng(1).normal(size=120)


def saved(name):
    return load(FIXTURES / name), pd.read_csv((FIXTURES / name).with_name("rows.csv"))


@pytest.mark.parametrize(
    "name", ["format1/paper", "format1/default", "format2/default", "format2/ordinal", "format2/multiclass"]
)
def test_a_class_has_its_predicted_probability(name):
    model, rows = saved(f"{name}.npz")
    chosen = np.arange(len(rows)) % len(model.classes_)
    expected = model.predict_proba(rows)[np.arange(len(rows)), chosen]
    np.testing.assert_allclose(
        np.exp(model.log_predictive(rows, model.classes_[chosen])), expected, rtol=1e-6
    )


@pytest.mark.parametrize("labels", [(True, False), (2.0, 1.0), ("ill", "well")])
def test_labels_are_read_as_in_training(labels):
    y = pd.Series(np.where(Y > 0, *labels))
    model = SIGNClassifier(**QUICK | {"n_iter": 8}).fit(X, y)
    found = model.log_predictive(X[:3], [labels[0], None, labels[1]])
    expected = model.predict_proba(X[:3])[[0, 2], [list(model.classes_).index(label) for label in labels]]
    np.testing.assert_allclose(np.exp(found), [expected[0], np.nan, expected[1]])
    with pytest.raises(InputError, match="other"):
        model.log_predictive(X[:1], ["other"])


def test_quantiles_of_ordered_classes_and_of_no_others():
    model, rows = saved("format2/ordinal.npz")
    chances = pd.DataFrame(model.predict_proba(rows), columns=model.classes_)[list(model.class_order_)]
    expected = [(chances.cumsum(axis=1) >= q).idxmax(axis=1) for q in (0.1, 0.5, 0.95)]
    np.testing.assert_array_equal(model.predict_quantiles(rows, [0.1, 0.5, 0.95]).T, expected)
    with pytest.raises(InputError, match="Only ordered classes"):
        saved("format2/multiclass.npz")[0].predict_quantiles(rows, 0.5)


def test_a_quantile_is_the_end_of_an_interval_whatever_else_is_asked():
    model, rows = saved("format2/normal.npz")
    quantiles = model.predict_quantiles(rows, [0.025, 0.975, 0.001, 0.999, 0.1, 0.9])
    ends = [model.predict_interval(rows, level, "outcome") for level in (0.95, 0.998, 0.8)]
    np.testing.assert_array_equal(quantiles, np.hstack(ends))
    np.testing.assert_array_equal(model.predict_quantiles(rows, 0.025), quantiles[:, :1])


def test_tied_times_share_out_the_curve():
    time = np.ceil(np.exp(Y)) / 2
    model = SIGNSurvival.paper(n_iter=40, n_jobs=1, random_state=0).fit(X, np.column_stack([time, time < 3]))
    steps = np.arange(1, 5) / 2
    density = np.exp(model.log_predictive(X[[0] * 4], np.column_stack([steps, np.ones(4)])))
    np.testing.assert_allclose(np.cumsum(density) / 2, 1 - model.predict_survival(X[:1], steps)[0])


@pytest.mark.parametrize("q", [0, 1, 90, [], [[0.5]], "half", None, [0.5, np.nan], [0.1, [0.2]]])
def test_impossible_shares_are_refused(q):
    model, rows = saved("format2/normal.npz")
    with pytest.raises(InputError, match="q must be"):
        model.predict_quantiles(rows, q)


@pytest.mark.parametrize(
    ("y", "cause"), [([1.5, 2], "not whole"), ([-1, 2], "negative"), ([1], "inconsistent")]
)
def test_impossible_counts_are_refused(y, cause):
    model, rows = saved("format2/count.npz")
    with pytest.raises(InputError, match=cause):
        model.log_predictive(rows[:2], y)


@pytest.mark.filterwarnings("ignore:Estimated shape parameter")
def test_arviz_gets_the_log_likelihoods_of_rows_with_an_outcome(tmp_path):
    arviz = pytest.importorskip("arviz", reason="the extra `arviz` is not installed")
    y = np.where(np.arange(len(Y)) == 3, np.nan, Y)
    model = SIGNRegressor(n_runs=2, **QUICK).fit(X, y)
    draws, in_sample = model.to_arviz(), np.delete(model.log_predictive(X, y), 3)
    by_row = draws.log_likelihood["y"]
    assert by_row.shape == (2, 25, 119) and 3 not in by_row["row"]
    np.testing.assert_allclose(logsumexp(by_row.values, axis=(0, 1), b=1 / 50), in_sample, atol=1e-5)
    left_out = arviz.loo(draws)
    elpd = left_out.elpd_loo if hasattr(left_out, "elpd_loo") else left_out.elpd
    assert 2 < in_sample.sum() - elpd < 15  # about the number of parameters
    model.save(tmp_path / "model.npz")
    loaded = load(tmp_path / "model.npz")
    assert not hasattr(loaded.to_arviz(), "log_likelihood")
    np.testing.assert_allclose(loaded.to_arviz(X, y).log_likelihood["y"], by_row, atol=1e-4)
    with pytest.raises(InputError, match="both X and y"):
        loaded.to_arviz(X)
