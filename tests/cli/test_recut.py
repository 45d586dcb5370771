import shutil

import numpy as np
import pandas as pd
import pytest

from signbnp import load

pytestmark = pytest.mark.filterwarnings("ignore::signbnp.SignWarning")


def read(path):
    return pd.read_csv(path, sep="\t")


def test_a_fit_writes_its_tree_its_columns_and_its_firmness(fitted):
    model, splits = load(fitted / "model.npz"), read(fitted / "splits.tsv")
    np.testing.assert_allclose(splits["evidence"], model.split_table()["evidence"])
    assert splits["made"].sum() == model.n_clusters_ - 1
    assert len(read(fitted / "relevance.tsv")) == 3
    assert list(read(fitted / "clusters.tsv"))[-3:] == ["overlap", "stability", "firmness"]


def test_a_recut_changes_the_clusters_and_nothing_else(command, fitted, customer_file, tmp_path):
    done = command("recut", fitted, "--n-clusters", 4, "--data", customer_file, "--out", tmp_path)
    assert done.status == 0 and "does not demand them" in " ".join(done.out.split())
    before, after = read(fitted / "rows.tsv"), read(tmp_path / "rows.tsv")
    pd.testing.assert_frame_equal(before.drop(columns="cluster"), after.drop(columns="cluster"))
    np.testing.assert_array_equal(after["cluster"], load(fitted / "model.npz").labels_for(4))
    rates = read(tmp_path / "clusters.tsv")["outcome_rate"]
    np.testing.assert_allclose(rates, after.groupby("cluster")["outcome"].mean())
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "The data does not demand them" in page and "projected on a plane" in page

    assert set(read(tmp_path / "effects.tsv")["cluster"]) == {"all", "0", "1", "2", "3"}
    assert (
        read(tmp_path / "outcomes.tsv")["size"].tolist() == read(tmp_path / "clusters.tsv")["size"].tolist()
    )
    assert read(tmp_path / "enumeration.tsv").query("chosen")["n_clusters"].tolist() == [4]
    assert "Cluster 3" in (tmp_path / "profiles.tex").read_text(encoding="utf-8")

    saved = command("predict", tmp_path, customer_file).table()
    assert saved["cluster"].nunique() == 4
    assert saved.equals(command("predict", fitted, customer_file, "--n-clusters", 4).table())
    restored = command("predict", tmp_path, customer_file, "--n-clusters", "none").table()
    assert restored.equals(command("predict", fitted, customer_file).table())


def test_the_rows_of_another_fit_are_not_relabelled(command, fitted, tmp_path):
    shutil.copy(fitted / "model.npz", tmp_path)
    read(fitted / "rows.tsv")[::-1].to_csv(tmp_path / "rows.tsv", sep="\t", index=False)
    done = command("recut", tmp_path / "model.npz", "--n-clusters", 1, "--out", tmp_path / "one")
    assert done.status == 0 and "rows.tsv is not beside the model" in done.err
    assert not (tmp_path / "one" / "rows.tsv").exists()
    assert "outcome_rate" not in read(tmp_path / "one" / "clusters.tsv")


@pytest.mark.parametrize(
    ("count", "message"), [(0, "n_clusters must be"), ("few", "n_clusters must be"), (999, "at most")]
)
def test_an_impossible_cut_is_refused(command, fitted, customer_file, tmp_path, count, message):
    for arguments in (("recut", fitted, "--out", tmp_path / "new"), ("predict", fitted, customer_file)):
        done = command(*arguments, "--n-clusters", count)
        assert (done.status, done.out) == (2, "") and message in done.err
    assert not (tmp_path / "new").exists()


def test_a_fit_is_not_overwritten_by_its_recut(command, fitted):
    assert "would replace the input" in command("recut", fitted, "--n-clusters", 3, "--out", fitted).err
