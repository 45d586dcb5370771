import shlex
import sys
from pathlib import Path

from snakemake.exceptions import WorkflowError

import signbnp
from signbnp.baselines import MODULES as BASELINE_MODULES
from signbnp.errors import InputError
from signbnp.files import read_json
from signbnp.fingerprint import KERNEL_PACKAGES, source_fingerprint
from signbnp.workflow import batches, configuration, slurm, sources, start_up
from signbnp.workflow.study import SIGN_METHODS
from signbnp.datasets.public_files import FILES_OF_SOURCE
from signbnp.synthesis.gan_settings import ASSESSMENT_FILES

PAPER = configuration.read_yaml(workflow.source_path("../../config/config.yaml"))
try:
    config.update(
        configuration.resolve_config(
            configuration.chosen_settings(config, PAPER, workflow.config_settings.overwrite_config),
            PAPER,
            configuration.read_yaml(workflow.source_path("../../config/laptop.yaml")),
            configuration.read_yaml(workflow.source_path("../schemas/config.schema.yaml")),
        )
    )
    STUDIES = configuration.studies_of(config, PAPER)
except InputError as error:
    raise WorkflowError(str(error)) from None

if workflow.is_main_process and configuration.is_cluster_sized(STUDIES, PAPER):
    logger.warning(configuration.CLUSTER_NOTE)

if workflow.is_main_process:
    for note in start_up.unsuited_methods(STUDIES.values()):
        logger.warning(note)
    # With a deployment method the jobs bring their own software.
    if not workflow.deployment_settings.deployment_method:
        if lacking := "\n".join(start_up.missing_software(STUDIES.values())):
            if not workflow.output_settings.dryrun:
                raise WorkflowError(lacking)
            logger.warning(lacking)
    if plugin := sys.modules.get("snakemake_executor_plugin_slurm"):
        slurm.settle_forgotten_jobs(plugin.Executor)

# Snakemake starts scripts and cluster jobs with its own Python, and puts that path into the command unquoted.
if " " in sys.executable and Path(sys.executable).exists():
    sys.executable = shlex.quote(sys.executable)

# The conda environment has the dependencies only. Scripts fall back on Snakemake's site-packages for signbnp,
# which does not reach a checkout.
LIBRARY = Path(signbnp.__file__).parent.parent
if LIBRARY.name == "src" and workflow.deployment_settings.deployment_method:
    shell.prefix(f"set -euo pipefail; export PYTHONPATH={shlex.quote(str(LIBRARY))}; ")

ENVIRONMENT = "../../envs/environment.yaml"
KERNELS = f"results/store/kernels-{source_fingerprint(KERNEL_PACKAGES)}.txt"
REPLICATES = "replicates{first}-{stop}"
DATASET_FILES = {"train": "train.parquet", "test": "test.parquet", "description": "dataset.json"}
STUDY_FILES = {
    "description": "study.json",
    "scores": "scores.tsv",
    "replicates": "replicates.tsv",
    "clustering": "clustering.tsv",
    "predictions": "predictions.tsv",
    "memberships": "memberships.tsv",
    "clusters": "clusters.tsv",
    "splits": "splits.tsv",
    "relevance": "relevance.tsv",
    "effects": "effects.tsv",
    "outcomes": "outcomes.tsv",
    "enumeration": "enumeration.tsv",
    "profiles": "profiles.tsv",
    "steps": "steps.tsv",
}
SYNTHESIS_FILES = list(ASSESSMENT_FILES)


wildcard_constraints:
    study="|".join(STUDIES),
    data=r"(data|table|replica)-[0-9a-f]+",
    key=r"[0-9a-f]+",
    method="|".join(SIGN_METHODS),
    baseline="|".join(BASELINE_MODULES),
    first=r"\d+",
    stop=r"\d+",
    run=r"\d+",
    step=r"\d+",
    job=r"shards\d+-\d+|whole",


def span(wildcards):
    """The replicates or trees of one job."""
    return range(int(wildcards.first), int(wildcards.stop))


def replicate_seeds(study, method, wildcards):
    return {replicate: study.seed(method, replicate) for replicate in span(wildcards)}


def forest_parts(wildcards):
    study = baseline_study(wildcards)
    jobs = batches.tree_jobs(study.settings("rf")["n_trees"], config["trees_per_job"])
    return [f"{study.fit_folder('rf')}/{name}.npz" for name in jobs]


def current(folder):
    """An input or params function's way to its study, given the pattern of the job's folder."""

    def study_of(wildcards):
        study = STUDIES[wildcards.study]
        study.require_current(folder.format(**wildcards))
        return study

    return study_of


def dataset_files(folder):
    return {name: f"{folder}/{file}" for name, file in DATASET_FILES.items()}


def study_file(study, name):
    return f"results/{study}/{name}"


def model_file(study, method):
    return study_file(study, f"models/{method}.npz")


def study_files(study):
    tables = [study_file(study, name) for name in STUDY_FILES.values()]
    return tables + [model_file(study, method) for method in STUDIES[study].sign_methods]


def score_files():
    return [
        "results/auc.tsv",
        "results/run.json",
        *(file for study in STUDIES for file in study_files(study)),
    ]


def synthesis_files():
    synthesized = [name for name, study in STUDIES.items() if study.replica_spec]
    return [study_file(study, f"synthesis/{name}") for study in synthesized for name in SYNTHESIS_FILES]


def fits_of(kind):
    return [
        fit for study in STUDIES.values() for method in getattr(study, kind) for fit in study.fits(method)
    ]


def public_files(wildcards):
    source = STUDIES[wildcards.study].source
    return [f"results/downloads/{source}.sha256"] if source in FILES_OF_SOURCE else []


def own_files(wildcards):
    # Their content is in the output's path, so their dates do not matter. Never mark a rule's output as
    # ancient: when that rule reruns, Snakemake skips all that follows it and reports success.
    return {key: ancient(path) for key, path in STUDIES[wildcards.study].own_files.items()}


def study_fits(wildcards):
    study = STUDIES[wildcards.study]
    return {method: study.fits(method) for method in study.methods}


def study_description(wildcards):
    study = STUDIES[wildcards.study]
    return study.description() | {"cuts": configuration.cuts_of(study, PAPER)}
