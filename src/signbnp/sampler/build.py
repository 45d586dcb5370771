"""Lay a shard out as the arrays of a chain."""

import numpy as np

from signbnp.model.affinity import build_affinity
from signbnp.model.probit import TILE, ProbitItems, ProbitRows
from signbnp.model.quadratic import ceiling_forms, loglik_ceiling, quadratic_ceilings
from signbnp.model.similarity import build_similarity
from signbnp.model.tally import SIZE
from signbnp.numerics.lanes import WIDTH, padded
from signbnp.sampler.coefficients import TAIL_DF, TAU_PRIOR_MEDIAN
from signbnp.sampler.shard import Model, OutcomeRows, OutcomeSummaries, Shard
from signbnp.sampler.state import TRACES, Chain, Clusters, Coefficients, Items, Prior, Record, Scratch

_CEILING_PAYS_FROM = 48  # rows in an item


def _pad(array: np.ndarray, dtype: type = np.float64) -> np.ndarray:
    wide: np.ndarray = np.zeros((*array.shape[:-1], padded(array.shape[-1])), dtype=dtype)
    wide[..., : array.shape[-1]] = array
    return wide


def _probit_rows(data: OutcomeRows, piece_start: np.ndarray, piece_item: np.ndarray) -> ProbitRows:
    design, overrun = _pad(data.design, np.float32), np.zeros(WIDTH)
    n_rows, n_pieces = len(design), len(piece_item)
    return ProbitRows(
        design=design,
        sign=np.append(2.0 * data.outcome - 1.0, overrun),
        offset=np.append(data.offset, overrun),
        piece_start=piece_start,
        piece_item=piece_item,
        tile_start=np.append(np.searchsorted(piece_start, np.arange(0, n_rows, TILE)), n_pieces),
        margin=np.zeros(n_rows + WIDTH),
        residual=np.zeros(n_rows + WIDTH),
        row_loglik=np.zeros(n_rows + WIDTH),
        piece_shift=np.zeros((n_pieces, design.shape[1])),
        piece_loglik=np.zeros(n_pieces),
    )


def _exact_probit(shard: Shard, data: OutcomeRows) -> tuple[ProbitRows, ProbitItems]:
    sizes = shard.tally[:, SIZE].astype(np.int64)
    row_start = np.append(0, np.cumsum(sizes))
    piece_start = np.union1d(row_start, np.arange(0, row_start[-1], TILE))
    rows = _probit_rows(data, piece_start, np.searchsorted(row_start, piece_start[:-1], side="right") - 1)
    curves = shard.shared.basis.terms(data.design) if shard.shared else np.zeros((0, 0), np.float32)
    several, n_coefficients = np.flatnonzero(sizes > 1), data.design.shape[1]
    gram = np.zeros((len(several), n_coefficients + curves.shape[1], rows.design.shape[1]))
    gram_slot, ceiling = np.full(len(sizes), -1), np.full(len(sizes), np.inf)
    for slot, item in enumerate(several):
        own = slice(row_start[item], row_start[item + 1])
        design = rows.design[own].astype(np.float64)
        gram_slot[item], gram[slot, :n_coefficients] = slot, design[:, :n_coefficients].T @ design
        if shard.shared:
            gram[slot, n_coefficients:] = curves[own].T @ design
        elif sizes[item] >= _CEILING_PAYS_FROM:  # a moving offset would void it
            ceiling[item] = loglik_ceiling(data.design[own], data.outcome[own], data.offset[own])
    first_piece = np.searchsorted(piece_start, row_start)
    curves = np.ascontiguousarray(curves)
    return rows, ProbitItems(False, first_piece, curves, gram, gram_slot, ceiling, np.zeros(TILE))


def _summarised_probit(shard: Shard, data: OutcomeSummaries) -> tuple[ProbitRows, ProbitItems]:
    n_items, n_coefficients = data.shift.shape
    no_rows = OutcomeRows(np.zeros((0, n_coefficients)), np.zeros(0), np.zeros(0))
    rows = _probit_rows(no_rows, np.zeros(n_items + 1, dtype=np.int64), np.arange(n_items))
    rows.piece_shift[:, :n_coefficients] = data.shift
    gram = _pad(data.gram if shard.shared else data.gram[:, :n_coefficients])
    curves = np.zeros((0, gram.shape[1] - n_coefficients), np.float32)
    ceiling = quadratic_ceilings(ceiling_forms(data.gram[:, :n_coefficients]), data.shift)
    return rows, ProbitItems(
        True, np.arange(n_items + 1), curves, gram, np.arange(n_items), ceiling, np.zeros(0)
    )


