"""Clean and split one of the built-in data sets."""

from pathlib import Path

from signbnp.studies.dataset import write_dataset
from signbnp.studies.jobs import logged
from signbnp.studies.prepare import built_in_dataset

with logged(snakemake.log[0]):
    downloads = [Path(listing).parent for listing in snakemake.input]
    dataset = built_in_dataset(snakemake.params.spec, *downloads)
    write_dataset(dataset, Path(snakemake.output.train).parent)
    print(f"{len(dataset.train):,} training rows, {len(dataset.test):,} test rows")
