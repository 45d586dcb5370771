"""The reports of a small run, whose fits are made here and not through Snakemake."""

import html
import re
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.image import imread

from signbnp.baselines.by_name import run_baseline
from signbnp.cli.workflow import workflow_root
from signbnp.datasets.dataset import write_dataset
from signbnp.datasets.simulations import simulate
from signbnp.files import write_json
from signbnp.reports import captions, figures
from signbnp.reports.latex import auc_latex, write_fit_latex
from signbnp.reports.results import StudyResults
from signbnp.reports.run_page import write_report
from signbnp.workflow import configuration, summary
from signbnp.workflow.sign_methods import fit_replicate

pytestmark = pytest.mark.filterwarnings("ignore::signbnp.SignWarning")
SETTINGS = {
    "studies": ["sim1"],
    "methods": ["sign", "sign_plus", "svm", "kmeans"],
    "mcmc": {"n_iter": 30},
    "baselines": {"svm": {"costs": [1]}},
    "datasets": {"sim1": {"title": "<b>50% $x_", "replicates": 1, "n_train": 200, "n_test": {"large": 200}}},
}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    root = tmp_path_factory.mktemp("results")
    folder, data, fits = root / "sim1", root / "data", {}
    paper, laptop, schema = (
        configuration.read_yaml(workflow_root() / name)
        for name in ("config/config.yaml", "config/laptop.yaml", "workflow/schemas/config.schema.yaml")
    )
    config = configuration.resolve_config(SETTINGS, paper, laptop, schema)
    study = configuration.studies_of(config, paper)["sim1"]
    write_dataset(dataset := simulate(study.data_spec), data)
    for method in study.methods:
        arguments = (method, dataset, study.seed(method), study.settings(method))
        model, fits[method] = folder / "models" / f"{method}.npz", [root / f"{method}.npz"]
        fit = fit_replicate(*arguments, model) if method in study.sign_methods else run_baseline(*arguments)
        fit.save(fits[method][0])
    models = {method: folder / "models" / f"{method}.npz" for method in study.sign_methods}
    summary.summarize_study(
        study.description() | {"cuts": configuration.cuts_of(study, paper)}, data, fits, folder, models
    )
    write_json(root / "run.json", summary.describe_run(config, [folder / "study.json"]))

    pictures = [
        root / "figures" / "sim1" / f"{captions.figure_stem(*each)}.png"
        for each in captions.figures_of(study)
    ]
    figures.plot_study(folder, data / "train.parquet", pictures, dpi=40)
    figures.plot_run([folder], [root / "figures" / "auc.png"], dpi=40)
    write_report(root / "run.json", list(root.rglob("*.png")), root / "report.html")
    return root


@pytest.fixture(scope="module")
def page(results):
    return (results / "report.html").read_text(encoding="utf-8")


def test_the_page_holds_every_figure_and_needs_no_other_file(results, page):
    targets = re.findall(r'(?:src|href)="(.{5})', page)
    assert set(targets) == {"data:", "#part"} and "<script" not in page and "<b>" not in page
    assert len(list(results.rglob("*.png"))) == 26
    # The file of a figure with nothing to show says so, and stays off the page.
    drawn = [path for path in results.rglob("*.png") if imread(path).shape[0] > 40]
    assert targets.count("data:") == len(drawn) > 20


def test_the_findings_come_first_and_quote_the_scores(results, page):
    scores = pd.read_csv(results / "sim1" / "scores.tsv", sep="\t").set_index(["test_set", "method"])
    findings = html.unescape(page.split("<h2>")[1])
    assert findings.startswith("Findings")
    assert (
        f"SIGN reaches an AUC of {scores.auc['large', 'sign']:.3f} on 200 test rows; the paper has 0.808"
        in findings
    )
    assert "SVM, best on test*" in findings and "optimistic" in findings


def test_every_cut_and_version_is_listed(page):
    text = " ".join(re.sub(r"<[^>]+>", " ", page).split())
    assert "mcmc.n_iter 30 10000 SIGN, SIGN+" in text and "datasets.sim1.replicates 1 50" in text
    assert f"pandas {pd.__version__}" in text


def test_the_latex_table_is_regular_and_marks_a_stand_in(results):
    study = StudyResults(results / "sim1")
    study.about["stand_in"] = True
    latex = auc_latex([study])
    rows = [line for line in latex.splitlines() if line.startswith(("SIGN", "SVM"))]
    assert len(rows) == 8 and all(row.count("&") == 6 for row in rows) and "0.808 (0.067)" in rows[0]
    assert r"\textless{}b\textgreater{}50\% \$x\_" in latex and "NHANES is a stand-in" in latex


def test_a_figure_is_the_same_file_every_time(results, tmp_path):
    paths = [tmp_path / name / "auc.pdf" for name in "ab"]
    for path in paths:
        figures.plot_run([results / "sim1"], [path], dpi=40)
    first, second = map(Path.read_bytes, paths)
    assert first == second and b"CreationDate" not in first


def test_the_trees_and_the_columns_of_each_method_are_published(results):
    study = StudyResults(results / "sim1")
    splits, clusters = study.table("splits"), study.table("clusters").set_index("method")
    made = splits.groupby("method")["made"].sum()
    assert made.to_dict() == {method: model.n_clusters_ - 1 for method, model in study.models.items()}
    assert study.table("relevance")["method"].value_counts().to_dict() == {"sign": 10, "sign_plus": 10}
    assert clusters["stability"].notna().groupby("method").all().to_dict() == {
        "kmeans": False,
        "sign": False,
        "sign_plus": True,
    }


def test_each_methods_answers_are_published_and_told(results, page, tmp_path):
    study = StudyResults(results / "sim1")
    effects = study.table("effects").query("method == 'sign_plus' and cluster == 'all' and scale == 'odds'")
    expected = study.models["sign_plus"].effect_table(scale="odds")
    assert list(effects["upper"]) == pytest.approx(list(expected["upper"]))
    guided = study.table("outcomes").groupby("method")["guided"].all()
    assert guided.to_dict() == {"sign": True, "sign_plus": False}
    assert page.count("An effect is causal only") == 1
    assert "columns and in the outcome" in page and "columns, without the outcome" in page
    write_fit_latex(results / "sim1", tmp_path)
    assert [r"\begin{longtable}" in path.read_text() for path in tmp_path.iterdir()] == [True] * 8


def test_a_study_of_baselines_alone_has_empty_tables_of_clusters(results, tmp_path):
    study = StudyResults(results / "sim1").about | {"methods": ["svm"]}
    summary.summarize_study(study, results / "data", {"svm": [results / "svm.npz"]}, tmp_path)
    assert all(
        StudyResults(tmp_path).table(name).empty
        for name in ("clusters", "splits", "relevance", *captions.PAPER_TABLES)
    )
