"""The joint move against exact posteriors, for a fixed partition."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtr
from terms.example import normal, pilot_of, table

from signbnp.model.outcome.probit import ProbitRows
from signbnp.model.outcome.rows_target import RowsTarget
from signbnp.terms import growth, joint
from signbnp.terms.evidence import ridge_of
from signbnp.terms.targets import SummariesTarget

LABEL = np.array([0, 1, 0, 2])  # of four items


@pytest.fixture(scope="module")
def pilot_and_rows():
    rng = np.random.default_rng(0)
    frame = table(500, rng, 3, many=70)
    y = 2 * frame.x0 * frame.x1 + 3 * np.sign(frame.x0 * frame.x1 * frame.x2) + rng.normal(size=500)
    with pytest.MonkeyPatch.context() as patch:
        for name, value in {"CENTRES": 60, "CURVE_KNOTS": 5, "PAIR_KNOTS": 3, "DETAIL_KNOTS": ()}.items():
            patch.setattr(growth, name, value)
        pilot, covariates = pilot_of(frame, normal(y.to_numpy()))
    assert pilot.terms.remainder
    return pilot, covariates, y.to_numpy()


def setting(pilot, covariates, sizes):
    """The deviations' design, and the matrix and prior precision of all coefficients."""
    design = np.column_stack([np.ones(covariates.n_rows), covariates.continuous[:, 0]])
    by_component = [design * (np.repeat(LABEL, sizes) == c)[:, None] for c in range(3)]
    matrix = np.hstack([pilot.basis(covariates).written_out(), *by_component])
    return design, matrix, np.append(ridge_of(pilot.terms, pilot.precision), np.full(6, 4.0))


def sample(pilot, target, sizes, n_draws):
    sampler, draws = joint.JointSampler(pilot, target, sizes, np.random.default_rng(1)), []
    deviations = np.zeros((3, 2))
    for draw in range(-100, n_draws):
        deviations, _ = sampler.move(LABEL, deviations, np.full((3, 2), 4.0), tuning=draw < 0)
        draws.append(np.append(sampler.coef, deviations))
    return np.array(draws[100:])


@pytest.mark.parametrize(("summaries", "single_from"), [(False, 500), (True, 500), (False, 0)])
def test_a_normal_outcome_has_slightly_antithetic_draws_from_its_posterior(
    pilot_and_rows, summaries, single_from, monkeypatch
):
    monkeypatch.setattr(joint, "_SINGLE_FROM", single_from)
    monkeypatch.setattr(joint, "_COUPLED_FROM", 2)
    (pilot, covariates, y), sizes = pilot_and_rows, np.array([200, 190, 100, 10])
    (design, matrix, ridge), basis = setting(pilot, covariates, sizes), pilot.basis(covariates)
    exactly = np.array([y, np.full(500, 1e-9)])
    target = RowsTarget(ProbitRows(design, np.ones(500), y, basis, exactly), sizes, pilot.coef)
    if summaries:
        items, pilot = (
            np.split(np.arange(500), np.cumsum(sizes)[:-1]),
            pilot.expanded([(covariates, normal(y))], 500),
        )
        both, residual = np.hstack([design, basis.written_out()]), y - basis.times(pilot.coef)
        gram, shift = (np.array([left[i].T @ design[i] for i in items]) for left in (both, residual))
        target = SummariesTarget(pilot, gram, shift)
    draws, covariance = sample(pilot, target, sizes, 1_000), np.linalg.inv(matrix.T @ matrix + np.diag(ridge))
    scores = (draws - covariance @ matrix.T @ y) / np.sqrt(np.diag(covariance))
    assert np.abs(scores.mean(axis=0)).max() < 0.2
    np.testing.assert_allclose(scores.std(axis=0), 1, atol=0.13)
    assert -0.4 < (scores[1:] * scores[:-1]).mean() < 0


def test_a_skewed_posterior_is_sampled_and_not_its_laplace_approximation(pilot_and_rows, monkeypatch):
    """The rows' predictors are normal under the prior, which makes importance sampling cheap."""
    monkeypatch.setattr(joint, "_COUPLED_FROM", 2)  # which leaves one component out
    pilot, covariates, y = pilot_and_rows[0], pilot_and_rows[1].take(slice(5)), np.array([0, 0, 1, 0, 1])
    pilot, sizes = replace(pilot, coef=0 * pilot.coef, precision=30 * pilot.precision), np.array([1, 2, 1, 1])
    design, matrix, ridge = setting(pilot, covariates, sizes)
    prior = np.random.default_rng(2).multivariate_normal(np.zeros(5), matrix / ridge @ matrix.T, 1_000_000)
    weight = ndtr((2 * y - 1) * prior).prod(axis=1)
    target = RowsTarget(ProbitRows(design, y, 0 * y, pilot.basis(covariates)), sizes, pilot.coef)
    predictors = sample(pilot, target, sizes, 6_000) @ matrix.T
    for statistic in (lambda t: t, ndtr, lambda t: t < -2):
        exact = np.average(statistic(prior), axis=0, weights=weight)
        np.testing.assert_allclose(statistic(predictors).mean(axis=0), exact, atol=0.07)  # 3 standard errors
