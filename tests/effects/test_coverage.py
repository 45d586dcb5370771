"""A small run of the coverage study, with short chains."""

import pandas as pd
import pytest

from benchmarks.coverage import fitted, intervals_of
from benchmarks.coverage_tables import FAMILIES


@pytest.mark.slow
def test_intervals_cover_and_are_no_wider_than_they_need_be():
    short = {"n_iter": 120, "extensions": 0, "verbose": False}
    found = pd.concat(
        intervals_of(fitted(family, 300, number, **short)) for number, family in enumerate(FAMILIES)
    )
    tables = found[~found["kind"].str.endswith("by row")]
    assert tables.groupby(["family", "fit"])["covers"].mean().mean() >= 0.9
    assert tables["false_alarm"].mean() <= 0.1
    plain = tables[tables["scale"].isin(["difference", "mean"])]
    errors = (plain["estimate"] - plain["truth"]) / (plain["upper"] - plain["lower"]) * 3.92
    assert 0.7 < errors.std() < 1.25
