"""The default similarity against an enumeration that shares no code with it."""

from functools import cache

import numpy as np
import pytest
from sampler.enumeration import (
    OUTCOME,
    ROWS,
    TABLE,
    UNEQUAL,
    Enumeration,
    design_of,
    independent,
    probit_evidence,
    summarise,
)
from scipy import stats

from signbnp.components.densities import Mixture
from signbnp.model.outcome.absent import Absent
from signbnp.model.outcome.probit import ProbitRows
from signbnp.model.partition import PartitionPrior
from signbnp.model.similarity.correlated import Correlated
from signbnp.sampler import run
from signbnp.sampler.given import Model, Schedule, Shard
from signbnp.sampler.predict import Allocator
from signbnp.table.arrays import Covariates

VALUES = np.column_stack(
    [TABLE["w"], [-1.0, -1.3, 0.2, 0.4, -0.3, 1.5, 0.9, 1.1], [0.3, -0.5, 0.1, 0.9, -1, 0, 0.4, 1]]
)
CODES = np.array([[0, 0], [0, 2], [1, -1], [0, 1], [1, 1], [-1, 2], [1, 0], [0, 1]], dtype=np.int32)
DATA = Covariates(VALUES, CODES)
SCALE = np.array([[1.5, 0.6, 0.0], [0.6, 1.2, -0.3], [0.0, -0.3, 2.0]])
WEIGHTS = [np.array([0.9, 0.3]), np.array([1.0, 2.5, 0.5])]
SIMILARITY = Correlated(0.4, 5.0, SCALE, np.array([2, 3]), np.concatenate(WEIGHTS))


@cache
def chain_rule(rows):
    mean, kappa, nu, scale, weights, total = np.zeros(3), 0.4, 5.0, SCALE, [w.copy() for w in WEIGHTS], 0.0
    for x, codes in zip(VALUES[list(rows)], CODES[list(rows)], strict=True):
        total += stats.multivariate_t.logpdf(x, mean, scale * (kappa + 1) / (kappa * (nu - 2)), df=nu - 2)
        scale = scale + kappa / (kappa + 1) * np.outer(x - mean, x - mean)
        mean, kappa, nu = (kappa * mean + x) / (kappa + 1), kappa + 1, nu + 1
        for weight, code in zip(weights, codes, strict=True):
            if code >= 0:
                total += np.log(weight[code] / weight.sum())
                weight[code] += 1
    return total


class CorrelatedEnumeration(Enumeration):
    def _similarity(self, table):
        return lambda rows: np.exp(chain_rule(rows))


def item_of_row(items):
    return np.repeat(range(len(items)), list(map(len, items)))


def test_log_g_is_the_product_of_the_predictives():
    tallies = SIMILARITY.tally(DATA, item_of_row(UNEQUAL), 4)
    np.testing.assert_allclose(SIMILARITY.log_g(tallies), [chain_rule(rows) for rows in UNEQUAL])


@pytest.mark.parametrize("items", [ROWS, UNEQUAL], ids=["rows", "unequal"])
@pytest.mark.parametrize(("split_merge", "with_outcome"), [(0, False), (3, False), (2, True)])
def test_the_sampler_matches_enumeration(items, split_merge, with_outcome):
    outcome = ProbitRows(design_of(TABLE), OUTCOME, np.zeros(8)) if with_outcome else Absent()
    shard = Shard(
        SIMILARITY.tally(DATA, item_of_row(items), len(items)), DATA if items is ROWS else None, outcome
    )
    schedule, rng = Schedule(200_000, 1_000, 1, split_merge), np.random.default_rng(1)
    draws = run.sample_partitions(
        Model(PartitionPrior(), SIMILARITY, 1.0), shard, schedule, rng, run.Execution()
    )
    exact = CorrelatedEnumeration(items)
    posterior = (
        exact.posterior(independent(probit_evidence(TABLE, OUTCOME))) if with_outcome else exact.posterior()
    )
    np.testing.assert_allclose(summarise(draws), summarise(exact.labels, posterior), atol=0.005, rtol=0)


def test_a_new_row_is_weighed_by_the_predictive():
    hosts, tallies = UNEQUAL[:3], SIMILARITY.tally(DATA, item_of_row(UNEQUAL), 4)[:3]
    expected = [(len(rows) - 0.5) * np.exp(chain_rule((*rows, 5)) - chain_rule(rows)) for rows in hosts]
    expected.append(2.5 * np.exp(chain_rule((5,))))
    found = Allocator(SIMILARITY, 0.5, tallies, DATA.take([5]), 3).weights(tallies, np.log(2.5))
    np.testing.assert_allclose(found[0, :4], expected / np.sum(expected), rtol=1e-6)


def test_missing_values_are_integrated_out_or_drawn_from_their_conditional():
    mixture = Mixture(SIMILARITY, SIMILARITY.tally(DATA, item_of_row(UNEQUAL), 4))
    grid = np.linspace(-12, 12, 2401)
    whole = Covariates(np.column_stack([0.5 + 0 * grid, grid, -0.2 + 0 * grid]), CODES[[2] * len(grid)])
    density = np.exp(mixture.log_weights(whole))
    gappy = Covariates(np.tile([0.5, np.nan, -0.2], (40_000, 1)), CODES[[2] * 40_000])
    np.testing.assert_allclose(np.exp(mixture.log_weights(gappy.take([0]))[0]), density.sum(axis=0) * 0.01)
    drawn = mixture.complete(gappy, np.random.default_rng(0)).continuous[:, 1]
    law = (np.cumsum(density.sum(axis=1)) - density.sum(axis=1) / 2) / density.sum()
    assert stats.kstest(drawn, lambda x: np.interp(x, grid, law)).pvalue > 1e-3
