import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from signbnp.numerics import sparse as products
from signbnp.numerics import tall
from signbnp.numerics.pool import all_of, chunks_of, in_order, sharing_among, side_by_side
from signbnp.numerics.sparse import Strips, lines_of


@given(n=st.integers(1, 30), m=st.integers(0, 30), width=st.integers(0, 140), seed=st.integers(0, 99))
def test_products_are_those_of_the_dense_matrix(n, m, width, seed):
    rng = np.random.default_rng(seed)
    full = rng.normal(size=(n, m)) * (rng.random((n, m)) < 0.3)
    matrix, right, weight = sparse.csr_array(full), rng.normal(size=(m, width)), rng.random(n)
    lines, gram = lines_of(matrix), np.zeros((m, m))
    np.testing.assert_allclose(Strips(right, np.float64).after(lines), full @ right, atol=1e-12)
    products.add_upper_gram(lines, lines_of(matrix.tocsc()), weight, gram)
    np.testing.assert_allclose(gram, np.triu(full.T * weight @ full), atol=1e-12)


@given(n=st.integers(1, 30), blocks=st.integers(0, 3), is_single=st.booleans(), seed=st.integers(0, 99))
def test_products_with_a_tall_matrix_are_those_of_its_parts(n, blocks, is_single, seed):
    rng, dtype = np.random.default_rng(seed), np.float32 if is_single else np.float64
    dense, middle, hats = (rng.normal(size=(n, width)).astype(dtype) for width in (16, 16 * blocks, 21))
    hats *= rng.random(hats.shape) < 0.4
    rounded, factors, out = tall.Rounded.zeros(n, 16 * blocks, dtype), rng.normal(size=n), np.zeros(n)
    if blocks:
        rounded.fill(middle.copy())
    whole, full = (
        tall.Tall(dense, rounded, lines_of(sparse.csr_array(hats))),
        np.hstack([dense, middle, hats]),
    )
    vector = tuple(rng.normal(size=part.shape[1]).astype(dtype) for part in (dense, middle, hats))
    back, error = tuple(map(np.zeros_like, vector)), 2e-3 if is_single else 1e-12
    tall.times(whole, 1, n, vector, out)
    np.testing.assert_allclose(out, np.append(0, full[1:] @ np.concatenate(vector)), atol=error)
    tall.add_transposed_times(whole, 1, n, factors, back)
    np.testing.assert_allclose(np.concatenate(back), factors[1:] @ full[1:], atol=error)


def test_rounding_errs_by_a_share_of_each_rows_largest_entry():
    values = np.random.default_rng(0).normal(size=(4, 20)) * np.array([[0], [1e-3], [1], [1e6]])
    rounded, again = tall.Rounded.zeros(4, 20, np.float32), np.empty((4, 20), np.float32)
    rounded.fill(values.astype(np.float32))
    rounded.write_to(again)
    assert (np.abs(again - values) <= np.abs(values).max(axis=1, keepdims=True) / 60_000).all()


def test_short_work_is_shared_out_and_an_error_in_either_thread_is_raised():
    both = threading.Barrier(2)

    def work(divisor):
        both.wait(30)
        return 6 // divisor

    with sharing_among(2):
        assert all_of(work, [1, 2, 3, 6]) == [6, 3, 2, 1]
        assert side_by_side(lambda: work(2), lambda: work(3)) == (3, 2)
        for divisors in ([0, 1], [1, 0]):
            with pytest.raises(ZeroDivisionError):
                all_of(work, divisors)


def test_chunks_come_back_in_order_though_they_finish_out_of_it():
    second_is_done = threading.Event()

    def work(rows):
        assert rows.start or second_is_done.wait(30)
        second_is_done.set()
        return rows.stop

    with sharing_among(2):
        assert list(in_order(work, chunks_of(10, 3))) == [3, 6, 9, 10]
