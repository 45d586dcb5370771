"""The rows as a mixture of regressions takes them: a few standardised columns, and an outcome's interval."""

from dataclasses import dataclass, replace

import numpy as np

from signbnp.clusters.guided_tree import GuidedTree
from signbnp.clusters.regression_mixture import N_LEADING, Rows, midpoints
from signbnp.families.outcome_fit import OutcomeFit
from signbnp.families.ranked import RANKED
from signbnp.sign.records import covariates_of
from signbnp.table.arrays import Covariates
from signbnp.table.encoding import Encoding
from signbnp.terms.deviations import design_sources, deviation_design
from signbnp.terms.terms_fit import TermsFit

_MOST_SCREENED = 500
_MOST_DIFFERING, _LEAST_DIFFERENCE = 4, 0.5  # the latter in standard deviations of the noise
_FEWEST_IN_A_LEVEL = 0.02  # of the rows
# Where a count of zero begins. In a narrow interval, the many zeros of a skewed count would be a mode.
_NEAR_ZERO = 1e-3
_FARTHEST = 20.0  # in standard deviations
_NARROWEST = 1e-3  # interval, in the same


def _intervals(
    family: str, fit: OutcomeFit | None, outcome: np.ndarray, step: float, is_positive: bool
) -> np.ndarray:
    """[end, row], on an axis that the outcome's own distribution has not bent."""
    if not (fit and fit.transformation):
        return np.where(outcome, [[0.0], [np.inf]], [[-np.inf], [0.0]])
    if family == "count":
        return np.log((outcome + np.array([[-0.5], [0.5]])).clip(min=_NEAR_ZERO))
    ends = np.array(RANKED[family].intervals(outcome, fit.marks))
    if family == "ordinal":  # classes have no scale but that of their cut points
        return np.where(np.isinf(ends), ends, fit.transformation.to_latent(np.where(np.isinf(ends), 0, ends)))
    if family == "normal":
        ends += [[-step / 2], [step / 2]]
    if is_positive:
        with np.errstate(divide="ignore"):
            return np.log(ends.clip(min=[[0.0], [1e-300]]))
    return ends


@dataclass(frozen=True)
class GuideDesign:
    """The columns are 1, the shared regression, its square, and some of the encoding's design."""

    # The first empirical-Bayes fit. The problem's own may be a later one.
    shared: TermsFit
    outcome_fit: OutcomeFit | None
    chosen: np.ndarray  # places in `design_names`, the intercept first
    centre: np.ndarray  # of the columns, and then of the outcome's axis
    spread: np.ndarray
    step: float  # of the grid on which a measurement lies
    is_positive: bool  # a measurement, which is then taken as its logarithm

    def _raw(self, encoding: Encoding, covariates: Covariates) -> np.ndarray:
        shared = self.shared.basis(covariates).times(self.shared.coef).astype(np.float64)
        own = deviation_design(encoding, covariates, self.chosen)
        return np.column_stack([own[:, 0], shared, shared**2, own[:, 1:]])

    def columns(self, encoding: Encoding, covariates: Covariates) -> np.ndarray:
        return (self._raw(encoding, covariates) - self.centre[:-1]) / self.spread[:-1]

    def rows(self, encoding: Encoding, family: str, records: np.ndarray) -> Rows:
        ends = _intervals(family, self.outcome_fit, records["outcome"], self.step, self.is_positive)
        return Rows(self.columns(encoding, covariates_of(records)), *self._standardised(ends))

    def _standardised(self, ends: np.ndarray) -> np.ndarray:
        ends = np.where(
            np.isinf(ends), ends, ((ends - self.centre[-1]) / self.spread[-1]).clip(-_FARTHEST, _FARTHEST)
        )
        return ends + (_NARROWEST - (ends[1] - ends[0])).clip(min=0) * [[-0.5], [0.5]]

    def concomitant(self, encoding: Encoding, is_clustered_on: np.ndarray) -> np.ndarray:
        """The columns that may tell a row's group without its outcome."""
        sources = design_sources(encoding)[self.chosen[1:] - 1, 0]
        return np.concatenate([[True, False, False], is_clustered_on[sources]])

    def differing(self, groups: GuidedTree) -> np.ndarray:
        """Places in `design_names` whose slopes part supported groups. On average they may be flat."""
        n_clusters = groups.cluster_of_leaf.max() + 1
        apart = np.zeros(len(self.chosen) - 1)
        for mixture in groups.mixtures[:n_clusters]:
            slopes = mixture.coef[:, N_LEADING + 1 :] / np.exp(mixture.log_sd.mean())
            apart = np.maximum(apart, np.ptp(slopes, axis=0))
        most = np.argsort(-apart, kind="stable")[:_MOST_DIFFERING]
        return self.chosen[1:][most[apart[most] > _LEAST_DIFFERENCE]]


