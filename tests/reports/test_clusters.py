import numpy as np
import pandas as pd
import pytest

from signbnp import SIGNMixture
from signbnp.reports import cluster_section, words
from signbnp.reports.clusters import describe_clusters
from signbnp.reports.plot_clusters import plot_profiles
from signbnp.reports.style import house_style, png_bytes
from signbnp.reports.traits import traits_of

pytestmark = pytest.mark.filterwarnings("ignore::signbnp.SignWarning")


@pytest.fixture(scope="module")
def rows():
    rng, old = np.random.default_rng(0), np.arange(150) < 100
    return pd.DataFrame(
        {
            "noise": rng.normal(size=150),
            "age": np.where(old, 70, 30) + np.tile([-1.0, 1.0], 75),
            "seen": pd.to_datetime(np.where(old, "2001-03-04", "2020-05-06"))
            + pd.to_timedelta(np.tile([-9, -9, 9, 9, 0], 30), "D"),
            "job": np.where(np.arange(150) < 90, "retired", "$\\clerk$"),
            "smoker": (np.arange(150) % 5 == 0).astype(float),
            "weight": np.where(np.arange(150) >= 125, np.nan, rng.normal(70, 5, 150)),
        }
    )


@pytest.fixture(scope="module")
def model(rows):
    return SIGNMixture(n_iter=20, random_state=0).fit(rows, blocks=np.arange(150) < 100)


def test_a_cluster_is_described_by_what_sets_it_apart_in_its_own_units(model):
    assert describe_clusters(model) == [
        "higher age (70 vs 30); earlier seen (2001-03-04 vs 2020-05-06); job = retired (90% vs 0%)",
        "lower age (30 vs 70); later seen (2020-05-06 vs 2001-03-04); job = $\\clerk$ (100% vs 10%)",
    ]


def test_indicators_and_missing_values_read_as_shares(model):
    phrases = {trait.phrase(1) for trait in traits_of(model)}
    assert {"smoker = 1 (20% vs 20%)", "weight missing (50% vs 0%)"} <= phrases


def test_a_single_cluster_is_not_contrasted_with_nothing(rows):
    model = SIGNMixture(n_iter=4, random_state=0).fit(rows, blocks=np.zeros(150))
    assert describe_clusters(model) == ["all rows"]
    assert cluster_section.cluster_finding(model, None).startswith(
        "All rows fall in one cluster. That is an answer"
    )
    with house_style():
        assert png_bytes(plot_profiles(model, None), dpi=30).startswith(b"\x89PNG")


def test_many_clusters_and_columns_say_what_is_left_out():
    rng, block = np.random.default_rng(0), np.repeat(np.arange(30), 20)
    values = rng.normal(size=(30, 40))[block] + rng.normal(scale=0.05, size=(600, 40))
    model = SIGNMixture(similarity="independent", n_iter=4, random_state=0).fit(values, blocks=block)
    table = cluster_section.cluster_table(model, None)
    assert len(table.rows) == 20 and "10 smaller clusters with 200 rows (33.3%)" in table.notes[-1]
    with house_style():
        remark = plot_profiles(model, None).get_supxlabel()
    assert remark == "Shown: the 12 largest of 30 clusters and the 16 most telling of 40 columns."


@pytest.mark.parametrize(
    ("value", "spread", "text"),
    [(2016.4, 12, "2016"), (0.01234, 0.004, "0.0123"), (-0.001, 1, "0.0"), (123456.7, 900, "123,457")],
)
def test_a_value_has_the_digits_that_its_spread_warrants(value, spread, text):
    assert words.measure(value, spread) == text


def test_a_share_is_never_rounded_to_all_or_none():
    assert [words.percent(share) for share in (0, 0.001, 0.5, 0.999, 1)] == [
        "0%",
        "<1%",
        "50%",
        ">99%",
        "100%",
    ]


def test_a_share_of_nothing_has_no_sign():
    assert [words.percent(share) for share in (-0.0, -1e-16, 0.0)] == ["0%"] * 3
