"""How each family of outcome is scored, tabulated, and summed up in a cluster."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from signbnp.families.concordance import concordance
from signbnp.scoring import metrics
from signbnp.scoring.kaplan_meier import median_time
from signbnp.scoring.metrics import Estimate, Metric
from signbnp.table.outcomes.values import is_known
from signbnp.table.write import defuse

Columns = dict[str, Any]


class Score(NamedTuple):
    column: str
    name: str
    metric: Metric
    higher_is_better: bool = False
    has_units: bool = False

    def digits(self, value: float) -> int:
        """The decimals to show: three, or for a score in the outcome's units, four significant digits."""
        return max(0, 3 - math.floor(math.log10(value))) if self.has_units and 0 < value < math.inf else 3


def _sklearn() -> Any:
    from sklearn import metrics  # a second to import, which a binary study's jobs are spared

    return metrics


def _class_log_loss(outcome: np.ndarray, probabilities: np.ndarray) -> float:
    floored = np.maximum(probabilities, metrics.PROBABILITY_FLOOR, dtype=float)
    floored /= floored.sum(axis=1, keepdims=True)
    return _sklearn().log_loss(outcome, floored, labels=np.arange(floored.shape[1]))


def _deviance(outcome: np.ndarray, mean: np.ndarray) -> float:
    return _sklearn().mean_poisson_deviance(outcome, np.maximum(mean, metrics.PROBABILITY_FLOOR))


def _ranked_probability(outcome: np.ndarray, probabilities: np.ndarray) -> float:
    at_most = outcome[:, None] <= np.arange(probabilities.shape[1] - 1)
    return _sklearn().mean_squared_error(at_most.astype(float), probabilities.cumsum(axis=1)[:, :-1])


RMSE = Score("rmse", "RMSE", lambda y, mean: _sklearn().root_mean_squared_error(y, mean), has_units=True)
MAE = Score("mae", "MAE", lambda y, mean: _sklearn().mean_absolute_error(y, mean), has_units=True)
R2 = Score("r2", "R²", lambda y, mean: _sklearn().r2_score(y, mean) if np.ptp(y) else math.nan, True)
LOG_LOSS = Score("log_loss", "log loss", _class_log_loss)
ACCURACY = Score("accuracy", "accuracy", lambda y, p: _sklearn().accuracy_score(y, p.argmax(axis=1)), True)


@dataclass(frozen=True)
class Scoring:
    """For measurements and counts; the other families override it. The first of `scores` leads."""

    scores: tuple[Score, ...]
    array = "prediction"  # the name of a fit's predictions
    estimators_column = "mean"  # and of an estimator's, in its `predict_table`
    interval_method = "jackknife"
    needs = "rows with an outcome"
    published: ClassVar[tuple[str, ...]] = ()  # the columns for the paper's values

    @property
    def lead(self) -> Score:
        return self.scores[0]

    def estimate(
        self, outcome: np.ndarray, prediction: np.ndarray, reference: Any = None, blocks: Any = None
    ) -> Estimate:
        """The leading score or, given other predictions of the same rows, the difference from theirs."""
        found = self._symmetric(outcome, prediction, reference, blocks)
        return metrics.within_range(found, self.lead.higher_is_better) if reference is None else found

    def _symmetric(
        self, outcome: np.ndarray, prediction: np.ndarray, reference: Any, blocks: Any
    ) -> Estimate:
        return metrics.jackknife(self.lead.metric, outcome, prediction, reference, blocks)

    def can_score(self, outcome: np.ndarray) -> bool:
        return len(outcome) > 0

    def outcome_columns(self, outcome: np.ndarray, labels: Sequence[str]) -> Columns:
        """The outcome as a table of rows shows it."""
        return {"outcome": outcome}

    def prediction_columns(self, method: str, prediction: np.ndarray, labels: Sequence[str]) -> Columns:
        return {method: prediction}

    def outcome_in(self, table: pd.DataFrame, labels: Sequence[str]) -> np.ndarray:
        """From a written table whose `outcome` was read as text, with NaN for an empty cell."""
        return table["outcome"].astype(float).to_numpy()

    def prediction_in(self, table: pd.DataFrame, name: str, labels: Sequence[str]) -> np.ndarray:
        """`name` is a method or `estimators_column`."""
        return table[name].to_numpy()

    def predict(self, model: Any, covariates: Any) -> np.ndarray:
        return model.predict(covariates)

    def summarise(self, outcome: np.ndarray, labels: Sequence[str]) -> Columns:
        """The known outcomes of one cluster, as columns of clusters.tsv."""
        return {"outcome_mean": outcome.mean() if len(outcome) else math.nan}

    def by_cluster(self, outcome: np.ndarray, cluster: np.ndarray, labels: Sequence[str]) -> pd.DataFrame:
        known = is_known(outcome)
        return pd.DataFrame(
            [self.summarise(outcome[known & (cluster == each)], labels) for each in range(cluster.max() + 1)]
        )


