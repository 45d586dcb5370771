"""The probit outcome model on a shard's rows, with Albert and Chib's (1993) latent normals.

Rows are sorted by item and cut into tiles, which threads may share out. A piece is the part of an item in
one tile. All sums go by piece, so they do not depend on the number of threads.

With `summarised` there are no rows: each item is one piece with a fixed quadratic log-likelihood.
"""

from typing import NamedTuple

import numpy as np
from numba import prange

from signbnp.numerics.jit import inline, kernel, parallel_entry
from signbnp.numerics.lanes import WIDTH, count_from, load, maximum, splat, store, total, where
from signbnp.numerics.linear import add_scaled, dot, set_scaled
from signbnp.numerics.random import key_at, tail_excess, uniform_at
from signbnp.numerics.special import log_normal_cdf, normal_cdf, normal_quantile

TILE = 256
CEILING_RIDGE = 0.1
_FAR_TAIL = -6.0  # beyond it the inverse distribution function is out of its range


class ProbitRows(NamedTuple):
    design: np.ndarray  # [row, padded coefficient], single precision
    sign: np.ndarray  # +1 or -1 for the outcome
    offset: np.ndarray  # the shared curves' part of the linear predictor
    piece_start: np.ndarray  # each piece's first row
    piece_item: np.ndarray
    tile_start: np.ndarray  # each tile's first piece
    margin: np.ndarray  # sign * linear predictor
    residual: np.ndarray  # latent normal - offset
    row_loglik: np.ndarray
    piece_shift: np.ndarray  # X'residual
    piece_loglik: np.ndarray


class ProbitItems(NamedTuple):
    summarised: bool
    first_piece: np.ndarray  # of each item
    curves: np.ndarray  # [row, term]: the curves' basis where they are sampled too, else no columns
    gram: np.ndarray  # [slot, coefficient or term, padded coefficient]: X'X, above curves'X
    gram_slot: np.ndarray  # of each item; -1 for a single row, which is its own record
    ceiling: np.ndarray  # loglik(beta) <= ceiling + CEILING_RIDGE |beta|^2 / 2
    trial: np.ndarray  # scratch


@kernel
def draw_latents(
    rows: ProbitRows, first: int, stop: int, label: np.ndarray, coef: np.ndarray, key: np.uint64
) -> None:
    """Draw the latent normals of pieces `first` .. `stop`, and note their log-likelihood on the way."""
    begin, end = rows.piece_start[first], rows.piece_start[stop]
    for piece in range(first, stop):
        beta = coef[label[rows.piece_item[piece]]]
        for i in range(np.uint64(rows.piece_start[piece]), np.uint64(rows.piece_start[piece + 1])):
            rows.margin[i] = rows.sign[i] * (rows.offset[i] + dot(rows.design[i], beta))
            rows.row_loglik[i] = uniform_at(key, i)  # parked here for the next loop
    for i in range(begin, end, WIDTH):
        margin = load(rows.margin, i)
        probability, loglik = normal_cdf(margin)
        depth = maximum(margin - normal_quantile(load(rows.row_loglik, i) * probability), 0.0)
        residual = load(rows.sign, i) * depth - load(rows.offset, i)
        store(rows.residual, i, where(count_from(i) < end, residual, load(rows.residual, i)))
        store(rows.row_loglik, i, loglik)
    for piece in range(first, stop):
        shift, loglik, start = rows.piece_shift[piece], 0.0, np.uint64(rows.piece_start[piece])
        for i in range(start, np.uint64(rows.piece_start[piece + 1])):
            if rows.margin[i] < _FAR_TAIL:
                rows.residual[i] = (
                    rows.sign[i] * tail_excess(key_at(key, i), -rows.margin[i]) - rows.offset[i]
                )
            if i == start:
                set_scaled(shift, rows.residual[i], rows.design[i])
            else:
                add_scaled(shift, rows.residual[i], rows.design[i])
            loglik += rows.row_loglik[i]
        rows.piece_loglik[piece] = loglik


