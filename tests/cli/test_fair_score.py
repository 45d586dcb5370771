"""The score on rows that the command holds out."""

import numpy as np
import pandas as pd
import pytest
from outcome_tables import table_of
from sklearn.metrics import roc_auc_score

from signbnp import load
from signbnp.cli import fit_outputs
from signbnp.estimators.base import SIGNEstimator

pytestmark = pytest.mark.filterwarnings("ignore::signbnp.SignWarning")


def read(name):
    return pd.read_csv(f"fit/{name}.tsv", sep="\t")


@pytest.fixture
def fit(command, tmp_path, monkeypatch):
    """Without the page, which is the slow part."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(fit_outputs, "render_fit", lambda *_: "")

    def run(table, *flags):
        table.to_csv("t.csv", index=False)
        done = command("fit", "t.csv", "--out=fit", "--n-iter=20", "--interactions=0", *flags)
        assert done.status == 0, done.err
        return done._replace(out=" ".join(done.out.split()))

    return run


def test_by_default_a_fifth_is_predicted_by_a_fit_that_lacks_it(fit, monkeypatch):
    table, sizes, fit_encoded = table_of("binary", 102), [], SIGNEstimator.fit_encoded

    def counted(self, encoding, covariates, *more, **named):
        sizes.append(covariates.n_rows)
        fit_encoded(self, encoding, covariates, *more, **named)

    monkeypatch.setattr(SIGNEstimator, "fit_encoded", counted)
    said, held_out = fit(table, "--outcome=ill").out, read("held_out_rows")
    assert sizes == [102, 80] and load("fit/model.npz").cluster_sizes_.sum() == 100
    auc = roc_auc_score(table["ill"][held_out["row"]] == "yes", held_out["probability"])
    assert f"The AUC is {auc:.3f}" in said and "on 20 held-out rows" in said and "only a rough score" in said
    assert "overstate" not in said and auc > 0.8
    assert read("scores").set_index("rows")["auc"]["held_out"] == pytest.approx(auc)


def test_a_fold_knows_nothing_of_its_own_outcomes(fit):
    table = table_of("normal", 60)
    fit(table, "--outcome=price")
    before = read("held_out_rows")
    table.loc[before["row"], "price"] += 300
    fit(table, "--outcome=price")
    assert read("held_out_rows")["mean"].tolist() == before["mean"].tolist()


def test_folds_keep_copies_and_patients_together_and_give_their_spread(fit):
    table = table_of("survival", 62)[2:].assign(patient=np.arange(60) // 2)
    table = pd.concat([table, table[:10].assign(patient=np.arange(100, 110))], ignore_index=True)
    said = fit(table, "--outcome=days", "--event=died", "--id-columns=patient", "--cv=2").out
    rows, scores = read("held_out_rows"), read("scores").dropna(subset="fold")
    assert (
        rows["row"].tolist() == list(range(70)) and rows["fold"][60:].tolist() == rows["fold"][:10].tolist()
    )
    assert (rows.groupby("patient")["fold"].nunique() == 1).all()
    assert f"standard deviation of {scores['concordance'].std():.3f}" in said
    assert scores["concordance"].min() > 0.65


def test_a_class_of_one_row_stays_in_training(fit):
    table = table_of("multiclass", 62)
    table.loc[5, "kind"] = "tram"
    fit(table, "--outcome=kind", "--cv=2", "--paper")
    rows = read("held_out_rows")
    assert set(range(2, 62)) - set(rows["row"]) == {5}
    assert rows.filter(like="probability").mean().idxmin() == "probability tram"


def test_a_tiny_table_keeps_its_model_and_is_told_what_to_do(fit):
    done = fit(table_of("binary", 22), "--outcome=ill", "--paper")
    assert "too few rows. --cv 5 scores every row" in done.err and "overstate" in done.out
    assert read("scores")["rows"].tolist() == ["training"]
