# SIGN: scalable Bayesian nonparametric clustering and classification. See docs/workflow.md.
from snakemake.utils import min_version

min_version("9.27")


# common.smk lays the given config over config/config.yaml and checks it against workflow/schemas.
include: "workflow/rules/common.smk"
include: "workflow/rules/common_sign.smk"
include: "workflow/rules/common_reports.smk"
include: "workflow/rules/data.smk"
include: "workflow/rules/synthesis.smk"
include: "workflow/rules/baselines.smk"
include: "workflow/rules/sign.smk"
include: "workflow/rules/scores.smk"
include: "workflow/rules/reports.smk"


rule all:
    default_target: True
    input:
        score_files(),
        synthesis_files(),
        REPORT_FILES,
