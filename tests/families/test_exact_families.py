"""Each family's sampler against every partition of a few rows, with the parameters integrated on a grid."""

from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest
from sampler.enumeration import (
    ROWS,
    SIMILARITY,
    TABLE,
    UNEQUAL,
    Enumeration,
    design_of,
    independent,
    probit_evidence,
    summarise,
)
from scipy import stats
from scipy.special import ndtr

from signbnp.estimators.by_family import estimator_for
from signbnp.families.ruler import MOST_SPREAD
from signbnp.families.ruler_fit import RulerFit
from signbnp.sign import family_models
from signbnp.terms.evidence import ridge_of

pytestmark = pytest.mark.filterwarnings("ignore::signbnp.SignWarning")
CLASSES = np.array([0, 1, 2, 0, 3, 2, 1, 3])
MEASURED = np.array([-2.1, -0.4, 1.7, 0.2, 0.9, 4.0, 1.1, 2.5])
COUNTS = np.array([0, 0, 3, 1, 0, 7, 2, 1.0])
TIME, EVENT = np.array([[9, 7, 2, 8, 4, 0.5, 3, 1], [0, 1, 1, 0, 1, 1, 0, 1]])
# The outcome, and each row's interval of the ruler's axis.
CASES = {
    "normal": (MEASURED, MEASURED, MEASURED),
    "count": (COUNTS, np.where(COUNTS > 0, COUNTS - 0.5, -1e9), COUNTS + 0.5),
    "ordinal": (CLASSES, np.array([-1e9, 0.5, 1.5, 2.5])[CLASSES], np.array([0.5, 1.5, 2.5, 1e9])[CLASSES]),
    "survival": (np.column_stack([TIME, EVENT]), np.where(EVENT, -np.log(TIME), -1e9), -np.log(TIME)),
}
GRID = np.array(list(product(np.linspace(-1.5, 1.5, 25), np.linspace(-3.6, 3.6, 13))))


def fit(family, y, items, **settings):
    chain = {
        "n_iter": 30_000,
        "burn_in": 0,
        "thin": 2,
        "first_shards": 1,
        "split_merge": 1,
        "random_state": 1,
    }
    model = estimator_for(family, True, **SIMILARITY | chain | settings, standardize=False, continuous=["w"])
    return model.fit(TABLE, y, blocks=np.repeat(range(len(items)), list(map(len, items))))


@pytest.fixture
def two_parameters(monkeypatch):
    """A ruler that can only stretch and bow, so that a grid covers it."""

    def cut_down(rulers, *intervals):
        return RulerFit([replace(rulers[0], root=rulers[0].root[:, :2], parameters=np.zeros(2))], *intervals)

    monkeypatch.setattr(family_models, "RulerFit", cut_down)


def on_the_latent_scale(ruler, parameters, values):
    """The values' places, the ruler's slopes there, and the parameters' prior density."""
    rises = np.exp(ruler.reference + ruler.root @ parameters)
    heights = np.append(0, np.cumsum(rises))
    heights -= ruler.shares @ heights
    piece = (np.searchsorted(ruler.knots, values, side="right") - 1).clip(0, len(rises) - 1)
    slope = (rises / np.diff(ruler.knots))[piece]
    prior = np.exp(-parameters @ parameters / 2) * (ruler.shares @ heights**2 <= MOST_SPREAD**2)
    return heights[piece] + slope * (values - ruler.knots[piece]), slope, prior


def assert_matches(model, likelihoods):
    """`likelihoods` gives, for a partition, the prior times the likelihood at each point of the grid."""
    exact = Enumeration(UNEQUAL)
    posterior = exact.posterior(lambda clusters: likelihoods(clusters).sum())
    np.testing.assert_allclose(
        summarise(model.partition_draws_), summarise(exact.labels, posterior), atol=0.02
    )
    mass = posterior @ [likelihoods(c) / likelihoods(c).sum() for c in exact.clusters]
    draws, spread = model.posterior_.draws.own_parameters, np.sqrt(mass @ (GRID - mass @ GRID) ** 2)
    np.testing.assert_allclose((draws.mean(axis=0) - mass @ GRID) / spread, 0, atol=0.1)
    np.testing.assert_allclose(draws.std(axis=0), spread, rtol=0.07)


@pytest.mark.parametrize("family", CASES)
def test_partition_scale_and_shape(family, two_parameters):
    y, lower, upper = CASES[family]
    model, beta = fit(family, y, UNEQUAL), np.array(list(product(np.linspace(-3.6, 3.6, 17), repeat=3)))
    ruler, predictor = model.posterior_.problem.outcome_pilot.ruler, design_of(TABLE) @ beta.T
    mass, prior, by_item = stats.norm.pdf(beta).prod(axis=1) * 0.45**3, [], []
    for parameters in GRID:
        (low, _, _), (high, slope, density) = (
            on_the_latent_scale(ruler, parameters, end) for end in (lower, upper)
        )
        low, high = low[:, None] - predictor, high[:, None] - predictor
        at_point = slope[:, None] * np.exp(-(high**2) / 2)
        by_row = np.where((lower == upper)[:, None], at_point, ndtr(high) - ndtr(low))
        by_item.append([by_row[list(rows)].prod(axis=0) for rows in UNEQUAL])
        prior.append(density)
    by_item = np.array(by_item)
    evidence = cache(lambda rows: by_item[:, [item[0] in rows for item in UNEQUAL]].prod(axis=1) @ mass)
    assert_matches(model, lambda clusters: prior * np.prod([evidence(rows) for rows in clusters], axis=0))


def test_the_scale_beside_shared_terms(two_parameters, monkeypatch):
    """Given the ruler and the partition, the rows' latent values are jointly normal.

    An untuned ruler can stick in a tail for long, so there is a burn-in, which keeps the pilot's variances.
    """
    monkeypatch.setattr("signbnp.sampler.shared._LEARN_AT", ())
    model = fit("normal", MEASURED, UNEQUAL, shared_curves=True, n_iter=18_000, burn_in=0.1)
    problem, covariates = model.posterior_.problem, model.encoding_.transform(TABLE)
    pilot, ruler = problem.shared, problem.outcome_pilot.ruler
    basis, design = pilot.basis(covariates).written_out(), pilot.deviation_design(model.encoding_, covariates)
    shared = np.eye(8) + basis / ridge_of(pilot.terms, pilot.precision) @ basis.T
    latent, slope, prior = map(
        np.array, zip(*(on_the_latent_scale(ruler, u, MEASURED) for u in GRID), strict=True)
    )

    def likelihoods(clusters):
        together = sum(np.outer(*[np.isin(range(8), rows)] * 2) for rows in clusters)
        law = stats.multivariate_normal(cov=shared + together * (design @ design.T))
        return prior * slope.prod(axis=1) * law.pdf(latent)

    assert_matches(model, likelihoods)


@pytest.mark.parametrize("items", [ROWS, UNEQUAL], ids=["rows", "unequal"])
def test_unordered_classes_share_one_partition(items):
    model, exact = fit("multiclass", CLASSES, items, n_iter=100_000), Enumeration(items)
    sides = model.posterior_.problem.outcome_pilot.marks[:, CLASSES]
    contrasts = [(side, probit_evidence(TABLE, (side > 0).astype(int))) for side in sides]

    def evidence(rows):
        return np.prod([of(tuple(row for row in rows if side[row])) for side, of in contrasts])

    expected = summarise(exact.labels, exact.posterior(independent(cache(evidence))))
    np.testing.assert_allclose(summarise(model.partition_draws_), expected, atol=0.01)
