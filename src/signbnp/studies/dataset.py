"""A prepared study: a folder with train.parquet, test.parquet and dataset.json."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from signbnp.errors import InputError
from signbnp.files import PathLike, atomic_path, read_json, write_json

ROW = "_row"  # position in the source table, from 0
OUTCOME = "_outcome"  # 0, 1, or UNKNOWN
CLUSTER = "_cluster"  # the true cluster of a simulated row
PROBABILITY = "_probability"  # its true probability
PART = "_part"  # which test set a row belongs to, where there are several
RESERVED = frozenset({ROW, OUTCOME, CLUSTER, PROBABILITY, PART})
UNKNOWN = -1
CHUNK_ROWS = 100_000


@dataclass
class Dataset:
    train: pd.DataFrame
    test: pd.DataFrame
    description: dict[str, Any] = field(default_factory=dict)


def covariates_of(frame: pd.DataFrame) -> pd.DataFrame:
    return frame[[name for name in frame.columns if name not in RESERVED]]


def typed_table(covariates: pd.DataFrame, outcome: Any) -> pd.DataFrame:
    """Numbers as floats and all else as text, with the outcome; the index becomes the row number."""
    columns = {
        str(name): column.astype("float64" if pd.api.types.is_numeric_dtype(column) else "string")
        for name, column in covariates.items()
    }
    table = pd.DataFrame(columns)
    table[ROW] = covariates.index.to_numpy(dtype=np.int64)
    table[OUTCOME] = np.asarray(outcome, dtype=np.int8)
    return table.reset_index(drop=True)


def choose_test_rows(outcome: np.ndarray, test_size: float, stratify: bool, seed: int) -> np.ndarray:
    """Mark the test rows. A `test_size` below 1 is a share of the rows, any other a count."""
    n_rows = len(outcome)
    n_test = round(test_size * n_rows) if test_size < 1 else int(test_size)
    if n_test >= n_rows:
        raise InputError(f"test_size {test_size} leaves none of the {n_rows:,} rows for training.")
    rng = np.random.default_rng(seed)
    held_out = np.zeros(n_rows, dtype=bool)
    if not stratify:
        held_out[rng.permutation(n_rows)[:n_test]] = True
        return held_out
    positives, negatives = np.flatnonzero(outcome == 1), np.flatnonzero(outcome != 1)
    n_positive = round(n_test * len(positives) / n_rows)
    held_out[rng.permutation(positives)[:n_positive]] = True
    held_out[rng.permutation(negatives)[: n_test - n_positive]] = True
    return held_out


def split_table(table: pd.DataFrame, spec: dict[str, Any], description: dict[str, Any]) -> Dataset:
    held_out = choose_test_rows(table[OUTCOME].to_numpy(), spec["test_size"], spec["stratify"], spec["seed"])
    return Dataset(
        table[~held_out].reset_index(drop=True), table[held_out].reset_index(drop=True), description
    )


def write_parquet(frame: pd.DataFrame, path: PathLike) -> None:
    with atomic_path(path) as scratch:
        frame.to_parquet(scratch, index=False, row_group_size=CHUNK_ROWS)


def write_dataset(dataset: Dataset, folder: PathLike) -> None:
    write_parquet(dataset.train, Path(folder, "train.parquet"))
    write_parquet(dataset.test, Path(folder, "test.parquet"))
    counts = {
        "n_train": len(dataset.train),
        "n_test": len(dataset.test),
        "n_train_positive": int((dataset.train[OUTCOME] == 1).sum()),
        "covariates": list(covariates_of(dataset.train).columns),
    }
    write_json(Path(folder, "dataset.json"), {"checksums": {}, "notes": []} | dataset.description | counts)


def read_dataset(folder: PathLike) -> Dataset:
    return Dataset(
        pd.read_parquet(Path(folder, "train.parquet")),
        pd.read_parquet(Path(folder, "test.parquet")),
        read_json(Path(folder, "dataset.json")),
    )


def read_in_chunks(path: PathLike, columns: list[str] | None = None) -> Iterator[pd.DataFrame]:
    with pq.ParquetFile(path) as source:
        for group in range(source.num_row_groups):
            yield source.read_row_group(group, columns=columns, use_threads=False).to_pandas()
