"""Which rows are held out together, and whether the scores' intervals cover."""

import numpy as np
import pytest
from scipy.special import ndtr

from signbnp.scoring import folds
from signbnp.scoring.families import SCORINGS
from signbnp.table.arrays import Covariates


def numbers(values):
    return Covariates(values, np.zeros((len(values), 0), dtype=np.int32))


def test_copies_are_found_whatever_their_gaps_and_signs_of_zero():
    values = np.random.default_rng(0).normal(size=(40, 4))
    values[0, 0], values[1, 1] = np.nan, 0.0
    again = values[:10].copy()
    again[1, 1] = -0.0
    assert folds.copies(numbers(np.vstack([values, again]))).tolist() == [*range(40), *range(10)]


def test_rows_that_are_equal_by_chance_or_by_the_hundred_are_no_copies():
    rng = np.random.default_rng(0)
    coarse = Covariates(np.zeros((2000, 0)), rng.integers(6, size=(2000, 3), dtype=np.int32))
    often_zero = numbers(rng.normal(size=(2000, 12)) * (rng.random((2000, 1)) < 0.8))
    assert all(len(set(folds.copies(each))) == 2000 for each in (coarse, often_zero))


def test_links_chain_and_a_missing_id_links_nothing():
    blocks = folds.joined(np.array([0, 0, 2, 3, 4]), np.array([-1, 7, 7, -1, -1]))
    assert blocks.tolist() == [0, 0, 0, 1, 2]


@pytest.mark.parametrize("seed", range(5))
def test_blocks_stay_whole_and_every_fit_has_every_class(seed):
    outcome = np.repeat([0, 1, 2, 3, 4], [150, 40, 2, 2, 1])
    blocks = np.append(np.arange(190) // 2, [95, 96, 97, 97, 98])
    fold = folds.deal(outcome, blocks, 5, seed)
    assert (fold[:190:2] == fold[1:190:2]).all()
    assert np.flatnonzero(fold == folds.NEVER).tolist() == [192, 193, 194]
    assert np.bincount(fold[outcome == 1]).tolist() == [8] * 5
    assert all(len(set(outcome[fold != each])) == 5 for each in range(5))


def test_events_are_spread_over_the_folds():
    outcome = np.column_stack([np.arange(100.0), np.arange(100) < 10])
    assert np.bincount(folds.deal(outcome, np.arange(100), 5, 0)[:10]).tolist() == [2] * 5


@pytest.mark.parametrize(("n_rows", "n_copies", "gap"), [(30, 1, 2.3), (500, 1, 1.2), (24, 6, 1.2)])
def test_the_interval_of_an_auc_covers(n_rows, n_copies, gap):
    rng, outcome = np.random.default_rng(0), np.arange(n_rows) % 3 == 0
    rows = np.repeat(np.arange(n_rows), n_copies)
    found = [
        SCORINGS["binary"].estimate(outcome[rows], score[rows], blocks=rows if n_copies > 1 else None)
        for score in rng.normal(gap * outcome, size=(200, n_rows))
    ]
    covers = [each.low < ndtr(gap / np.sqrt(2)) < each.high for each in found if each.value < 1]
    assert 0.91 < np.mean(covers) < 1


def test_a_faultless_ranking_gets_no_interval():
    found = SCORINGS["binary"].estimate(np.array([0, 0, 0, 1, 1, 1]), np.arange(6.0))
    assert found.value == 1 and np.isnan([found.low, found.high]).all()
