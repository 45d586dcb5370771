"""SIGN at the paper's settings beside other methods, each in a process of its own."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.measure import measure_fit
from benchmarks.tables import ROOT, simulated_rows, study_rows
from signbnp.studies.configuration import read_yaml
from signbnp.studies.dataset import write_dataset


def _beside_rivals(
    ours: list[tuple[str, dict[str, Any]]], rows: Path, scratch: Path, bart_iterations: int
) -> Iterator[dict[str, Any]]:
    bart = measure_fit("bart", rows, scratch, short=bart_iterations)
    boosting = read_yaml(ROOT / "config/config.yaml")["baselines"]["xgboost"]
    for method, settings in [*ours, ("xgboost", boosting), ("BayesianGaussianMixture", {})]:
        figures = measure_fit(method, rows, scratch, **settings)
        gain = bart["fit_cpu_seconds"] / figures["fit_cpu_seconds"]
        name = f"{method}, kernels loaded" if settings.get("kernels_loaded") else method
        yield figures | {"method": name, "cores": settings.get("n_jobs", 1), "times_faster_than_bart": gain}
    yield bart | {"cores": 1}


def simulation(data_dir: Path, scratch: Path) -> Iterator[dict[str, Any]]:
    write_dataset(simulated_rows("sim1", n_test=50), scratch)
    one_core = {"n_jobs": 1}
    ours = [
        ("ppmx", one_core | {"first_shards": 1}),
        ("ppmx", one_core | {"first_shards": 1, "kernels_loaded": True}),
        ("sign", one_core),
        ("sign_plus", one_core),
    ]
    yield from _beside_rivals(ours, scratch, scratch, bart_iterations=1_000)


def bank(data_dir: Path, scratch: Path) -> Iterator[dict[str, Any]]:
    write_dataset(study_rows("bank", data_dir), scratch)
    published = {"first_shards": 150, "shard_size": 300}
    ours = [
        ("sign", published | {"n_jobs": 1}),
        ("sign", published | {"n_jobs": 2}),
        ("sign_plus", {"n_jobs": 2}),
    ]
    yield from _beside_rivals(ours, scratch, scratch, bart_iterations=60)
