"""Large tables of jittered NHANES rows, in one process and through the workflow, on two cores."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.measure import measure_fit, measure_workflow
from benchmarks.tables import write_jittered_nhanes

CORES = 2

Rows = Iterator[dict[str, Any]]


def _config(
    n_rows: int, data_dir: Path, scratch: Path, method: str, settings: dict[str, Any], batch: int
) -> dict[str, Any]:
    write_jittered_nhanes(scratch / "rows.parquet", n_rows, data_dir)
    table = {"data": str(scratch / "rows.parquet"), "outcome": "outcome", "test_size": n_rows // 100}
    return {"methods": [method], method: settings, "shards_per_job": batch} | table


def records(data_dir: Path, scratch: Path) -> Rows:
    """The size of the paper's health records, and a tenth of it: at the paper's settings, and by default."""
    for n_rows in (8_500, 85_000):
        folder, settings = scratch / str(n_rows), {"shard_size": 340}  # 250 first shards, as in the paper
        config = _config(n_rows, data_dir, scratch, "sign", settings, batch=25)
        measure_workflow(config, "data", folder, CORES)
        (rows,) = folder.glob("results/store/custom/table-*")
        for method, own in (("sign", settings), ("sign_plus", {})):
            yield {"rows": n_rows, "run": "one process"} | measure_fit(
                method, rows, scratch, n_jobs=CORES, **own
            )
    yield {"rows": n_rows, "run": "workflow", "method": "sign"} | measure_workflow(
        config, "sign", folder, CORES
    )


def _end_to_end(config: dict[str, Any], target: str, scratch: Path) -> dict[str, Any]:
    results = scratch / "run/results"
    figures = measure_workflow(config, target, results.parent, CORES)
    steps, scores = (pd.read_csv(results / name, sep="\t") for name in ("custom/steps.tsv", "auc.tsv"))
    by_step = {f"step_{name}": steps[name].round().tolist() for name in ("shards", "clusters", "seconds")}
    return figures | {"auc": scores.auc.item()} | by_step


def _published(n_rows: int, n_iter: int, batch: int, data_dir: Path, scratch: Path) -> Rows:
    """From the file to scores and every row's cluster, with `merge="summary"`."""
    settings = {"shard_size": 300, "merge": "summary", "n_iter": n_iter}
    config = _config(n_rows, data_dir, scratch, "sign", settings, batch)
    yield {"rows": n_rows, "n_iter": n_iter} | _end_to_end(config, "scores", scratch)


def _default(n_rows: int, data_dir: Path, scratch: Path) -> Rows:
    """From the file to the finished report, with `merge="summary"` and all else as it comes."""
    config = _config(n_rows, data_dir, scratch, "sign_plus", {"merge": "summary"}, batch=25)
    yield {"rows": n_rows} | _end_to_end(config, "all", scratch)


def million(data_dir: Path, scratch: Path) -> Rows:
    return _published(1_000_000, 1_000, 200, data_dir, scratch)


def ten_million(data_dir: Path, scratch: Path) -> Rows:
    return _published(10_000_000, 20, 2_000, data_dir, scratch)


def million_default(data_dir: Path, scratch: Path) -> Rows:
    return _default(1_000_000, data_dir, scratch)


def ten_million_default(data_dir: Path, scratch: Path) -> Rows:
    return _default(10_000_000, data_dir, scratch)
