"""What the results say, in sentences. Every word that compares is decided by a number."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from signbnp.reports import words
from signbnp.reports.answers import ON_CAUSES, Answered
from signbnp.reports.cluster_section import chain_warnings
from signbnp.reports.clusters import FIRMNESS, firmness_table
from signbnp.reports.page import Caution, Finding
from signbnp.reports.results import StudyResults, rows_scored
from signbnp.reports.score_tables import best_method, digits_of, ranked
from signbnp.reports.synthesis_tables import synthesis_finding
from signbnp.scoring.families import Scoring
from signbnp.scoring.scores import BINARY, REFERENCES, published


def _listed(values: pd.Series, digits: int) -> str:
    return words.joined(f"{words.method_name(str(m))} ({words.fixed(v, digits)})" for m, v in values.items())


def comparison(scores: pd.DataFrame, scoring: Scoring = BINARY) -> Iterator[str]:
    """A method is ahead or behind only if the interval of its paired difference excludes zero."""
    fair, lead, digits = scores.drop("svm_best", errors="ignore"), scoring.lead, digits_of(scores, scoring)
    reference = next((method for method in REFERENCES if method in fair.index), best_method(fair, scoring))
    name, others, paper = words.method_name(reference), fair.drop(reference), published(fair)
    own = words.fixed(fair[lead.column][reference], digits)
    value = f"{'an' if lead.name.isupper() else 'a'} {lead.name} of {own}"
    remark = f"; the paper has {paper[reference]:.3f}" if words.is_known(paper[reference]) else ""
    yield f"{name} reaches {value} on {rows_scored(scores)}{remark}."
    above, below = others["difference_low"] > 0, others["difference_high"] < 0
    ahead, behind = (above, below) if lead.higher_is_better else (below, above)
    paired = others["difference_low"].notna()
    groups = {
        "Ahead of it": ahead,
        "Not distinguishable from it": paired & ~ahead & ~behind,
        "Behind it": behind,
        "Without a paired comparison": ~paired,
    }
    for verdict, rows in groups.items():
        if rows.any():
            yield f"{verdict}: {_listed(ranked(others[rows], scoring), digits)}."
    both = fair[paper.notna()]
    if len(both) > 1:
        there, here = (words.method_name(str(both[column].idxmax())) for column in ("paper_auc", "auc"))
        yield f"Of the paper's methods, {there} comes first there" + (
            " and here." if here == there else f", but {here} here."
        )


def _remarks_on_the_cut(model: Any) -> Iterator[str]:
    clusters, firm = model.posterior_.clusters, firmness_table(model)
    if clusters.count != clusters.n_supported:
        verb = "does not demand them, and supports" if clusters.count > clusters.n_supported else "supports"
        yield f"as was asked; the data {verb} {clusters.n_supported:,}"
    elif clusters.count == 1:
        yield "the rows form no separate groups"
    if len(firm):
        counts = firm["firmness"].value_counts()
        yield ", ".join(f"{counts[word]} {word}" for word in FIRMNESS if word in counts)


def partition_sentences(study: StudyResults) -> Iterator[str]:
    clustering, phrases = study.table("clustering").set_index("method"), []
    for method in (method for method in study.sign_methods if method in clustering.index):
        row, name = clustering.loc[method], words.method_name(method)
        remarks: list[str] = []
        if row["replicates"] == 1:
            phrase = words.count(row["mean_clusters"], "cluster")
            remarks += _remarks_on_the_cut(study.models[method])
        elif words.is_known(row["true_clusters"]):
            phrase = (
                f"the true {row['true_clusters']:.0f} clusters in {row['replicates_with_true_count']:.0f} "
                f"of {row['replicates']:.0f} replicates"
            )
        else:
            phrase = f"{row['mean_clusters']:.1f} clusters on average"
        if words.is_known(row["misclustering"]):
            remarks.append(f"{words.percent(row['misclustering'], 1)} of rows misclustered")
        if words.is_known(row["paper_misclustering"]):
            remarks.append(f"paper: {words.percent(row['paper_misclustering'])}")
        if method == "sign" and "cluster_sizes" in study.paper:
            remarks.append(f"paper: {len(study.paper['cluster_sizes'])}")
        phrases.append(words.qualified(f"{name} finds {phrase}", "; ".join(remarks)))
    if phrases:
        yield "; ".join(phrases) + "."


def leading_answers(study: StudyResults) -> Answered | None:
    """The paper's studies and the simulations are about scores. Of any other, people want the answers."""
    is_about_scores = study.paper or study.about["replicates"]
    return study.answered[study.lead_method] if study.lead_method and not is_about_scores else None


def run_findings(studies: Sequence[StudyResults], cuts: list[dict[str, Any]]) -> Iterator[Finding | Caution]:
    for study in studies:
        if answered := leading_answers(study):
            prefix = f"{study.name}: " * (len(studies) > 1)
            yield from (Finding(prefix + each.topic, each.text) for each in answered.findings())
        sentences = [
            *(() if study.headline is None else comparison(study.headline, study.scoring)),
            *partition_sentences(study),
        ]
        if study.synthesis:
            sentences.append(synthesis_finding(study.synthesis))
        topic = f"{prefix}Methods compared" if answered else study.title
        yield Finding(topic, " ".join(sentences) or "There are no test rows that can be scored.")
        yield from map(Caution, study.about.get("warnings", ()))
    if any(each.effects for study in studies for each in study.answered.values()):
        yield ON_CAUSES
    doubtful = [
        f"{study.name} ({', '.join(map(words.method_name, methods))})"
        for study in studies
        if (methods := [method for method, model in study.models.items() if chain_warnings(model)])
    ]
    if doubtful:
        yield Finding(
            "Convergence", f"The checks warn about {words.joined(doubtful)}; each study's section says why."
        )
    if cuts:
        touched = words.in_order(method for cut in cuts for method in cut["methods"])
        yield Finding(
            "Settings",
            f"This run departs from the paper in {words.count(len(cuts), 'setting')}, affecting "
            f"{words.joined(map(words.method_name, touched))}. They are listed below.",
        )
