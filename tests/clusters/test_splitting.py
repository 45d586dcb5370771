"""The search for a component's best split."""

from dataclasses import replace

import numpy as np
import pytest

from signbnp.components.hyperparameters import weakly_informative
from signbnp.components.sample_fit import one_component
from signbnp.components.splitting import QUICK, THOROUGH, best_split
from signbnp.model.partition import PartitionPrior
from signbnp.table.arrays import Covariates


def two_groups(n_rows, share, distance):
    rng = np.random.default_rng(0)
    truth = rng.random(n_rows) < share
    values = rng.normal(size=(n_rows, 3)) + distance * truth[:, None]
    flag = (rng.random((n_rows, 1)) < 0.3 + 0.4 * truth[:, None]).astype(np.int32)
    rows = Covariates((values - values.mean(axis=0)) / values.std(axis=0), flag)
    unsplit = one_component(PartitionPrior(), rows, np.array([2]), rng).with_fitted_prior()
    return replace(unsplit, similarity=weakly_informative(unsplit.similarity, unsplit.suffstats)), truth, rng


@pytest.mark.parametrize("schedule", [QUICK, THOROUGH])
@pytest.mark.parametrize(("n_rows", "share", "distance"), [(300, 0.5, 5), (4000, 0.02, 6), (4000, 0.3, 1000)])
def test_the_groups_are_parted_and_the_gain_is_that_of_the_bound(schedule, n_rows, share, distance):
    unsplit, truth, rng = two_groups(n_rows, share, distance)
    split = best_split(unsplit, unsplit.responsibilities[0], schedule, rng)
    assert abs(np.corrcoef(split.responsibilities[0], truth)[0, 1]) > 0.98
    assert split.gain == pytest.approx(
        replace(unsplit, responsibilities=split.responsibilities).lower_bound - unsplit.lower_bound, abs=1e-6
    )