class BinaryScoring(Scoring):
    array = "probability"
    estimators_column = "probability"
    interval_method = "DeLong"
    needs = "rows of both outcomes"
    published = ("paper_auc", "paper_auc_sd")

    def _symmetric(
        self, outcome: np.ndarray, prediction: np.ndarray, reference: Any, blocks: Any
    ) -> Estimate:
        if blocks is not None:  # DeLong's variance takes the rows for independent
            return super()._symmetric(outcome, prediction, reference, blocks)
        return metrics.delong(outcome, prediction, reference)

    def can_score(self, outcome: np.ndarray) -> bool:
        return len(np.unique(outcome)) == 2

    def outcome_columns(self, outcome: np.ndarray, labels: Sequence[str]) -> Columns:
        return {"outcome": pd.arrays.IntegerArray(outcome.astype(np.int8), outcome < 0)}

    def outcome_in(self, table: pd.DataFrame, labels: Sequence[str]) -> np.ndarray:
        return table["outcome"].astype(float).fillna(-1).to_numpy(dtype=np.int8)

    def predict(self, model: Any, covariates: Any) -> np.ndarray:
        return model.predict_positive(covariates)

    def summarise(self, outcome: np.ndarray, labels: Sequence[str]) -> Columns:
        return {"outcome_rate": outcome.mean() if len(outcome) else math.nan}


class ClassScoring(Scoring):
    estimators_column = "probability"

    def outcome_columns(self, outcome: np.ndarray, labels: Sequence[str]) -> Columns:
        return {"outcome": pd.Categorical.from_codes(outcome, list(labels))}

    def prediction_columns(self, method: str, prediction: np.ndarray, labels: Sequence[str]) -> Columns:
        prediction = prediction.reshape(-1, len(labels))
        likeliest = pd.Categorical.from_codes(prediction.argmax(axis=1), list(labels))
        return {method: likeliest} | {f"{method} {label}": prediction[:, k] for k, label in enumerate(labels)}

    def outcome_in(self, table: pd.DataFrame, labels: Sequence[str]) -> np.ndarray:
        return pd.Index(list(map(defuse, labels))).get_indexer(table["outcome"])

    def prediction_in(self, table: pd.DataFrame, name: str, labels: Sequence[str]) -> np.ndarray:
        return table[[f"{name} {label}" for label in labels]].to_numpy()

    def predict(self, model: Any, covariates: Any) -> np.ndarray:
        return model.predict_proba(covariates)[:, pd.Index(model.classes_).get_indexer(model.class_order_)]

    def summarise(self, outcome: np.ndarray, labels: Sequence[str]) -> Columns:
        shares = np.bincount(outcome, minlength=len(labels)) / (len(outcome) or math.nan)
        return {f"outcome_share {label}": share for label, share in zip(labels, shares, strict=True)}


class SurvivalScoring(Scoring):
    estimators_column = "risk"
    needs = "an event that another row outlives"

    def can_score(self, outcome: np.ndarray) -> bool:
        return not math.isnan(concordance(outcome, outcome[:, 0]))

    def outcome_columns(self, outcome: np.ndarray, labels: Sequence[str]) -> Columns:
        return {"outcome": outcome[:, 0], "event": pd.array(outcome[:, 1], dtype="Int8")}

    def outcome_in(self, table: pd.DataFrame, labels: Sequence[str]) -> np.ndarray:
        return table[["outcome", "event"]].astype(float).to_numpy()

    def summarise(self, outcome: np.ndarray, labels: Sequence[str]) -> Columns:
        return {"outcome_median": median_time(outcome), "outcome_events": int(outcome[:, 1].sum())}


SCORINGS: dict[str, Scoring] = {
    "binary": BinaryScoring(
        (
            Score("auc", "AUC", lambda y, probability: metrics.delong(y, probability).value, True),
            Score("log_loss", "log loss", metrics.log_loss),
            Score("brier", "Brier score", metrics.brier),
        )
    ),
    "multiclass": ClassScoring((LOG_LOSS, ACCURACY)),
    "ordinal": ClassScoring((LOG_LOSS, ACCURACY, Score("rps", "RPS", _ranked_probability))),
    "normal": Scoring((RMSE, MAE, R2)),
    "count": Scoring((Score("deviance", "Poisson deviance", _deviance, has_units=True), RMSE, MAE)),
    "survival": SurvivalScoring((Score("concordance", "concordance", concordance, True),)),
}
