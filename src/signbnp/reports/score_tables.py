"""Scores beside the paper's, as tables of text that both HTML and LaTeX show."""

from collections.abc import Sequence

import pandas as pd

from signbnp.reports import words
from signbnp.reports.page import Table
from signbnp.reports.results import StudyResults, rows_scored

UNCERTAINTY_NOTE = (
    "In brackets after an AUC: its standard deviation over replicates or, for one split, DeLong's 95% "
    "interval. Differences are paired, and have 95% intervals."
)


def best_method(scores: pd.DataFrame) -> str:
    """A kernel that was picked on the test rows cannot win."""
    return str(scores["auc"].drop("svm_best", errors="ignore").idxmax())


def score_table(scores: pd.DataFrame) -> Table:
    rows = []
    for method, row in scores.iterrows():
        spread = words.fixed(row.auc_sd) if row.replicates > 1 else words.span(row.auc_low, row.auc_high)
        interval = words.span(row.difference_low, row.difference_high, sign="+")
        rows.append(
            [
                words.method_name(str(method)),
                words.qualified(words.fixed(row.auc), spread),
                words.qualified(words.fixed(row.paper_auc), words.fixed(row.paper_auc_sd)),
                words.qualified(words.fixed(row.difference, sign="+"), interval),
                words.fixed(row.log_loss),
                words.fixed(row.brier),
                words.seconds(row.cpu_seconds),
            ]
        )
    reference = words.method_name(next(iter(scores["reference"].dropna()), "sign"))
    return Table(
        f"Scores on {rows_scored(scores)}",
        ["Method", "AUC", "Paper", f"Difference from {reference}", "Log loss", "Brier", "CPU seconds"],
        rows,
        notes=[UNCERTAINTY_NOTE, words.SVM_BEST_NOTE * ("svm_best" in scores.index)],
        strong=[(list(scores.index).index(best_method(scores)), 1)],
    )


def overview_table(studies: Sequence[StudyResults]) -> Table:
    """The paper's table: a row per method and a column per study."""
    tables = {words.study_name(s.about): s.headline for s in studies if s.headline is not None}
    methods = words.in_order(method for table in tables.values() for method in table.index)
    rows = [
        [words.method_name(method)]
        + [
            words.qualified(
                words.fixed(table["auc"].get(method)), words.fixed(table["paper_auc"].get(method))
            )
            for table in tables.values()
        ]
        for method in methods
    ]
    published = any(table["paper_auc"].notna().any() for table in tables.values())
    meanings = [f"{words.method_name(m)} is {words.MEANINGS[m]}" for m in methods if m in words.MEANINGS]
    return Table(
        "AUC on each study's largest test set" + ", with the paper's in brackets" * published,
        ["Method", *tables],
        rows,
        text_columns=range(len(tables) + 1),
        notes=[
            "The highest of each column is bold. " + "; ".join(meanings) + "." * bool(meanings),
            words.SVM_BEST_NOTE * ("svm_best" in methods),
            words.STAND_IN_NOTE * any(study.about["stand_in"] for study in studies),
        ],
        strong=[(methods.index(best_method(table)), j) for j, table in enumerate(tables.values(), start=1)],
    )


def clustering_table(clustering: pd.DataFrame) -> Table:
    rows = [
        [
            words.method_name(row.method),
            words.fixed(row.replicates, 0),
            words.fixed(row.mean_clusters, 1),
            words.fixed(row.replicates_with_true_count, 0),
            words.fixed(row.paper_replicates_with_true_count, 0),
            words.percent(row.misclustering, 1),
            words.percent(row.paper_misclustering),
        ]
        for row in clustering.itertuples()
    ]
    header = ["Method", "Replicates", "Mean clusters", "With the true number", "Paper, of 50"]
    return Table("Clusters found", [*header, "Rows misclustered", "Paper"], rows)


def time_table(study: StudyResults) -> Table:
    fits, hours = study.about["fits"], study.paper["hours"]
    rows = [
        [
            words.method_name(method),
            words.fixed(fits[method]["cpu_seconds"] / 3600, 2),
            words.qualified(
                words.fixed(hours.get(method), 1),
                f"on {study.paper['sign_cores']} cores" * (method == "sign"),
            ),
        ]
        for method in words.in_order(fits)
    ]
    note = "The machines differ, and a method whose settings were cut is the faster for it."
    return Table("Time", ["Method", "CPU hours here", "Hours in the paper"], rows, notes=[note])
