import threading

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from signbnp.numerics import sparse as products
from signbnp.numerics.pool import chunks_of, in_order, sharing_among
from signbnp.numerics.sparse import Strips, lines_of


@given(n=st.integers(1, 30), m=st.integers(0, 30), width=st.integers(0, 140), seed=st.integers(0, 99))
def test_products_are_those_of_the_dense_matrix(n, m, width, seed):
    rng = np.random.default_rng(seed)
    full = rng.normal(size=(n, m)) * (rng.random((n, m)) < 0.3)
    matrix, right, weight = sparse.csr_array(full), rng.normal(size=(m, width)), rng.random(n)
    lines, out, back, gram = lines_of(matrix), np.empty(n), np.zeros(m), np.zeros((m, m))
    np.testing.assert_allclose(Strips(right, np.float64).after(lines), full @ right, atol=1e-12)
    dense, first, second = rng.normal(size=(n, width)), rng.normal(size=width), rng.normal(size=m)
    products.times_vectors(dense, lines, first, second, out)
    np.testing.assert_allclose(out, dense @ first + full @ second, atol=1e-12)
    products.add_transposed_times_vector(lines, weight, back)
    np.testing.assert_allclose(back, weight @ full, atol=1e-12)
    products.add_upper_gram(lines, lines_of(matrix.tocsc()), weight, gram)
    np.testing.assert_allclose(gram, np.triu(full.T * weight @ full), atol=1e-12)


def test_chunks_come_back_in_order_though_they_finish_out_of_it():
    second_is_done = threading.Event()

    def work(rows):
        assert rows.start or second_is_done.wait(30)
        second_is_done.set()
        return rows.stop

    with sharing_among(2):
        assert list(in_order(work, chunks_of(10, 3))) == [3, 6, 9, 10]
