"""Fit one baseline to a prepared study and predict its test rows."""

from pathlib import Path

from signbnp.studies.baselines.run import run_baseline
from signbnp.studies.dataset import read_dataset
from signbnp.studies.jobs import logged

with logged(snakemake.log[0]):
    dataset = read_dataset(Path(snakemake.input.train).parent)
    fit = run_baseline(
        snakemake.wildcards.baseline, dataset, snakemake.params.seed, snakemake.params.settings
    )
    fit.save(snakemake.output.fit)
    print(fit.details)
