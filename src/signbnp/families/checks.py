"""What an encoded outcome must be like."""

from collections.abc import Iterable

import numpy as np

from signbnp.errors import InputError
from signbnp.families import OutcomeKind
from signbnp.table.outcomes.values import is_known

LARGEST = 1e100


def _refuse(values: np.ndarray, wrong: np.ndarray, fault: str, cure: str) -> None:
    if wrong.any():
        raise InputError(f"The outcome has {fault}, such as {values[wrong][0]:g}. {cure}")


def checked_outcome(kind: OutcomeKind, outcome: np.ndarray) -> np.ndarray:
    """As integers or as floats, whichever the family takes."""
    outcome = np.asarray(outcome, dtype=np.int32 if kind.n_classes else np.float64)
    if outcome.shape[1:] != np.dtype(kind.field).shape:
        wanted = "a time and an event" if kind.family == "survival" else "one value"
        raise InputError(f"A {kind.family} outcome needs {wanted} for each row.")
    known, as_missing = outcome[is_known(outcome)], "If it stands for an unknown one, make it missing."
    _refuse(known, np.abs(known) > LARGEST, "infinity or values near it", as_missing)
    if kind.n_classes:
        _refuse(known, known >= kind.n_classes, "codes without a label", f"It has {kind.n_classes} classes.")
    if kind.family == "count":
        _refuse(known, known < 0, "negative counts", as_missing)
        _refuse(known, known % 1 != 0, "counts that are not whole", "For amounts, take the family 'normal'.")
    if kind.family == "survival":
        time, event = known.T
        _refuse(time, time < 0, "negative times", as_missing)
        _refuse(event, (event != 0) & (event != 1), "events other than 0 and 1", "Use 0 for a censored row.")
    return outcome


def extremes_of(blocks: Iterable[np.ndarray]) -> np.ndarray:
    """The lowest and highest outcomes of each column. Raises InputError if nothing can be learned."""
    kept, n_rows = None, 0
    for block in blocks:
        rows, n_rows = block if kept is None else np.concatenate([kept, block]), n_rows + len(block)
        kept = rows[np.append(rows.argmin(axis=0), rows.argmax(axis=0))]
    if kept is None:
        raise InputError("The outcome is missing in every row.")
    if kept.ndim == 2 and not kept[:, 1].any():
        raise InputError("The outcome has no events: every row is censored. An event is marked by 1.")
    values, what = (kept[:, 0], "time") if kept.ndim == 2 else (kept, "outcome")
    if values.min() == values.max():
        raise InputError(
            f"The {what} is constant over its {n_rows:,} sample(s), so there is nothing to predict."
        )
    return kept
