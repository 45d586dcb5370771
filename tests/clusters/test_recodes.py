"""A column that only recodes another is set aside, and one that says more is not."""

import numpy as np
import pandas as pd
import pytest

from signbnp import SIGNMixture
from signbnp.components.recodes import without_recodes

RNG = np.random.default_rng(0)
AGE, TOWN, SCHOOL = RNG.uniform(18, 90, 600), RNG.integers(12, size=600), RNG.integers(60, size=600)
NOW_AND_THEN = RNG.random(600) < 0.05


def words(codes):
    return np.char.add("w", codes.astype(str))


def set_aside(**columns):
    table = pd.DataFrame(columns)
    encoding = SIGNMixture().learn_encoding(table)
    rows = without_recodes(encoding.transform(table))
    is_blank = [*np.isnan(rows.continuous).all(axis=0), *(rows.categorical < 0).all(axis=0)]
    return list(np.array(encoding.continuous_names + encoding.categorical_names)[is_blank])


@pytest.mark.parametrize(
    ("original", "recode"),
    [
        (AGE, words(AGE.astype(int) // 20)),
        (AGE, 1.0 * (AGE > 65)),
        (AGE.round(), (AGE.round() // 10) * -1),
        (np.where(NOW_AND_THEN, np.nan, AGE), np.where(NOW_AND_THEN, np.nan, AGE > 65)),
        (words(TOWN), words(TOWN % 3)),
        (words(TOWN), np.sin(TOWN % 10)),
    ],
)
def test_the_coarser_column_goes_whichever_comes_first(original, recode):
    assert set_aside(original=original, recode=recode) == ["recode"]
    assert set_aside(recode=recode, original=original) == ["recode"]


def test_a_code_of_many_values_goes_instead_of_what_it_determines():
    assert set_aside(school=words(SCHOOL), private=1.0 * (SCHOOL % 4 == 0)) == ["school"]


@pytest.mark.parametrize(
    "other",
    [
        1.0 * ((AGE > 65) ^ NOW_AND_THEN),
        words(np.where(NOW_AND_THEN, 0, TOWN % 3)),
        1.0 * (AGE.max() == AGE),
    ],
)
def test_a_close_relation_or_one_by_chance_is_no_recode(other):
    assert set_aside(age=AGE, town=words(TOWN), other=other) == []
