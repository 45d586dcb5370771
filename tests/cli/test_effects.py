"""`signbnp effects`, and the answers that lead the page."""

import html
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from signbnp import SIGNRegressor, load
from signbnp.cli import main
from signbnp.effects import CAUSAL
from signbnp.reports import fit_page
from signbnp.reports.answers import Answered, latent_blocks
from signbnp.reports.effect_section import TOO_NARROW
from signbnp.reports.style import house_style
from signbnp.scoring import answers
from signbnp.sign.posterior import Posterior

pytestmark = pytest.mark.filterwarnings("ignore::signbnp.SignWarning")
NUMBER = r"(-?[\d.]+)"


@pytest.fixture(scope="module")
def trial():
    """Treatment adds 4 in the larger group and takes 2 away in the other, which lies 10 higher."""
    rng, group = np.random.default_rng(0), (np.arange(300) % 3 == 0).astype(int)
    table = pd.DataFrame(
        {
            "pain": rng.normal(9 * group).round(2),
            "age": rng.normal(50, 10, 300).round(),
            "=arm & 5%": rng.choice(["control", "treated"], 300),
            "site": np.where(np.arange(300) < 3, "rare", "main"),
        }
    )
    gain = 10 * group + (table["=arm & 5%"] == "treated") * (4 - 6 * group) + rng.normal(size=300)
    return table.assign(gain=gain.round(2))


@pytest.fixture(scope="module")
def folder(trial, tmp_path_factory):
    folder = tmp_path_factory.mktemp("trial")
    trial.to_csv(folder / "trial.csv", index=False)
    flags = ["--outcome=gain", "--cluster-on=1", "--n-iter=100", "--interactions=0", f"--out={folder}"]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(fit_page, "png_bytes", lambda figure: b"")
        assert main(["fit", str(folder / "trial.csv"), *flags]) == 0
    return folder


@pytest.fixture(scope="module")
def model(folder):
    return load(folder / "model.npz")


def test_the_page_leads_with_the_answers(folder):
    page = html.unescape((folder / "report.html").read_text(encoding="utf-8"))
    titles = re.findall("<h2>(.*)</h2>", page)
    assert titles[:4] == ["Findings", "Clusters", "Effects", "Prediction"] and "On the latent scale" in titles
    findings = page.partition("</section>")[0]
    assert "sought in pain, without the outcome. The other 3 columns only enter the regression" in findings
    told = re.search(
        rf"is higher by {NUMBER} \(95% interval .*?\) in cluster 0, "
        rf"and is lower by {NUMBER} \(.*?\) in cluster 1",
        findings,
    )
    assert [float(each) for each in told.groups()] == pytest.approx([4, 2], abs=0.4)
    assert "little support to 1 contrast, of site" in findings and "on 60 held-out rows" in findings
    assert page.count(CAUSAL) == 1 and TOO_NARROW not in page


def test_the_files_hold_the_estimators_tables(folder, model):
    effects = pd.read_csv(folder / "effects.tsv", sep="\t").query("cluster != 'all'")
    np.testing.assert_allclose(effects["lower"], model.effect_table(by_cluster=True)["lower"])
    outcomes = pd.read_csv(folder / "outcomes.tsv", sep="\t").query("adjusted")
    np.testing.assert_allclose(outcomes["difference"], model.outcome_table(adjusted=True)["difference"])
    latex = (folder / "effects.tex").read_text(encoding="utf-8")
    assert r"{=arm \& 5\%} & treated vs control" in latex and r"\textdagger{} Little support" in latex


def test_the_forest_plots_the_numbers_that_it_prints(model):
    effects = Answered(model, "gain", answers.answers_of(model), None).effects
    with house_style():
        figure = effects.plot_by_cluster()
    rows = effects.table.query("column == '=arm & 5%'")
    drawn = np.array(figure.axes[0].collections[0].get_segments())[:, :, 0]
    np.testing.assert_allclose(drawn, rows[["lower", "upper"]])
    texts = (text.get_text().replace("\N{MINUS SIGN}", "-") for text in figure.texts)
    printed = [
        found.groups() for text in texts if (found := re.fullmatch(rf".* \({NUMBER} to {NUMBER}\)", text))
    ]
    np.testing.assert_allclose(np.array(printed, dtype=float), drawn, atol=0.05)


def test_figures_that_show_no_difference_become_sentences(model):
    effects, outcomes = answers.answers_of(model)
    flat = answers.Answers(
        effects.assign(estimate=0.1, lower=-1.0, upper=1.2, p_differs=0.4),
        outcomes.assign(lower=0.0, upper=20.0, difference_lower=-1.0),
    )
    answered = Answered(model, "gain", flat, None)
    said = " ".join(finding.text for finding in answered.findings())
    assert not answered.drawings() and "No cluster differs clearly" in said
    assert "No column has an effect on gain" in said and "No effect differs between the clusters" in said


def test_one_small_p_value_among_many_is_not_announced(model):
    effects = Answered(model, "gain", answers.answers_of(model), None).effects
    table = effects.table.assign(p_differs=np.where(effects.table["column"] == "age", 0.04, 0.5))
    assert not replace(effects, table=table).any_differ


def test_an_effect_with_little_support_is_told_as_such_and_after_the_others(model):
    effects = Answered(model, "gain", answers.answers_of(model), None).effects
    table = effects.table.assign(estimate=2.0, lower=1.0, upper=3.0, note="Few rows.")
    assert replace(effects, table=table).finding().count(", with little support.") == 3
    table.loc[table["column"] == "age", ["lower", "note"]] = [0.9, ""]
    assert re.findall(r"\) for (\w+)", replace(effects, table=table).finding()) == ["age", "pain"]


