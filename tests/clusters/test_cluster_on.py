"""`cluster_on`: some columns form the clusters, and all enter the regression."""

import numpy as np
import pandas as pd
import pytest
from sign.jobs import assert_jobs_give_the_answer_in_memory
from simulated import QUICK
from sklearn.metrics import adjusted_rand_score

from signbnp import SIGNMixture, SIGNRegressor, load
from signbnp.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::signbnp.errors.SignWarning")
SYMPTOMS = ["pain", "fatigue"]


def patients(n_rows=300):
    """Two groups in the symptoms, and two others, farther apart, in age and site."""
    rng = np.random.default_rng(0)
    ill, old = rng.integers(2, size=(2, n_rows))
    table = pd.DataFrame({"site": np.where(old, "north", "south")})
    table[SYMPTOMS] = 5 * ill[:, None] + rng.normal(size=(n_rows, 2))
    table["age"] = 30 + 40 * old + 3 * rng.normal(size=n_rows)
    return table, 0.2 * table["age"].to_numpy() + rng.normal(size=n_rows), ill


@pytest.mark.parametrize("merge", ["exact", "summary"])
def test_only_the_named_columns_form_clusters_and_all_predict(merge, tmp_path):
    X, y, ill = patients()
    model = SIGNRegressor(cluster_on=[1, "FATIGUE"], merge=merge, **QUICK)
    assert_jobs_give_the_answer_in_memory(model, X, y, tmp_path)
    model.save(tmp_path / "model.npz")
    model = load(tmp_path / "model.npz")
    assert model.posterior_.problem.settings.cluster_on == ("pain", "fatigue")
    assert adjusted_rand_score(ill, model.labels_) > 0.95
    others = X.assign(age=X["age"].to_numpy()[::-1], site="north")
    np.testing.assert_array_equal(model.predict_cluster_proba(others), model.predict_cluster_proba(X))
    assert np.std(y - model.predict(X)) < 1.1
    taken_as = model.relevance_table().set_index("column")["taken_as"]
    assert set(taken_as.index[taken_as == "not clustered on"]) == {"age", "site"}
    assert model.cluster_table()["mean age"].between(45, 55).all()


@pytest.mark.parametrize("chosen", [[0, 1], np.array([True, True, False]), range(2), ["x0", -2]])
def test_an_array_takes_positions_and_masks(chosen):
    X = patients(60)[0].drop(columns="site").to_numpy()
    assert SIGNMixture(cluster_on=chosen, **QUICK).fit(X).posterior_.problem.settings.cluster_on == (
        "x0",
        "x1",
    )


def test_a_constant_item_is_passed_over_and_levels_alone_will_do():
    X = patients(60)[0].assign(item=1)
    model = SIGNMixture(cluster_on=["item", "site"], **QUICK).fit(X)
    assert model.posterior_.problem.settings.cluster_on == ("site",)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"cluster_on": ["pian"]}, "cluster_on.*no column 'pian'. Did you mean 'pain'"),
        ({"cluster_on": [9]}, "cluster_on.*no column 9"),
        ({"cluster_on": []}, "cluster_on must be a list of one or more columns"),
        ({"cluster_on": 1.5}, "cluster_on must be a list"),
        ({"cluster_on": [False] * 5}, "marks no column"),
        ({"cluster_on": SYMPTOMS, "ignore": "pain"}, "'pain' is set aside: it is named in `ignore`"),
        ({"cluster_on": "item"}, "'item' is set aside: it is constant"),
        ({"cluster_on": SYMPTOMS, "similarity": "independent"}, "cluster_on needs similarity='auto'"),
    ],
)
def test_a_list_that_cannot_be_used_is_refused(parameters, message):
    with pytest.raises(InputError, match=message):
        SIGNMixture(**parameters).fit(patients(40)[0].assign(item=1))
