import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import mutual_info_score

from signbnp.sampler import estimate


@st.composite
def draws_and_sizes(draw):
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    n_draws, n_items = draw(st.integers(1, 15)), draw(st.integers(1, 12))
    return rng.integers(0, 3, (n_draws, n_items)).astype(np.int32), rng.integers(1, 5, n_items)


@pytest.mark.parametrize("matrix_limit", [1024, 0], ids=["pairs", "tables"])
@given(case=draws_and_sizes())
def test_dahl_is_least_squares_over_rows(case, matrix_limit):
    labels, size = case
    rows = np.repeat(labels, size, axis=1)
    together = (rows[:, :, None] == rows[:, None, :]).astype(float)
    loss = ((together - together.mean(axis=0)) ** 2).sum(axis=(1, 2))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(estimate, "_MATRIX_LIMIT", matrix_limit)
        assert loss[estimate.least_squares_draw(labels, size)] == pytest.approx(loss.min())


@pytest.mark.filterwarnings("ignore:The number of unique classes")
@given(draws_and_sizes())
def test_the_other_estimate_has_the_least_variation_of_information(case):
    labels, size = case[0][:6], case[1]
    rows = np.repeat(labels, size, axis=1)
    shared = np.array([[mutual_info_score(a, b) for b in rows] for a in rows])
    loss = np.diag(shared) - 2 * shared.mean(axis=1)
    assert loss[estimate.least_variation_draw(labels, size)] == pytest.approx(loss.min())