def _probit(shard: Shard) -> tuple[ProbitRows, ProbitItems]:
    if isinstance(shard.outcome, OutcomeRows):
        return _exact_probit(shard, shard.outcome)
    n_items = len(shard.tally)
    nothing = OutcomeSummaries(np.zeros((n_items, 0, 0)), np.zeros((n_items, 0)))
    return _summarised_probit(shard, shard.outcome or nothing)


def _items(model: Model, shard: Shard) -> Items:
    values, codes = np.zeros((0, 0)), np.zeros((0, 0), dtype=np.int32)
    if shard.single_rows is not None:
        values, codes = model.layout.centred(shard.single_rows)
    tally = np.ascontiguousarray(shard.tally)
    return Items(shard.single_rows is not None, tally, values, codes, np.zeros(len(tally)))


def _coefficients(model: Model, shard: Shard, probit: ProbitItems, slots: int) -> Coefficients:
    height, width = probit.gram.shape[1:]
    return Coefficients(
        present=shard.outcome is not None,
        learned=shard.outcome is not None and model.tau_beta is None,
        tail_df=TAIL_DF,
        tau=np.array([model.tau_beta or TAU_PRIOR_MEDIAN], dtype=np.float64),
        local_precision=np.ones((slots, width)),
        value=np.zeros((slots, width)),
        squared_norm=np.zeros(slots),
        gram=np.zeros((slots, height, width)),
        shift=np.zeros((slots, width)),
        factor=np.zeros((slots, height - probit.curves.shape[1] + 1, width)),
        factored=np.zeros(slots, dtype=np.bool_),
        vector=np.zeros(width),
    )


def build_chain(model: Model, shard: Shard, labels: np.ndarray, slots: int, key: int) -> Chain:
    """A chain with room for `slots` clusters, a multiple of eight. The phase START fills it in."""
    layout, n_items, sizes = model.layout, len(shard.tally), shard.tally[:, SIZE]
    incomplete = layout.incomplete(shard.tally)
    n_rows = int(sizes.sum())
    similarity = build_similarity(layout, model.v0, model.a_lambda, model.b_lambda, incomplete, n_rows)
    items, (rows, probit) = _items(model, shard), _probit(shard)
    coefficients = _coefficients(model, shard, probit, slots)
    cache_shape = (0, 0) if items.single_rows else (slots, n_items)
    clusters = Clusters(
        label=labels.astype(np.int64),
        tally=np.zeros((slots, layout.width)),
        n_items=np.zeros(slots, dtype=np.int64),
        potential=np.zeros(slots),
        version=np.zeros(slots, dtype=np.int64),
        cached_weight=np.zeros(cache_shape),
        cached_version=np.zeros(cache_shape, dtype=np.int64),
        counters=np.zeros(5, dtype=np.int64),
    )
    height, width = coefficients.factor.shape[1:]
    scratch = Scratch(
        log_weight=np.zeros(slots),
        weight=np.zeros(slots),
        bound=np.zeros(slots),
        evaluated_at=np.zeros(slots, dtype=np.int64),
        members=np.zeros(n_items, dtype=np.int64),
        side=np.zeros(n_items, dtype=np.int64),
        tally=np.zeros((4, layout.width)),
        gram=np.zeros((3, height - 1, width)),
        shift=np.zeros((3, width)),
        factor=np.zeros((height, width)),
    )
    prior = Prior(float(model.prior.sigma), model.prior.log_opening_odds(n_rows, slots))
    affinity, rng = build_affinity(similarity, slots), np.array([key], dtype=np.uint64)
    return Chain(similarity, affinity, prior, items, rows, probit, clusters, coefficients, scratch, rng)


def build_record(chain: Chain, n_burn: int, thin: int, n_kept: int, with_parameters: bool) -> Record:
    room = max(4096, 2 * len(chain.clusters.n_items)) if with_parameters else 0
    return Record(
        int(n_burn),
        int(thin),
        np.zeros((n_kept, len(chain.clusters.label)), dtype=np.int32),
        np.zeros((n_kept if with_parameters else 0, len(TRACES))),
        np.zeros((room, chain.clusters.tally.shape[1])),
        np.zeros((room, chain.coefficients.value.shape[1])),
        np.zeros(1, dtype=np.int64),
    )
