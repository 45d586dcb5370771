"""The joint move against exact posteriors, for a fixed partition."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtr
from terms.example import eb_fit_of, normal, table

from signbnp.model.outcome.probit import ProbitRows
from signbnp.model.outcome.rows_target import RowsTarget
from signbnp.terms import forward_selection, hamiltonian, remainder
from signbnp.terms.evidence import ridge_of
from signbnp.terms.targets import SummariesTarget

LABEL = np.array([0, 1, 0, 2])  # of four items


@pytest.fixture(scope="module")
def eb_fit_and_rows():
    rng = np.random.default_rng(0)
    frame = table(500, rng, 3, many=70)
    y = 2 * frame.x0 * frame.x1 + 3 * np.sign(frame.x0 * frame.x1 * frame.x2) + rng.normal(size=500)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(remainder, "CENTRES", 60)
        for name, value in {"CURVE_KNOTS": 5, "PAIR_KNOTS": 3, "DETAIL_KNOTS": ()}.items():
            patch.setattr(forward_selection, name, value)
        eb_fit, covariates = eb_fit_of(frame, normal(y.to_numpy()))
    assert eb_fit.terms.remainder
    return eb_fit, covariates, y.to_numpy()


def setting(eb_fit, covariates, sizes):
    """The deviations' design, and the matrix and prior precision of all coefficients."""
    design = np.column_stack([np.ones(covariates.n_rows), covariates.continuous[:, 0]])
    by_component = [design * (np.repeat(LABEL, sizes) == c)[:, None] for c in range(3)]
    matrix = np.hstack([eb_fit.basis(covariates).written_out(), *by_component])
    return design, matrix, np.append(ridge_of(eb_fit.terms, eb_fit.precision), np.full(6, 4.0))


def sample(eb_fit, target, sizes, n_draws):
    sampler, draws = hamiltonian.HamiltonianSampler(eb_fit, target, sizes, np.random.default_rng(1)), []
    deviations = np.zeros((3, 2))
    for draw in range(-100, n_draws):
        deviations, _ = sampler.move(LABEL, deviations, np.full((3, 2), 4.0), tuning=draw < 0)
        draws.append(np.append(sampler.coef, deviations))
    return np.array(draws[100:])


@pytest.mark.parametrize(("summaries", "single_from"), [(False, 500), (True, 500), (False, 0)])
def test_a_normal_outcome_has_slightly_antithetic_draws_from_its_posterior(
    eb_fit_and_rows, summaries, single_from, monkeypatch
):
    monkeypatch.setattr(hamiltonian, "SINGLE_FROM", single_from)
    monkeypatch.setattr(hamiltonian, "COUPLED_FROM", 2)
    (eb_fit, covariates, y), sizes = eb_fit_and_rows, np.array([200, 190, 100, 10])
    (design, matrix, ridge), basis = setting(eb_fit, covariates, sizes), eb_fit.basis(covariates)
    exactly = np.array([y, np.full(500, 1e-9)])
    target = RowsTarget(ProbitRows(design, np.ones(500), y, basis, exactly), sizes, eb_fit.coef)
    if summaries:
        items, eb_fit = (
            np.split(np.arange(500), np.cumsum(sizes)[:-1]),
            eb_fit.expanded([(covariates, normal(y))], 500),
        )
        both, residual = np.hstack([design, basis.written_out()]), y - basis.times(eb_fit.coef)
        gram, shift = (np.array([left[i].T @ design[i] for i in items]) for left in (both, residual))
        target = SummariesTarget(eb_fit, gram, shift)
    draws, covariance = (
        sample(eb_fit, target, sizes, 1_000),
        np.linalg.inv(matrix.T @ matrix + np.diag(ridge)),
    )
    scores = (draws - covariance @ matrix.T @ y) / np.sqrt(np.diag(covariance))
    assert np.abs(scores.mean(axis=0)).max() < 0.2
    np.testing.assert_allclose(scores.std(axis=0), 1, atol=0.13)
    assert -0.4 < (scores[1:] * scores[:-1]).mean() < 0


def test_a_skewed_posterior_is_sampled_and_not_its_laplace_approximation(eb_fit_and_rows, monkeypatch):
    """The rows' predictors are normal under the prior, which makes importance sampling cheap."""
    monkeypatch.setattr(hamiltonian, "COUPLED_FROM", 2)  # which leaves one component out
    eb_fit, covariates, y = eb_fit_and_rows[0], eb_fit_and_rows[1].take(slice(5)), np.array([0, 0, 1, 0, 1])
    eb_fit, sizes = (
        replace(eb_fit, coef=0 * eb_fit.coef, precision=30 * eb_fit.precision),
        np.array([1, 2, 1, 1]),
    )
    design, matrix, ridge = setting(eb_fit, covariates, sizes)
    prior = np.random.default_rng(2).multivariate_normal(np.zeros(5), matrix / ridge @ matrix.T, 1_000_000)
    weight = ndtr((2 * y - 1) * prior).prod(axis=1)
    target = RowsTarget(ProbitRows(design, y, 0 * y, eb_fit.basis(covariates)), sizes, eb_fit.coef)
    predictors = sample(eb_fit, target, sizes, 6_000) @ matrix.T
    for statistic in (lambda t: t, ndtr, lambda t: t < -2):
        exact = np.average(statistic(prior), axis=0, weights=weight)
        np.testing.assert_allclose(statistic(predictors).mean(axis=0), exact, atol=0.07)  # 3 standard errors
