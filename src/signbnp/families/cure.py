"""A survival curve that levels off, because a share of the rows never has the event."""

from dataclasses import replace

import numpy as np
from scipy.special import log_ndtr

from signbnp.families.knots import SPACING, nonlinear_and_linear, scores_of, spaced
from signbnp.families.transformation import Transformation

_LEAST_GAIN = 4.0  # in log-likelihood, of no events after the last one


def _missing_events(knots: np.ndarray, scores: np.ndarray, counts: np.ndarray, last: int) -> float:
    """How many would be expected after the last event, if the curve went on as it runs up to that event.

    It is also the log-likelihood ratio of a level curve against that one.
    """
    before = min(int(np.searchsorted(scores, scores[last] + SPACING)), len(scores) - 1)
    slope = (scores[before] - scores[last]) / (knots[before] - knots[last])
    later = scores[last] - slope * (knots[last] - knots[:last])
    return float(counts[:last] @ (log_ndtr(scores[last]) - log_ndtr(later)))


def levelling_off(knots: np.ndarray, surviving: np.ndarray, counts: np.ndarray) -> list[Transformation]:
    """The candidates where the Kaplan-Meier curve ends in a plateau, and none otherwise.

    The arrays go by distinct time, from the longest. Knots follow the times of the rows that are not cured.
    The last piece rises by about one event and goes on for ever, so that no later event is impossible.
    """
    n_rows, last = int(counts.sum()), int(np.count_nonzero(surviving == surviving[0])) - 1
    scores, cured = scores_of(surviving, n_rows), surviving[0]
    if not 0 < last < len(knots) - 1 or _missing_events(knots, scores, counts, last) < _LEAST_GAIN:
        return []
    uncured = scores_of((surviving[last:] - cured) / (1 - cured), n_rows)
    chosen, one_event = np.append(0, last + spaced(uncured)), scores[last + 1] - scores[last]
    bent, straight = nonlinear_and_linear(knots[chosen], scores[chosen], (-np.inf, np.inf), one_event)
    return [replace(bent, anchors=(1, bent.anchors[1])), straight]
