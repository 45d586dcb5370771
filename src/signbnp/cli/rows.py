"""Predictions as tables that join back to the input."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from signbnp.table.arrays import Covariates
from signbnp.table.layout import Rows
from signbnp.table.source import Source


class EncodedRows(NamedTuple):
    covariates: Covariates
    outcome: np.ndarray
    row: np.ndarray
    ids: pd.DataFrame
    columns: list[str]


def read_encoded(source: Source) -> EncodedRows:
    """The whole file. Only encoded covariates are ever all in memory."""
    chunks = []
    for rows in source.chunks():
        chunks.append((source.layout.encoding.transform(rows.covariates), rows.outcome, rows.row, rows.ids))
    parts, outcomes, positions, ids = zip(*chunks, strict=True)
    return EncodedRows(
        Covariates(*map(np.concatenate, zip(*parts, strict=True))),
        np.concatenate(outcomes),
        np.concatenate(positions),
        pd.concat(ids, ignore_index=True),
        list(rows.covariates.columns),
    )


def predict_rows(model: Any, rows: Rows, level: float = 0.95) -> pd.DataFrame:
    covariates = model.encoding_.transform(rows.covariates)
    if hasattr(model, "predict_table"):
        return model.predict_table(covariates, level)
    weights = [model.predict_cluster_proba(batch) for batch in model.posterior_.batches(covariates)]
    return pd.DataFrame(
        {
            "cluster": np.concatenate([each.argmax(axis=1) for each in weights]),
            "cluster_probability": np.concatenate([each.max(axis=1) for each in weights]),
        }
    )


def quantile_rows(model: Any, rows: Rows, shares: list[float]) -> pd.DataFrame:
    values = model.predict_quantiles(model.encoding_.transform(rows.covariates), shares)
    return pd.DataFrame(values, columns=[f"quantile {share}" for share in shares])


def explain_rows(model: Any, rows: Rows) -> pd.DataFrame:
    """The prefix keeps a term apart from an id or a prediction of the same name."""
    table = model.explain(model.encoding_.transform(rows.covariates))
    if table.columns.nlevels > 1:
        table.columns = [f"{term} ({contrast})" for contrast, term in table.columns]
    return table.add_prefix("term ")


def joinable(row: np.ndarray, ids: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """`table` after each row's position in the file and its ids."""
    ids = ids.rename(columns={name: f"{name} (id)" for name in ("row", *table.columns)})
    return pd.concat([pd.DataFrame({"row": row}), ids, table], axis=1)