@parallel_entry
def draw_latents_in_threads(
    design: np.ndarray,
    sign: np.ndarray,
    offset: np.ndarray,
    piece_start: np.ndarray,
    piece_item: np.ndarray,
    tile_start: np.ndarray,
    margin: np.ndarray,
    residual: np.ndarray,
    row_loglik: np.ndarray,
    piece_shift: np.ndarray,
    piece_loglik: np.ndarray,
    label: np.ndarray,
    coef: np.ndarray,
    key: np.ndarray,
) -> None:
    """All tiles. The fields of `ProbitRows` come one by one, since `prange` takes no named tuples."""
    for tile in prange(len(tile_start) - 1):  # type: ignore[attr-defined]
        rows = ProbitRows(
            design, sign, offset, piece_start, piece_item, tile_start,
            margin, residual, row_loglik, piece_shift, piece_loglik,
        )  # fmt: skip
        draw_latents(rows, tile_start[tile], tile_start[tile + 1], label, coef, key[0])


@kernel
def quadratic_loglik(gram: np.ndarray, shift: np.ndarray, beta: np.ndarray) -> float:
    curvature = 0.0
    for j in range(min(len(gram), len(beta))):
        curvature += beta[j] * dot(gram[j], beta)
    return dot(shift, beta) - 0.5 * curvature


@kernel
def _rows_loglik(rows: ProbitRows, begin: int, end: int, beta: np.ndarray, margin: np.ndarray) -> float:
    sums = splat(0.0)
    for first in range(begin, end, TILE):
        count = min(TILE, end - first)
        for k in range(np.uint64(count)):
            i = np.uint64(first) + k
            margin[k] = rows.sign[i] * (rows.offset[i] + dot(rows.design[i], beta))
        for k in range(0, count, WIDTH):
            sums += where(count_from(k) < count, normal_cdf(load(margin, k))[1], 0.0)
    return total(sums)


@inline
def item_loglik(rows: ProbitRows, items: ProbitItems, item: int, beta: np.ndarray) -> float:
    """log p(the item's outcomes | beta)."""
    if items.summarised:
        return quadratic_loglik(items.gram[item], rows.piece_shift[item], beta)
    begin, end = rows.piece_start[items.first_piece[item]], rows.piece_start[items.first_piece[item + 1]]
    if end == begin + 1:
        return log_normal_cdf(rows.sign[begin] * (rows.offset[begin] + dot(rows.design[begin], beta)))
    return _rows_loglik(rows, begin, end, beta, items.trial)


@inline
def loglik_bound(items: ProbitItems, item: int, squared_norm: float) -> float:
    """No coefficients of this length give the item a higher log-likelihood."""
    bound = items.ceiling[item] + 0.5 * CEILING_RIDGE * squared_norm
    return bound if items.summarised else min(bound, 0.0)


@inline
def current_loglik(rows: ProbitRows, items: ProbitItems, item: int) -> float:
    loglik = 0.0
    for piece in range(items.first_piece[item], items.first_piece[item + 1]):
        loglik += rows.piece_loglik[piece]
    return loglik


@inline
def add_shift(rows: ProbitRows, items: ProbitItems, item: int, shift: np.ndarray) -> None:
    for piece in range(items.first_piece[item], items.first_piece[item + 1]):
        add_scaled(shift, 1.0, rows.piece_shift[piece])


@kernel
def add_gram(rows: ProbitRows, items: ProbitItems, item: int, sign: float, gram: np.ndarray) -> None:
    """Add or take away the item's cross-products, for as many rows as `gram` has."""
    if items.gram_slot[item] >= 0:
        for j in range(len(gram)):
            add_scaled(gram[j], sign, items.gram[items.gram_slot[item], j])
        return
    i = rows.piece_start[items.first_piece[item]]
    n_coefficients = items.gram.shape[1] - items.curves.shape[1]
    for j in range(len(gram)):
        value = rows.design[i, j] if j < n_coefficients else items.curves[i, j - n_coefficients]
        if value != 0.0:
            add_scaled(gram[j], sign * value, rows.design[i])
