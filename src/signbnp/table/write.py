"""Tab-separated output in which a user's text stays text when a spreadsheet opens it."""

import re
from collections.abc import Iterable

import pandas as pd

from signbnp.files import PathLike, atomic_path
from signbnp.table.values.notation import PLAIN_NUMBER

FORMULA = re.compile(rf"(?!{PLAIN_NUMBER}\Z)(\s*[=+@-].|[\t\r])", re.DOTALL)
ROWS_AT_ONCE = 100_000


def defuse(value: object) -> object:
    if not isinstance(value, str):
        return value
    text = f"'{value}" if FORMULA.match(value) else value
    return text.replace("\r\n", "\n").replace("\r", "\n")  # a bare carriage return would not be quoted


def restore(text: str) -> str:
    """Without the apostrophe that `defuse` gave it."""
    return text[1:] if text.startswith("'") and FORMULA.match(text[1:]) else text


def format_tsv(frame: pd.DataFrame, header: bool = True) -> str:
    """Text that would start a formula gets a leading apostrophe. Numbers keep every digit."""
    safe = frame.copy(deep=False)
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind not in "iufbMm":
            cells = [defuse(value) for value in frame.iloc[:, position]]
            safe.isetitem(position, pd.Series(cells, index=frame.index, dtype=object).array)
    safe.columns = [defuse(name) for name in frame.columns]
    return safe.to_csv(sep="\t", index=False, header=header, lineterminator="\n")


def write_tsv(frame: pd.DataFrame | Iterable[pd.DataFrame], path: PathLike) -> None:
    """Write a table, or its chunks one after the other, atomically."""
    chunks = frame
    if isinstance(frame, pd.DataFrame):
        chunks = (
            frame.iloc[start : start + ROWS_AT_ONCE] for start in range(0, len(frame) or 1, ROWS_AT_ONCE)
        )
    with atomic_path(path) as scratch, open(scratch, "w", encoding="utf-8", newline="") as stream:
        for number, chunk in enumerate(chunks):
            stream.write(format_tsv(chunk, header=number == 0))
