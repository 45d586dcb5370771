import numpy as np
import pytest
from terms.example import columns_of, eb_fit_of, normal, poisson, table

from signbnp.terms.catalogue import Family


def error_of(eb_fit, covariates, truth):
    return np.sqrt(np.mean((eb_fit.basis(covariates).times(eb_fit.coef) - truth) ** 2))


@pytest.mark.parametrize("seed", range(3))
def test_an_additive_truth_gets_no_pair_and_no_remainder(seed):
    rng = np.random.default_rng(seed)
    frame = table(1_000, rng, g=4)
    truth = (np.sin(2 * frame.x0) + np.abs(frame.x1) - (frame.g == 1)).to_numpy()
    eb_fit, covariates = eb_fit_of(frame, normal(truth + rng.normal(size=1_000)))
    assert (columns_of(eb_fit), eb_fit.terms.remainder) == ([], None)
    assert error_of(eb_fit, covariates, truth) < 0.3 * truth.std()


def test_pairs_are_found_in_counts_and_can_be_limited():
    rng = np.random.default_rng(0)
    frame = table(1_500, rng, g=3)
    truth = (0.5 + np.tanh(frame.x0 * frame.x1) + 0.4 * frame.x2 * (frame.g == 0)).to_numpy()
    likelihood = poisson(rng.poisson(np.exp(truth)))
    eb_fit, covariates = eb_fit_of(frame, likelihood)
    assert columns_of(eb_fit) == [(0, 1), (2, 4)]
    assert error_of(eb_fit, covariates, truth) < 0.2
    assert [columns_of(eb_fit_of(frame, likelihood, most)[0]) for most in (0, 1)] == [[], [(0, 1)]]


def test_a_product_of_two_weak_columns_is_found_among_many():
    rng = np.random.default_rng(0)
    frame = table(600, rng, 90)
    y = frame.iloc[:, :35].sum(axis=1) / 2 + frame.x80 * frame.x85 + rng.normal(size=600)
    eb_fit, _ = eb_fit_of(frame, normal(y.to_numpy()))
    assert columns_of(eb_fit) == [(80, 85)]
    assert len(eb_fit.deviating) == 16
    assert {*eb_fit.deviating} <= {*range(36), 81, 86}


def test_a_pair_takes_a_missing_value_as_a_level():
    rng = np.random.default_rng(0)
    frame, is_missing = table(800, rng, 2), rng.random(800) < 0.3
    truth = 1.5 * frame.x0.to_numpy() * is_missing
    frame["x1"] = frame.x1.mask(is_missing)
    eb_fit, covariates = eb_fit_of(frame, normal(truth + rng.normal(size=800)))
    assert columns_of(eb_fit) == [(0, 1)]
    assert error_of(eb_fit, covariates, truth) < 0.3  # one slope for all rows would be out by 0.69


def test_single_values_that_stand_out_get_detail():
    rng = np.random.default_rng(0)
    frame = table(3_000, rng, 1).assign(amount=rng.integers(100, size=3_000).astype(float))
    truth = 3.0 * frame.amount.isin([17, 52, 53, 80]).to_numpy()
    eb_fit, covariates = eb_fit_of(frame, normal(truth + rng.normal(size=3_000)))
    assert {*columns_of(eb_fit, Family.DETAIL)} == {(1,)}
    assert error_of(eb_fit, covariates, truth) < 0.25


def test_many_levels_are_pooled_by_their_own_variance():
    rng = np.random.default_rng(0)
    frame, effect = table(3_000, rng, 1, place=600, noise=300), 0.5 * rng.normal(size=600)
    truth = effect[frame.place]
    eb_fit, covariates = eb_fit_of(frame, normal(truth + rng.normal(size=3_000)))
    place, noise = eb_fit.precision[eb_fit.terms.family == Family.LEVELS] ** -0.5
    assert place == pytest.approx(0.5, abs=0.06)
    assert noise < 0.2
    assert error_of(eb_fit, covariates, truth) < 0.37  # each level's own mean would be out by 0.45


def test_a_few_slopes_are_found_among_more_columns_than_rows():
    rng = np.random.default_rng(0)
    frame = table(130, rng, 500)
    truth = (frame.x3 - frame.x77 + frame.x400).to_numpy()
    eb_fit, covariates = eb_fit_of(frame, normal(truth + rng.normal(size=130)))
    assert list(eb_fit.deviating) == [0, 4, 78, 401]
    assert error_of(eb_fit, covariates, truth) < 0.4


def test_the_remainder_finds_a_column_that_only_acts_with_two_others():
    rng = np.random.default_rng(0)
    frame = table(1_500, rng)
    truth = (3 * frame.x0 + 3 * frame.x1 + np.tanh(2 * frame.x0 * frame.x1 * frame.x2)).to_numpy()
    eb_fit, covariates = eb_fit_of(frame, normal(truth + rng.normal(size=1_500)))
    assert eb_fit.terms.remainder
    assert error_of(eb_fit, covariates, truth) < 0.55  # the three-way term alone has a spread of 0.57
