"""The tables for a manuscript, held to what pandas makes of the rows and their labels."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import entr
from simulated import QUICK

from signbnp import SIGNMixture, SIGNRegressor, load
from signbnp.errors import InputError
from signbnp.reports.cluster_latex import enumeration_latex, profile_latex

pytestmark = pytest.mark.filterwarnings("ignore::signbnp.errors.SignWarning")
HOSTILE = r"[a_b] & 5% \input{x}"
FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(0)
    group = rng.integers(2, size=240)
    table = pd.DataFrame(
        {
            HOSTILE: rng.choice(["*x", "y#", None], 240),
            "a": 3 * group + rng.normal(size=240),
            "b": 1e9 - 3 * group + rng.normal(size=240),
            "income": np.append(1e6, rng.normal(50, 5, 239)),
            "smoker": np.where(rng.random(240) < 0.1, np.nan, rng.random(240) < 0.2 + 0.5 * group),
            "likert": rng.integers(1, 6, 240),
            "site": [f"s{k}" for k in rng.integers(15, size=240)],
        }
    )
    return table


@pytest.fixture(scope="module")
def model(table, tmp_path_factory):
    """Saved and loaded. Five rows have no outcome."""
    y, path = (
        table["a"].where(table.index < 235) + table["likert"],
        tmp_path_factory.mktemp("model") / "m.npz",
    )
    y += np.random.default_rng(1).normal(size=240)
    SIGNRegressor(cluster_on=["a", "b", "smoker"], continuous="likert", **QUICK).fit(table, y).save(path)
    return load(path)


def assert_profile_describes(model, table):
    profile = model.profile_table()
    assert list(profile["column"].unique()) == list(table.columns)
    for row in profile.itertuples():
        own = (model.item_of_row_ >= 0) & ((model.labels_ == row.cluster) | (row.cluster == "all"))
        values = table[row.column][own]
        if pd.notna(row.level):
            hits = values.dropna() == (row.level if row.kind == "levels" else float(row.level))
            assert (row.n, row.share) == pytest.approx((hits.sum(), hits.mean()), nan_ok=True)
            continue
        assert (row.n, row.missing, row.clipped) == (values.count(), values.isna().sum(), False)
        if row.kind == "number":
            assert row.mean == pytest.approx(values.mean(), rel=1e-12, nan_ok=True)
            assert row.sd == pytest.approx(values.std(), rel=1e-5, nan_ok=True)


@pytest.mark.parametrize("count", [5, None])
def test_a_profile_describes_the_table_as_it_was_given(model, table, count):
    assert_profile_describes(model.recut(count), table)
    levels = model.profile_table().dropna(subset="level").groupby("column")["level"].nunique()
    assert levels.to_dict() == {HOSTILE: 2, "likert": 5, "site": 15, "smoker": 2}


def test_chunks_give_the_same_profile_and_other_rows_are_refused(model, table):
    model.summarise_columns(table[start : start + 7] for start in range(0, 240, 7))
    assert_profile_describes(model, table)
    with pytest.raises(InputError, match="not the 240 rows"):
        model.summarise_columns([table[:100]])


def test_without_the_table_a_profile_says_which_columns_are_clipped(table):
    model = SIGNMixture.paper(**QUICK).fit(table)
    assert_profile_describes(model, table)
    model.fit_encoded(model.encoding_, model.encode(table), None)
    whole = model.profile_table().query("cluster == 'all' and kind == 'number'").set_index("column")
    assert list(whole.index[whole["clipped"]]) == ["income"]
    assert whole["sd"]["a"] == pytest.approx(table["a"].std())
    assert "counted at the limits" in profile_latex(model)


def test_each_line_of_the_enumeration_describes_its_cut(model, table):
    lines = model.enumeration_table().set_index("n_clusters")
    assert list(lines.index[lines["chosen"]]) == [2] == [lines["log_evidence"].idxmax()]
    assert list(lines["supported"]) == [True] * 2 + [False] * 4
    for count, line in lines[1:].iterrows():
        probabilities = model.recut(count).predict_cluster_proba(table[:235])
        assert line["entropy"] == pytest.approx(1 - entr(probabilities).sum() / (235 * np.log(count)))
        assert line["smallest_size"] == np.bincount(model.labels_[:235]).min()
        assert line["stability"] == model.cluster_table()["stability"].min()
    assert len(model.recut(None).enumeration_table(3)) == 3
    with pytest.raises(InputError, match="most must be"):
        model.enumeration_table(0)


def test_latex_keeps_text_as_text_and_fits_a_page(model, table):
    text = profile_latex(model.recut(None))
    assert r"{[a\_b] \& 5\% \textbackslash{}input\{x\}\textsuperscript{a}, $n$ (\%)} &" in text
    assert r"{\quad y\#}" in text and "4 other levels" in text and "{smoker = 1, " in text
    assert f"{table['income'][:235].mean():.1f} (" in text
    assert {line.count(" & ") for line in text.splitlines() if line.startswith("{")} == {3}
    assert profile_latex(model.recut(5)).count(r"\begin{longtable}") == 2
    assert r"{\textbf{2}} &" in enumeration_latex(model.recut(None))


@pytest.mark.parametrize("name", ["format1/paper", "format1/default", "format2/default"])
def test_released_models_have_both_tables(name):
    model = load(FIXTURES / f"{name}.npz")
    means = model.profile_table().query("cluster != 'all'").dropna(subset="mean")
    column = means["column"].iloc[0]
    np.testing.assert_allclose(
        means.query("column == @column")["mean"], model.cluster_table()[f"mean {column}"]
    )
    assert model.enumeration_table()["chosen"].sum() == 1
    assert "nan" not in enumeration_latex(model) + profile_latex(model)
