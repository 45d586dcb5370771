# The files of reports.smk.
from signbnp.reports import captions
from signbnp.reports.words import method_name


def figure_files(folder, figures, category):
    """Each figure in each format, with the PNG marked for `snakemake --report`."""
    files = []
    for kind, method in figures:
        path = f"{folder}/{captions.figure_stem(kind, method)}"
        labels = {"figure": kind, "method": method_name(method) if method else "all"}
        files += [report(f"{path}.png", f"../report/{kind}.rst", category, labels=labels), f"{path}.pdf"]
    return files


def study_figures(study, figures):
    category = f"{study} (stand-in)" if STUDIES[study].source == "nhanes" else study
    return figure_files(f"results/figures/{study}", figures, category)


SYNTHESIS_FIGURES = [(kind, None) for kind in captions.SYNTHESIS_FIGURES]
OVERVIEW = captions.overview_stem(study.family for study in STUDIES.values())
AUC_FIGURE = figure_files("results/figures", [(OVERVIEW, None)], "Summary")
STUDY_FIGURES = {name: study_figures(name, captions.figures_of(study)) for name, study in STUDIES.items()}
REPLICA_FIGURES = {
    name: study_figures(name, SYNTHESIS_FIGURES) for name, study in STUDIES.items() if study.replica_spec
}
FIGURE_FILES = [
    str(file) for files in (AUC_FIGURE, *STUDY_FIGURES.values(), *REPLICA_FIGURES.values()) for file in files
]
FIT_TABLES = [
    f"results/tables/{name}/{captions.figure_stem(table, method)}.tex"
    for name, study in STUDIES.items()
    for method in study.sign_methods
    for table in captions.PAPER_TABLES
]
REPORT_FILES = ["results/report.html", f"results/tables/{OVERVIEW}.tex", *FIT_TABLES, *FIGURE_FILES]