@dataclass(frozen=True)
class Guide:
    design: GuideDesign
    groups: GuidedTree


def _screened(rows: Rows, most: int) -> np.ndarray:
    """The columns on which the outcome or the size of its residual depends most."""
    values, (leading, columns) = midpoints(rows), np.split(rows.design, [N_LEADING + 1], axis=1)
    size = np.abs(values - leading @ np.linalg.lstsq(leading, values)[0])

    def correlation(columns: np.ndarray, values: np.ndarray) -> np.ndarray:
        return np.abs((values - values.mean()) @ columns) / (values.std() * columns.std(axis=0) + 1e-9)

    pairs = ((columns, values), (columns, size), (np.abs(columns), size))
    return np.sort(np.argsort(-np.max([correlation(*pair) for pair in pairs], axis=0), kind="stable")[:most])


def learn_design(
    encoding: Encoding, family: str, shared: TermsFit, fit: OutcomeFit | None, sample: np.ndarray, most: int
) -> tuple[GuideDesign, Rows]:
    """Also the sample's rows. Of a wide table, `most` columns are kept."""
    outcome = sample["outcome"]
    counts = [encoding.n_rows] * (1 + len(encoding.continuous))
    counts += [count for factor in encoding.categorical for count in factor.counts[1:]]
    counts += [each.n_missing for each in encoding.continuous + encoding.categorical if each.n_missing]
    common = np.flatnonzero(np.array(counts) >= _FEWEST_IN_A_LEVEL * encoding.n_rows)
    chosen = np.union1d(common[:_MOST_SCREENED], np.intersect1d(common, shared.deviating))
    gaps = np.diff(np.unique(outcome)) if family == "normal" else np.zeros(0)
    step, is_positive = float(np.median(gaps)) if len(gaps) else 0.0, family == "normal" and outcome.min() > 0
    design = GuideDesign(shared, fit, chosen, np.zeros(0), np.zeros(0), step, bool(is_positive))
    raw, ends = (
        design._raw(encoding, covariates_of(sample)),
        _intervals(family, fit, outcome, step, is_positive),
    )
    known = ends[np.isfinite(ends)]
    known = known.clip(*np.quantile(known, [0.01, 0.99]))
    centre, spread = np.append(raw.mean(axis=0), known.mean()), np.append(raw.std(axis=0), known.std())
    centre[0], spread = 0, np.where(spread > 1e-9 * np.abs(centre), spread, 1)
    design = replace(design, centre=centre, spread=spread)
    rows = Rows((raw - centre[:-1]) / spread[:-1], *design._standardised(ends))
    kept = _screened(rows, most)
    places = np.concatenate([np.arange(N_LEADING + 1), N_LEADING + 1 + kept, [-1]])
    design = replace(
        design, chosen=np.append(0, chosen[1 + kept]), centre=centre[places], spread=spread[places]
    )
    return design, rows._replace(design=rows.design[:, places[:-1]])