def test_of_several_classes_the_most_affected_is_told(model):
    effects = Answered(model, "gain", answers.answers_of(model), None).effects
    age = effects.table.query("column == 'age' and cluster == 'all'")
    shifts = {"a": 0.1, "b": 0.2, "c": -0.3}
    rows = [age.assign(**{"class": k}, estimate=d, lower=d - 0.05, upper=d + 0.05) for k, d in shifts.items()]
    told = replace(effects, table=pd.concat(rows, ignore_index=True)).finding()
    assert "gain is c is lower by 30.0 percentage points (95% interval 25.0 to 35.0)" in told


def test_narrow_intervals_are_called_so_wherever_they_stand(model, monkeypatch):
    monkeypatch.setattr(Posterior, "is_from_summaries", True)
    answered = Answered(model, "gain", answers.answers_of(model), None)
    assert TOO_NARROW in answered.effects.finding() and TOO_NARROW in answered.latex()["effects"]
    assert TOO_NARROW in {text.get_text() for text in answered.effects.plot().texts}
    assert "too narrow" in latent_blocks(model, {})[0].text


def test_the_page_tells_of_noise_that_is_not_plain(model, monkeypatch):
    found = {
        "quantity": ["degrees of freedom", "scale", "scale"],
        "column": ["", "age", "age"],
        "estimate": 4.2,
    }
    assert "The noise" not in str(latent_blocks(model, {}))
    monkeypatch.setattr(model, "noise_table", lambda: pd.DataFrame(found))
    assert "about 4 degrees of freedom, and varies in scale with age." in str(latent_blocks(model, {}))


def test_of_a_wide_table_the_strongest_columns_are_taken(model, monkeypatch):
    monkeypatch.setattr(answers, "MOST_SAVED_CONTRASTS", 3)
    monkeypatch.setattr(answers, "CONTRASTS_OF_A_WIDE_TABLE", 2)
    assert set(answers.answers_of(model).effects["column"]) == {"pain", "=arm & 5%"}


def test_a_contrast_of_ones_own(command, folder, model, trial, tmp_path):
    contrasts = ["--contrast", "=arm & 5%", "treated", "control", "--contrast", "pain", "-1", "1"]
    flags = ["--by-cluster", "--level=0.8", "--figure", tmp_path / "forest.svg"]
    done = command("effects", folder, folder / "trial.csv", *contrasts, *flags)
    asked = {"=arm & 5%": ("treated", "control"), "pain": (-1, 1)}
    expected = model.effect_table(asked, by_cluster=True, level=0.8, X=trial, y=trial["gain"])
    table = done.table().query("cluster != 'all'")
    np.testing.assert_allclose(table["upper"], expected["upper"])
    assert list(table["estimate"][:2]) == pytest.approx([-4, 2], abs=0.4)
    assert "80% interval" in " ".join(done.err.split()) and "<svg" in (tmp_path / "forest.svg").read_text()


def test_clusters_are_compared_from_the_saved_model(command, folder):
    table = command("effects", folder, "--between-clusters", "--reference=1").table()
    assert list(table["difference"]) == pytest.approx([-7, 0], abs=0.6)


def test_rows_without_the_outcome_draw_a_warning(command, folder, trial, tmp_path):
    trial.assign(gain=None).to_csv(tmp_path / "new.csv", index=False)
    done = command("effects", folder, tmp_path / "new.csv", "--contrast", "age")
    assert (
        done.status == 0
        and "new.csv lacks the outcome" in done.err
        and "too narrow" in " ".join(done.err.split())
    )


def test_a_model_from_python_is_told_its_outcome(command, folder, trial, tmp_path):
    model = SIGNRegressor(n_iter=20, interactions=0, random_state=0).fit(
        trial[["pain", "age"]], trial["gain"]
    )
    model.save(path := tmp_path / "model.npz")
    assert "Name it with --outcome" in command("effects", path, folder / "trial.csv").err
    table = command("effects", path, folder / "trial.csv", "--outcome=gain").table()
    np.testing.assert_allclose(table["upper"], model.effect_table()["upper"], rtol=1e-5)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--contrast age 40 60", "after the model, as DATA"),
        ("--contrast age 40", "a column and two values"),
        ("--contrast aeg", "Did you mean 'age'?"),
        ("DATA --contrast site main far", "has no level 'far'"),
        ("DATA --contrast age forty 60", "forty"),
        ("DATA --outcome gian", "lacks the outcome, 'gian'"),
        ("--scale odds", "for probabilities"),
        ("--time 3", "for a survival outcome"),
        ("--adjusted", "needs --between-clusters"),
        ("--between-clusters --reference 7", "one of the clusters"),
        ("--figure forest.doc", "must end in"),
    ],
)
def test_refusals_leave_standard_output_empty(command, folder, flags, message):
    done = command(
        "effects", folder, *(folder / "trial.csv" if each == "DATA" else each for each in flags.split())
    )
    assert (done.status, done.out) == (2, "") and message in done.err


def test_a_mixture_has_no_effects(command):
    done = command("effects", Path(__file__).parents[1] / "fixtures/format1/mixture.npz")
    assert done.status == 2 and "only has clusters" in done.err
