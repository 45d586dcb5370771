"""Predict rows by fits that have not seen them."""

import warnings
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from signbnp.errors import SignWarning
from signbnp.scoring.families import SCORINGS
from signbnp.table.arrays import Covariates


class HeldOut(NamedTuple):
    rows: np.ndarray  # ascending
    prediction: np.ndarray
    time: float | None  # for survival, the prediction is the probability of the event by this time


def _common_time(outcome: np.ndarray) -> float:
    """The median time of the events, or of all rows if the events come at once."""
    time, event = outcome[outcome[:, 0] > 0].T
    return float(np.median(time[event == 1] if event.any() else time))


def predict_held_out(
    model: Any,
    covariates: Covariates,
    outcome: np.ndarray,
    labels: Sequence[str],
    train: np.ndarray,
    fold: np.ndarray,
    folds: Iterable[int],
) -> HeldOut:
    """For each of `folds`, fit `model`'s parameters to the other rows of `train`, and predict that fold.

    `fold` has an entry for each of `train`. Of the fitted `model`, only the encoding is used again, and that
    has not seen the outcome.
    """
    # Each fit has a scale of its own for its risks, whereas probabilities can be pooled.
    time = _common_time(outcome[train]) if model.family_ == "survival" else None
    rows, predictions = [], []
    for each in folds:
        seen, unseen = train[fold != each], train[fold == each]
        estimator, new = type(model)(**model.get_params()), covariates.take(unseen)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", SignWarning)  # they would pass for warnings about the saved model
            estimator.fit_encoded(
                model.encoding_, covariates.take(seen), outcome[seen], labels=labels or None
            )
        rows.append(unseen)
        predictions.append(
            SCORINGS[model.family_].predict(estimator, new)
            if time is None
            else 1 - estimator.predict_survival(new, [time])[:, 0]
        )
    order = np.concatenate(rows).argsort()
    return HeldOut(np.concatenate(rows)[order], np.concatenate(predictions)[order], time)
