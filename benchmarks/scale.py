"""Large tables of jittered NHANES rows, in one process and through the workflow, on two cores."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.measure import measure_fit, measure_workflow
from benchmarks.tables import write_jittered_nhanes

CORES = 2


def _config(
    n_rows: int, data_dir: Path, scratch: Path, settings: dict[str, Any], batch: int
) -> dict[str, Any]:
    write_jittered_nhanes(scratch / "rows.parquet", n_rows, data_dir)
    table = {"data": str(scratch / "rows.parquet"), "outcome": "outcome", "test_size": n_rows // 100}
    return {"methods": ["sign"], "sign": settings, "shards_per_job": batch} | table


def records(data_dir: Path, scratch: Path) -> Iterator[dict[str, Any]]:
    """The size of the paper's health records, and a tenth of it, at the paper's settings."""
    for n_rows in (8_500, 85_000):
        folder, settings = scratch / str(n_rows), {"shard_size": 340}  # 250 first shards, as in the paper
        config = _config(n_rows, data_dir, scratch, settings, batch=25)
        measure_workflow(config, "data", folder, CORES)
        (rows,) = folder.glob("results/store/custom/table-*")
        figures = measure_fit("sign", rows, scratch, n_jobs=CORES, **settings)
        yield {"rows": n_rows, "run": "one process"} | figures
    yield {"rows": n_rows, "run": "workflow"} | measure_workflow(config, "sign", folder, CORES)


def _end_to_end(
    n_rows: int, n_iter: int, batch: int, data_dir: Path, scratch: Path
) -> Iterator[dict[str, Any]]:
    """From the file to scores and every row's cluster, with `merge="summary"`."""
    settings = {"shard_size": 300, "merge": "summary", "n_iter": n_iter}
    folder = scratch / "run"
    figures = measure_workflow(_config(n_rows, data_dir, scratch, settings, batch), "scores", folder, CORES)
    steps, scores = (
        pd.read_csv(folder / "results" / name, sep="\t") for name in ("custom/steps.tsv", "auc.tsv")
    )
    yield (
        {"rows": n_rows, "n_iter": n_iter}
        | figures
        | {"auc": scores.auc.item()}
        | {f"step_{name}": steps[name].round().tolist() for name in ("shards", "clusters", "seconds")}
    )


def million(data_dir: Path, scratch: Path) -> Iterator[dict[str, Any]]:
    return _end_to_end(1_000_000, 1_000, 200, data_dir, scratch)


def ten_million(data_dir: Path, scratch: Path) -> Iterator[dict[str, Any]]:
    return _end_to_end(10_000_000, 20, 2_000, data_dir, scratch)
