"""A leaf's coefficients, against differences of the whole predictor on its rows."""

from types import SimpleNamespace

import numpy as np
import pytest
from terms.example import columns_of, normal, table

from signbnp.sign.leaf_slopes import leaf_slopes
from signbnp.sign.shared_effects import TermEffects
from signbnp.table.arrays import Covariates
from signbnp.table.encoding.learning import fit_encoding
from signbnp.terms import forward_selection, remainder
from signbnp.terms.terms_fit import fit_terms

CLUSTER_OF_LEAF = np.array([0, 0, 1, 1])
WITHIN = 2e-3


@pytest.fixture(scope="module")
def case():
    """Three numbers and a factor, with curves, pairs, a remainder and missing values."""
    rng = np.random.default_rng(0)
    X = table(1_500, rng, 3, site=3)
    y = 2 * X.x0 * X.x1 + 2 * X.x2 * (X.site - 1) + X.x2**2 + 3 * np.sign(X.x0 * X.x1 * X.x2)
    y += X.x0 * X.x1 * (X.site - 1) + rng.normal(size=len(X))
    leaf = (2 * (X.x0 > 0.3) + (X.x2 > 0)).to_numpy()
    X = X.assign(x1=X.x1.mask(X.index % 11 == 0), site=X.site.map("abc".__getitem__).mask(X.index % 13 == 0))
    encoding = fit_encoding(X, standardize=True, categorical=["site"])
    rows = encoding.transform(X)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(remainder, "CENTRES", 60)
        for name, value in {"CURVE_KNOTS": 5, "PAIR_KNOTS": 3, "DETAIL_KNOTS": ()}.items():
            patch.setattr(forward_selection, name, value)
        eb_fit = fit_terms(encoding, rows, normal(y.to_numpy()), "auto", rng)
    assert eb_fit.terms.remainder and {(0, 1), (2, 3)} <= set(columns_of(eb_fit))
    effects, shared = TermEffects(eb_fit, encoding), eb_fit.coef * rng.normal(1, 0.3, (2, len(eb_fit.coef)))
    mean = np.eye(4)[leaf].T / np.bincount(leaf)[:, None]

    def predictor(column=None, values=None):
        """[draw, leaf], with one column set to these values."""
        changed = Covariates(rows.continuous.copy(), rows.categorical.copy())
        if column is not None:
            changed[column // 3][:, column % 3] = values
        return (mean @ effects.predictor(changed, shared.T)).T

    found = leaf_slopes(effects, shared, rows, leaf, CLUSTER_OF_LEAF).by_cluster(effects, shared, np.eye(4))
    return SimpleNamespace(
        encoding=encoding,
        rows=rows,
        cluster=CLUSTER_OF_LEAF[leaf],
        mean=mean,
        predictor=predictor,
        found=found,
    )


@pytest.mark.parametrize("column", range(3))
def test_a_number_goes_between_its_clusters_quartiles(case, column):
    values = case.rows.continuous[:, column]
    low, high = np.transpose([np.nanquantile(values[case.cluster == c], [0.25, 0.75]) for c in (0, 1)])
    rise = case.predictor(column, high[case.cluster]) - case.predictor(column, low[case.cluster])
    np.testing.assert_allclose(
        case.found[:, :, 1 + column], rise / (high - low)[CLUSTER_OF_LEAF], atol=WITHIN
    )


def test_a_level_is_compared_with_the_first_and_a_missing_one_with_the_average(case):
    at = np.stack([case.predictor(3, level) for level in range(3)], axis=2)
    np.testing.assert_allclose(case.found[:, :, 4:6], at[:, :, 1:] - at[:, :, :1], atol=WITHIN)
    average = np.average(at, axis=2, weights=case.encoding.categorical[0].counts)
    np.testing.assert_allclose(case.found[:, :, 7], case.predictor(3, -1) - average, atol=WITHIN)


def test_a_missing_number_is_compared_with_its_filling(case):
    """The column's own curve counts as a line here, which shifts all leaves alike."""
    change = case.predictor(1, np.nan) - case.predictor(1, case.encoding.continuous[1].fill)
    assert np.ptp(change, axis=1).min() > 10 * WITHIN
    np.testing.assert_allclose(np.diff(case.found[:, :, 6]), np.diff(change), atol=WITHIN)


def test_the_regression_meets_the_mean_predictor(case):
    design = case.mean @ case.encoding.design(case.rows)
    np.testing.assert_allclose((case.found * design).sum(axis=2), case.predictor(), atol=WITHIN)
