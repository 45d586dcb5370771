report: "../report/workflow.rst"


rule figures:
    """Draw every figure, as PNG and PDF."""
    input:
        FIGURE_FILES,


rule reports:
    """Write the page, the LaTeX tables and the figures."""
    input:
        REPORT_FILES,


rule plot_auc:
    input:
        descriptions=[study_file(study, "study.json") for study in STUDIES],
        scores=[study_file(study, "scores.tsv") for study in STUDIES],
    output:
        AUC_FIGURE,
    log:
        "results/logs/plot_auc.log",
    benchmark:
        "results/benchmarks/plot_auc.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(1000),
        runtime=minutes(10),
    params:
        dpi=config["figures"]["dpi"],
        captions=captions.CAPTIONS,
        source=sources.of_reports(),
    script:
        "../../scripts/plot_auc.py"


# A job costs more to start than a figure to draw, so one job draws all of a study's. As their list depends on
# the study's methods, each study has a rule of its own.
for name in [name for name, files in STUDY_FIGURES.items() if files]:

    rule:
        name:
            f"plot_study_{name}"
        input:
            study_files(name),
            train=dataset_files(STUDIES[name].folder)["train"],
            scores=study_file(name, "scores.tsv"),
        output:
            STUDY_FIGURES[name],
        log:
            f"results/logs/{name}/plot_study.log",
        benchmark:
            f"results/benchmarks/{name}/plot_study.tsv"
        conda:
            ENVIRONMENT
        resources:
            mem_mb=memory(2000),
            runtime=minutes(20),
        params:
            dpi=config["figures"]["dpi"],
            captions=captions.CAPTIONS,
            source=sources.of_reports(),
        script:
            "../../scripts/plot_study.py"


for name in REPLICA_FIGURES:

    rule:
        name:
            f"plot_synthesis_{name}"
        input:
            description=study_file(name, "study.json"),
            assessment=study_file(name, "synthesis/synthesis.json"),
            real=dataset_files(STUDIES[name].real_folder)["train"],
            replica=dataset_files(STUDIES[name].folder)["train"],
        output:
            REPLICA_FIGURES[name],
        log:
            f"results/logs/{name}/plot_synthesis.log",
        benchmark:
            f"results/benchmarks/{name}/plot_synthesis.tsv"
        conda:
            ENVIRONMENT
        resources:
            mem_mb=memory(2000, per_input_mb=20),
            runtime=minutes(20),
        params:
            dpi=config["figures"]["dpi"],
            captions=captions.CAPTIONS,
            source=sources.of_reports(),
        script:
            "../../scripts/plot_synthesis.py"


rule render_table:
    input:
        [file for study in STUDIES for file in study_files(study)],
        descriptions=[study_file(study, "study.json") for study in STUDIES],
        scores=[study_file(study, "scores.tsv") for study in STUDIES],
    output:
        FIT_TABLES,
        table=report(
            f"results/tables/{OVERVIEW}.tex",
            "../report/auc_table.rst",
            "Summary",
            labels={"figure": "table of scores", "method": "all"},
        ),
    log:
        "results/logs/render_table.log",
    benchmark:
        "results/benchmarks/render_table.tsv"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(2000),
        runtime=minutes(20),
    params:
        source=sources.of_reports(),
    script:
        "../../scripts/render_table.py"


rule render_report:
    input:
        [file for study in STUDIES for file in study_files(study)],
        run="results/run.json",
        pictures=[file for file in FIGURE_FILES if file.endswith(".png")],
    output:
        page=report(
            "results/report.html",
            "../report/page.rst",
            "Summary",
            labels={"figure": "report", "method": "all"},
        ),
    log:
        "results/logs/render_report.log",
    benchmark:
        "results/benchmarks/render_report.tsv"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(2000),
        runtime=minutes(20),
    params:
        source=sources.of_reports(),
    script:
        "../../scripts/render_report.py"
