"""The default model finds the clusters that are there, and no others."""

import numpy as np
import pandas as pd
import pytest
from simulated import QUICK, simulated
from sklearn.metrics import adjusted_rand_score

from benchmarks.cluster_cases import PLANTED, WITHOUT_GROUPS
from signbnp import SIGNClassifier, SIGNMixture
from signbnp.scoring.metrics import misclustering

pytestmark = pytest.mark.filterwarnings("ignore::signbnp.SignWarning")


@pytest.mark.parametrize("kind", WITHOUT_GROUPS)
def test_a_table_without_groups_has_one_cluster(kind):
    assert SIGNMixture(**QUICK).fit(WITHOUT_GROUPS[kind](1500, np.random.default_rng(0))).n_clusters_ == 1


def test_a_flat_column_of_few_rows_is_one_cluster():
    tables = np.random.default_rng(0).random((10, 150, 1))
    assert [SIGNMixture(**QUICK).fit(table).n_clusters_ for table in tables] == [1] * 10


@pytest.mark.parametrize("kind", PLANTED)
def test_planted_groups_are_found(kind):
    table, truth, best = PLANTED[kind](4000, np.random.default_rng(0))
    model = SIGNMixture(**QUICK).fit(table)
    assert model.n_clusters_ == truth.max() + 1
    assert adjusted_rand_score(truth, model.labels_) > adjusted_rand_score(truth, best) - 0.03
    np.testing.assert_array_equal(model.predict(table), model.labels_)


def test_a_group_of_seven_rows_is_kept_though_a_half_has_only_three_or_four():
    values = np.random.default_rng(0).normal(size=(700, 4))
    values[:7] += 7
    assert list(SIGNMixture(**QUICK).fit(values).cluster_sizes_) == [693, 7]


def test_more_rows_than_the_eb_fit_or_a_shard_holds_lose_nothing():
    table, truth, best = PLANTED["4 SD apart in one of 8 columns"](45_000, np.random.default_rng(0))
    model = SIGNMixture(first_shards=3, **QUICK).fit(table)
    assert list(model.steps_.shards) == [3, 1]
    assert adjusted_rand_score(truth, model.labels_) > adjusted_rand_score(truth, best) - 0.01


def test_missing_values_make_no_cluster_of_their_own():
    rng = np.random.default_rng(0)
    truth = rng.integers(2, size=3000)
    values = rng.normal(size=(3000, 3)) + 5 * truth[:, None]
    model = SIGNMixture(**QUICK).fit(np.where(rng.random(values.shape) < 0.2, np.nan, values))
    assert model.n_clusters_ == 2
    assert adjusted_rand_score(truth, model.labels_) > 0.96


def test_skewed_groups_are_two_clusters_and_the_noise_is_named():
    rng = np.random.default_rng(0)
    truth = rng.integers(2, size=3000)
    table = pd.DataFrame(
        {
            "amount": rng.lognormal(5 * truth),
            "flag": (rng.random(3000) < 0.2 + 0.6 * truth).astype(int),
            "word": rng.choice(list("abc"), 3000),
            "waiting": rng.exponential(size=3000),
        }
    )
    model = SIGNMixture(**QUICK).fit(table)
    assert model.n_clusters_ == 2
    assert adjusted_rand_score(truth, model.labels_) > 0.95
    assert "mean flag" in model.cluster_table()
    relevance = model.relevance_table().set_index("column")
    assert relevance.taken_as["flag"] == "levels"
    assert relevance.taken_as["amount"] == "logarithm"
    assert relevance.taken_as["waiting"] == "left out"
    assert relevance.relevance["flag"] == pytest.approx(0.36, abs=0.04)
    assert relevance.relevance[["word", "waiting"]].max() < 0.005


@pytest.mark.parametrize(
    "settings", [{}, {"merge": "summary"}, {"outcome_model": "bernoulli"}, {"first_shards": 1}]
)
def test_simulation_one(settings):
    X, y, truth = simulated(800)
    model = SIGNClassifier(**QUICK, **settings).fit(X, y)
    assert model.n_clusters_ == 5
    assert misclustering(truth, model.labels_) < 0.02


@pytest.mark.parametrize(
    ("name", "count"), [("grid", 1), ("noise_words", 1), ("flags_01", 2), ("zero_inflated", 2), ("likert", 3)]
)
def test_the_shared_cases(name, count, data_dir):
    table = pd.read_csv(data_dir.parent / "cases" / f"{name}.csv")
    assert SIGNMixture(**QUICK).fit(table).n_clusters_ == count
