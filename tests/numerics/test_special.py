"""The approximations in the kernels, each against SciPy at its stated error."""

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from signbnp.model.outcome.latents import draw_pieces
from signbnp.model.outcome.probit import ProbitRows
from signbnp.numerics import linear, random
from signbnp.numerics.lanes import BLOCK, load_block, padded, store
from signbnp.numerics.special import exp, log, log_gamma, log_normal_cdf, normal_cdf, normal_quantile

EXP, LOG, CDF, LOG_CDF, QUANTILE, SCALAR_LOG_CDF, LOG_GAMMA = range(7)


@numba.njit
def evaluate(x):
    out = np.empty((7, len(x)))
    for i in range(0, len(x), BLOCK):
        lanes = load_block(x, i)
        store(out, (EXP, i), exp(lanes))
        store(out, (LOG, i), log(lanes))
        store(out, (LOG_GAMMA, i), log_gamma(lanes))
        store(out, (CDF, i), normal_cdf(lanes)[0])
        store(out, (LOG_CDF, i), normal_cdf(lanes)[1])
        store(out, (QUANTILE, i), normal_quantile(lanes))
    for i in range(len(x)):
        out[SCALAR_LOG_CDF, i] = log_normal_cdf(np.float64(x[i]))
    return out


TAILS = np.concatenate([-np.geomspace(1e-3, 1e8, 4000), np.geomspace(1e-3, 1e8, 4000)])


@pytest.mark.parametrize(
    ("which", "x", "reference", "relative", "absolute"),
    [
        (EXP, np.linspace(-699, 700, 8000), np.exp, 1e-12, 0),
        (LOG, np.geomspace(1e-300, 1e300, 8000), np.log, 1e-12, 0),
        (LOG, np.linspace(0.5, 2, 8000), np.log, 1e-12, 0),
        (LOG_GAMMA, np.geomspace(1e-9, 1e9, 8000), special.gammaln, 1e-12, 1e-9),
        (CDF, np.linspace(-37, 37, 8000), special.ndtr, 1e-9, 0),
        (LOG_CDF, TAILS, special.log_ndtr, 1e-10, 1e-9),
        (SCALAR_LOG_CDF, TAILS, special.log_ndtr, 1e-10, 1e-12),
        (QUANTILE, np.geomspace(1e-26, 1 - 1e-9, 8000), special.ndtri, 4e-7, 0),
    ],
)
def test_accuracy(which, x, reference, relative, absolute):
    np.testing.assert_allclose(evaluate(x)[which], reference(x), rtol=relative, atol=absolute)


@pytest.mark.parametrize(
    ("which", "x", "reference", "relative", "absolute"),
    [
        (EXP, np.linspace(-79, 80, 8000), np.exp, 1e-6, 0),
        (LOG, np.geomspace(1e-37, 1e37, 8000), np.log, 3e-7, 0),
        (LOG, np.linspace(0.5, 2, 8000), np.log, 4e-7, 0),
        (CDF, np.linspace(-6, 12, 8000), special.ndtr, 3e-6, 0),
        (LOG_CDF, TAILS, special.log_ndtr, 3e-7, 3e-7),
        (QUANTILE, np.geomspace(1e-19, 1 - 1e-7, 8000), special.ndtri, 1e-6, 0),
    ],
)
def test_accuracy_in_single_precision(which, x, reference, relative, absolute):
    x = x.astype(np.float32)
    np.testing.assert_allclose(evaluate(x)[which], reference(np.float64(x)), rtol=relative, atol=absolute)


def test_the_arithmetic_is_vectorised():
    evaluate(np.ones(BLOCK))
    assert "<16 x double>" in evaluate.inspect_llvm((numba.float64[::1],))


@numba.njit
def one_pass(rows):
    draw_pieces(rows, 0, len(rows.piece_item), np.zeros(1, np.int64), np.uint64(3))


@pytest.mark.parametrize("margin", [-1e6, -40.0, -6.5, -5.5, -1.0, 0.0, 2.0, 40.0])
def test_latent_normals_are_right_far_into_the_tails(margin):
    n = 20_000
    data = ProbitRows(np.ones((n, 1)), np.ones(n), np.full(n, margin))
    rows = data.state(np.array([n]), None).rows
    one_pass(rows)
    latent = rows.residual[:n] + margin
    survival = np.exp(special.log_ndtr(margin - latent) - special.log_ndtr(margin))
    assert latent.min() >= -1e-7 * abs(margin)
    assert stats.kstest(survival, "uniform").pvalue > 1e-3


@numba.njit
def variates(n):
    rng, out = np.array([5], np.uint64), np.empty((4, n))
    random.fill_normal(rng, out[0])
    for i in range(n):
        out[1, i], out[2, i], out[3, i] = random.normal(rng), random.gamma(rng, 1.0), random.gamma(rng, 1.5)
    return out


def test_random_variates():
    laws = [stats.norm(), stats.norm(), stats.gamma(1.0), stats.gamma(1.5)]
    for sample, law in zip(variates(80_000), laws, strict=True):
        assert stats.kstest(sample, law.cdf).pvalue > 1e-3


@numba.njit
def solved(gram, ridge, vector):
    factor = np.zeros((len(gram) + 1, gram.shape[1]))
    linear.cholesky(gram, ridge, 1.0, factor)
    for i in range(len(gram)):
        linear.solve_forward(factor, vector, i)
    for i in range(len(gram) - 1, -1, -1):
        linear.solve_backward(factor, vector, i)
    return vector


@given(size=st.integers(1, 35), n_rows=st.integers(0, 50), seed=st.integers(0, 99))
def test_cholesky_solves_also_with_fewer_rows_than_columns(size, n_rows, seed):
    rng = np.random.default_rng(seed)
    x, ridge, vector = rng.normal(size=(n_rows, size)), rng.uniform(0.1, 2, size), rng.normal(size=size)
    spare = (0, padded(size) - size)
    found = solved(np.pad(x.T @ x, ((0, 0), spare)), np.pad(ridge, spare), np.pad(vector, spare))
    np.testing.assert_allclose(found[:size], np.linalg.solve(x.T @ x + np.diag(ridge), vector), atol=1e-9)
