"""Encode a study's training rows for one SIGN method."""

from pathlib import Path

from signbnp.files import write_json
from signbnp.workflow.jobs import logged
from signbnp.workflow.sign_methods import stage_rows

with logged(snakemake.log[0]):
    data, staged = Path(snakemake.input.train).parent, Path(snakemake.output.staging).parent
    record = stage_rows(
        snakemake.wildcards.method,
        data,
        snakemake.params.seed,
        snakemake.params.settings,
        staged,
        snakemake.threads,
    )
    write_json(snakemake.output.staging, record)
