"""`outcome_guided`: groups that differ in their regression, and the hint that suggests it."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from sign.jobs import assert_jobs_give_the_answer_in_memory
from simulated import QUICK
from sklearn.metrics import adjusted_rand_score

from benchmarks.guided_cases import GROUPS, Groups, with_groups, without_groups
from signbnp import SIGNClassifier, SIGNRegressor, load
from signbnp.clusters.regression_mixture import RegressionMixture, Rows, _Posterior, fitted
from signbnp.clusters.regression_search import candidates, suggests_groups
from signbnp.errors import InputError
from signbnp.families import OutcomeKind
from signbnp.sign.guide_design import learn_design
from signbnp.sign.outcomes import outcome_model_of
from signbnp.sign.problem import Problem
from signbnp.sign.records import as_records
from signbnp.sign.settings import Settings
from signbnp.table.encoding.learning import fit_encoding

pytestmark = pytest.mark.filterwarnings("ignore::signbnp.errors.SignWarning")
# The clusters do not depend on the chain, and few cases on pairs.
BRIEF = QUICK | {"n_iter": 8, "interactions": 0}


def test_scoring_ends_at_a_mode_of_the_posterior():
    rng = np.random.default_rng(0)
    design, group = np.column_stack([np.ones(300), rng.normal(size=(300, 2))]), rng.integers(2, size=300)
    values = np.log(8 + 4 * group + design[:, 2] + rng.normal(size=300)) * 4 - 9
    rows = Rows(design, np.where(values < -1.5, -np.inf, values - 0.05), np.maximum(values, -1.5))
    start = RegressionMixture(np.array([[-0.7, 0, 0], [0.7, 0, 0]]), np.zeros((2, 3)), np.full(2, -0.7), 0.0)
    posterior = _Posterior(start, rows, np.ones(3, dtype=bool))
    vector = posterior.vector(fitted(start, rows))
    for _ in range(30):
        vector += 0.5 * posterior.step(vector)
    assert np.abs(approx_fprime(vector, posterior, 1e-6)).max() < 0.05
    assert posterior(vector) - posterior(posterior.vector(fitted(start, rows))) < 0.5


def searched(X, y, family):
    """The rows beside the shared regression, and their supported mixtures. It spares fitting the clusters."""
    encoding, kind = fit_encoding(X), OutcomeKind(family, 0)
    records = as_records(encoding, encoding.transform(X), np.asarray(y, dtype=float), kind)
    problem = Problem(Settings(interactions=0), encoding, 0, len(X), kind=kind)
    problem = outcome_model_of(problem).with_eb_fits(problem, lambda: iter([records]))
    rows = learn_design(encoding, family, problem.shared, problem.outcome_fit, records, 24)[1]
    return rows, [each for each in candidates(rows, 3) if each.is_supported]


@pytest.mark.parametrize(
    ("name", "family"), [("shifted", "count"), ("parallel", "survival"), ("crossing", "normal")]
)
def test_groups_are_found_nearly_as_well_as_by_the_true_model(name, family):
    X, y, group, best = with_groups(GROUPS[name], family, 1000, np.random.default_rng(0))
    rows, (found,) = searched(X, y, family)
    labels = fitted(found.mixture, rows).joint(rows).argmax(axis=0)
    assert adjusted_rand_score(group, labels) > adjusted_rand_score(group, best) - 0.05
    assert suggests_groups(rows)


@pytest.mark.parametrize("name", ["oblique step", "round step", "skewed noise", "bow-tie noise"])
def test_what_two_regressions_merely_fit_better_is_no_group(name):
    rows, found = searched(*without_groups(name, "normal", 1000, np.random.default_rng(0)), "normal")
    assert next(candidates(rows)).gain > 0
    assert not found and not suggests_groups(rows)


def test_many_zeros_are_a_group_only_if_they_stand_apart():
    rng = np.random.default_rng(0)
    X, skewed = without_groups("log-gamma noise", "count", 1000, rng)
    assert not searched(X, skewed, "count")[1]
    assert searched(X, rng.integers(2, size=1000) * rng.poisson(8, 1000), "count")[1]


def test_flat_noise_keeps_the_level_of_the_test():
    """It is as near to two modes as one can be, so about one table in 40 is expected to pass."""
    rng, alarms = np.random.default_rng(0), 0
    for _ in range(30):
        design, values = (
            np.column_stack([np.ones(300), rng.normal(size=(300, 3))]),
            rng.uniform(-1.7, 1.7, 300),
        )
        alarms += suggests_groups(Rows(design, values, values + 1e-3))
    assert alarms <= 3


def test_without_groups_there_is_no_hint_and_the_prediction_is_the_same():
    X, y = without_groups("skewed noise", "normal", 150, np.random.default_rng(0))
    guided, unguided = (
        SIGNRegressor(outcome_guided=each, **BRIEF).fit(X[["x0"]], y) for each in (True, False)
    )
    assert guided.n_clusters_ == 1 and not unguided.diagnostics_.hints
    np.testing.assert_array_equal(guided.predict(X), unguided.predict(X))
    with pytest.raises(InputError, match="only in a model fitted with outcome_guided"):
        unguided.predict_cluster(X, y)


def test_a_saved_default_fit_keeps_its_hint(tmp_path):
    X, y, _, _ = with_groups(GROUPS["parallel"], "normal", 200, np.random.default_rng(0))
    SIGNRegressor(**BRIEF).fit(X[["x0", "x1"]], y).save(tmp_path / "model.npz")
    assert "outcome_guided=True" in load(tmp_path / "model.npz").diagnostics_.hints[0]


def test_the_chain_keeps_parallel_groups_and_new_rows_are_a_toss_up(tmp_path):
    X, y, group, _ = with_groups(GROUPS["parallel"], "normal", 400, np.random.default_rng(0))
    X, y[:5] = X[["x0", "x1"]], np.nan
    model = SIGNRegressor(outcome_guided=True, merge="summary", **BRIEF | {"n_iter": 100})
    assert_jobs_give_the_answer_in_memory(model, X, y, tmp_path)
    model.save(tmp_path / "model.npz")
    loaded = load(tmp_path / "model.npz")
    np.testing.assert_array_equal(loaded.predict_cluster_proba(X), model.predict_cluster_proba(X))
    np.testing.assert_array_equal(loaded.labels_[:5], loaded.predict_cluster(X[:5]))
    np.testing.assert_array_equal(loaded.labels_, loaded.predict_cluster(X, y))
    assert adjusted_rand_score(group[5:], loaded.membership_probabilities()[5:].argmax(axis=1)) > 0.9
    assert np.abs(loaded.predict_cluster_proba(X) - 0.5).mean() < 0.1
    # One regression for both would have a slope of 0.4 standard deviations of its noise.
    assert loaded.coefficient_table().query("term == 'x0'")["mean"].between(0.8, 1.2).all()
    assert np.std(y[5:] - loaded.predict(X[5:])) > 2.5
    assert len(set(zip(loaded.labels_for(3), loaded.labels_, strict=True))) == 3


def test_groups_are_found_inside_a_cluster_of_the_covariates_and_in_a_wide_table():
    rng = np.random.default_rng(0)
    X, y, group, _ = with_groups(GROUPS["crossing"], "normal", 700, rng)
    is_apart = np.arange(700) < 200
    X.loc[is_apart, ["x2", "x3"]] += 8
    y[is_apart], group[is_apart] = rng.normal(size=200), 2
    X[[f"noise{j}" for j in range(25)]] = rng.normal(size=(700, 25))
    model = SIGNRegressor(outcome_guided=True, cluster_on=["x2", "x3"], **BRIEF | {"n_iter": 60}).fit(X, y)
    assert model.n_clusters_ == 3 and adjusted_rand_score(group, model.labels_) > 0.7
    slopes = np.sort(model.coefficient_table().query("term == 'x0'")["mean"])
    assert slopes[0] < -1.5 < -0.5 < slopes[1] < 0.5 < 1.5 < slopes[2]
    others = X.assign(x0=0.0, x1=1.0, noise0=2.0)
    np.testing.assert_allclose(model.predict_cluster_proba(others), model.predict_cluster_proba(X))


def test_a_yes_or_no_sharpens_the_border_between_clusters():
    X, y, group, _ = with_groups(Groups((-3, 3), (0, 0), gap=3.8), "normal", 1000, np.random.default_rng(0))
    model = SIGNClassifier(outcome_guided=True, **BRIEF).fit(X, y > 0)
    assert model.n_clusters_ == 2 and (model.predict_cluster(X, y > 0) == model.labels_).all()
    assert (
        adjusted_rand_score(group, model.labels_)
        > adjusted_rand_score(group, model.predict_cluster(X)) + 0.04
    )


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"outcome_guided": "yes"}, "outcome_guided must be True or False"),
        ({"similarity": "independent"}, "outcome_guided needs similarity='auto'"),
        ({"shared_curves": False}, "outcome_guided.*shared_curves=True"),
        ({"outcome_model": "bernoulli"}, "outcome_guided.*outcome_model='probit'"),
        ({}, "outcome_guided needs an outcome with an order"),
    ],
)
def test_a_model_that_cannot_be_guided_is_refused(parameters, message):
    X = np.random.default_rng(0).normal(size=(30, 2))
    with pytest.raises(InputError, match=message):
        SIGNClassifier(**{"outcome_guided": True} | parameters).fit(X, ["a", "b", "c"] * 10)
