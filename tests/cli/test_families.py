"""The command on outcomes that are not binary."""

import io

import numpy as np
import pandas as pd
import pytest
from outcome_tables import OPTIONS, OTHER_FAMILIES, table_of

from signbnp import load
from signbnp.cli import main
from signbnp.reports.captions import ACCURACY_FIGURE, CAPTIONS

pytestmark = pytest.mark.filterwarnings("ignore::signbnp.SignWarning")
MEANS = ["mean", "lower", "upper", "outcome_lower", "outcome_upper"]
COLUMNS = {
    "multiclass": ["predicted", "probability =van", "probability bus", "probability car"],
    "ordinal": ["predicted", "probability low", "probability middle", "probability high"],
    "normal": MEANS,
    "count": MEANS,
    "survival": ["risk", "lower", "upper", "median_time"],
}
SENTENCES = {  # what a constant prediction would not reach
    "multiclass": r"The log loss is 0\.[4-8]",
    "ordinal": r"The log loss is 0\.[4-8]",
    "normal": r"The RMSE is [4-6]\d\.\d\d ",
    "count": r"The Poisson deviance is (0\.[89]|1\.)",
    "survival": r"The concordance is 0\.[89]",
}


def read(path):
    return pd.read_csv(path, sep="\t")


def flags(family):
    given = {name: ",".join(np.atleast_1d(value)) for name, value in OPTIONS[family].items()}
    return [f"--{name}={value}" for name, value in given.items()]


@pytest.mark.parametrize("family", OTHER_FAMILIES)
def test_fit_predict_and_recut(family, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    table_of(family).to_csv("train.csv", index=False)
    table_of(family, 150, seed=1).to_csv("test.csv", index=False)
    assert main(["fit", "train.csv", *flags(family), "--test=test.csv", "--out=fit", "--n-iter=100"]) == 0
    said = pd.Series([capfd.readouterr().out])
    assert f"Family: {family}" in said[0] and said.str.count(SENTENCES[family])[0], said[0]
    observed = ["outcome", "event"] if family == "survival" else ["outcome"]
    tested = read("fit/test_rows.tsv")
    assert list(tested) == ["row", *observed, *COLUMNS[family], "cluster"]
    page = (tmp_path / "fit/report.html").read_text(encoding="utf-8")
    assert CAPTIONS[ACCURACY_FIGURE[family]][:40] in page
    assert ("Kaplan-Meier curves of each cluster" in page) == (family == "survival")

    assert main(["predict", "fit", "test.csv"]) == 0
    printed = capfd.readouterr()
    assert f"Family: {family}" in printed.err
    pd.testing.assert_frame_equal(read(io.StringIO(printed.out)), tested.drop(columns=observed))

    if family != "multiclass":
        assert main(["predict", "fit", "test.csv", "--quantiles=0.025,0.5"]) == 0
        quantiles = read(io.StringIO(capfd.readouterr().out))
        expected = load("fit/model.npz").predict_quantiles(pd.read_csv("test.csv"), [0.025, 0.5])
        assert list(quantiles["quantile 0.5"]) == pytest.approx(list(expected[:, 1]), nan_ok=True)

    assert main(["recut", "fit", "--n-clusters=none", "--out=again"]) == 0
    pd.testing.assert_frame_equal(read("again/clusters.tsv"), read("fit/clusters.tsv"))
    pd.testing.assert_frame_equal(read("again/effects.tsv"), read("fit/effects.tsv"))
    rises = read("fit/effects.tsv").query("column == 'x' and cluster == 'all' and scale == 'difference'")
    assert rises["upper"].iloc[-1] < 0 if family == "survival" else rises["lower"].iloc[-1] > 0
    assert read("fit/clusters.tsv").filter(regex="^outcome_").notna().all(axis=None)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fit", "--outcome=price", "--family=count"], "a count is a whole number"),
        (["fit", "--family=count"], "needs `outcome`"),
        (["fit", "--outcome=price", "--outcome-model=bernoulli"], "outcome_model"),
        (["synthesize", "--outcome=price"], "Leave out --outcome"),
    ],
)
def test_refusals(arguments, message, tmp_path, capsys):
    if arguments[0] == "synthesize":
        pytest.importorskip("jax")
    table_of("normal").to_csv(tmp_path / "t.csv", index=False)
    assert main([*arguments, str(tmp_path / "t.csv"), "--out", str(tmp_path / "out")]) == 2
    assert message in capsys.readouterr().err


def test_doubts_about_the_outcome_reach_the_terminal_and_the_findings(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = table_of("survival", 100)
    table["status"] = np.where(table.pop("died") == 1, 2, table.index % 2)
    table.loc[6, "days"] = 999999
    table.to_csv("t.csv", index=False)
    arguments = ["--outcome=days", "--event=status", "--positive=2", "--n-iter=20", "--cv=0"]
    said = command("fit", "t.csv", *arguments, "--out=fit").out
    findings = (tmp_path / "fit/report.html").read_text(encoding="utf-8").partition("</section>")[0]
    assert all(words in said and words in findings for words in ("cause-specific", "999999 in data row 7"))
    assert read("fit/rows.tsv")["event"][2:].tolist() == (table["status"][2:] == 2).tolist()
    assert "cause-specific" in command("predict", "fit", "t.csv").err
    assert load("fit/model.npz").positive == ["2"]
