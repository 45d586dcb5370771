from signbnp.studies.catalog import SIGN_METHODS, STORE, studies_of
from signbnp.studies.download import find_local
from signbnp.studies.public_files import FILES_OF_SOURCE

STUDIES = studies_of(config)
DATASET_FILES = {"train": "train.parquet", "test": "test.parquet", "description": "dataset.json"}


wildcard_constraints:
    study=r"[\w-]+",
    data=r"(data|replica)-[0-9a-f]+",
    key=r"[0-9a-f]+",
    baseline="|".join(config["baselines"]),
    replicate=r"\d+",


def dataset_files(folder):
    return {name: f"{folder}/{file}" for name, file in DATASET_FILES.items()}


def source_files(wildcards):
    return [
        ancient(str(find_local(file, config["data_dir"]) or f"results/downloads/{file.path}"))
        for file in FILES_OF_SOURCE.get(STUDIES[wildcards.study].source, [])
    ]


def baseline_fits():
    return [f for s in STUDIES.values() for m in s.methods if m not in SIGN_METHODS for f in s.fits(m)]
