"""One iteration of the paper's Algorithm 1, in four phases that can also be run one at a time."""

import numpy as np

from signbnp.model.probit import draw_latents, quadratic_loglik
from signbnp.model.tally import SIZE
from signbnp.numerics.jit import entry, inline
from signbnp.numerics.lanes import WIDTH
from signbnp.numerics.linear import set_scaled
from signbnp.numerics.random import new_key
from signbnp.sampler.clusters import pack_slots, potential, rank_slots, recount
from signbnp.sampler.coefficients import draw_coefficients, draw_local_precisions, sum_shifts, update_tau
from signbnp.sampler.reassign import reassign_items
from signbnp.sampler.split_merge import split_or_merge
from signbnp.sampler.state import ITERATION, LIVE, TOP, Chain, Record

# Phases. COLLAPSED holds the moves that integrate the coefficients out. START runs once, on a new chain.
COLLAPSED, COEFFICIENTS, LATENTS, MEMBERSHIPS, START = 1, 2, 4, 8, 16
ALL_PHASES = COLLAPSED | COEFFICIENTS | LATENTS | MEMBERSHIPS
_RECOUNT_EVERY = 512


@inline
def _update_latents(chain: Chain) -> None:
    rows, label, coef = chain.rows, chain.clusters.label, chain.coefficients.value
    if chain.probit.summarised:
        for item, slot in enumerate(label):
            rows.piece_loglik[item] = quadratic_loglik(
                chain.probit.gram[item], rows.piece_shift[item], coef[slot]
            )
        return
    key = new_key(chain.rng)
    for tile in range(len(rows.tile_start) - 1):
        draw_latents(rows, rows.tile_start[tile], rows.tile_start[tile + 1], label, coef, key)


@inline
def _keep(chain: Chain, record: Record, draw: int) -> None:
    clusters, rank = chain.clusters, chain.scratch.weight
    rank_slots(clusters, rank)
    for item, slot in enumerate(clusters.label):
        record.labels[draw, item] = int(rank[slot])
    if len(record.traces) == 0:
        return
    log_prior, loglik, largest, n_rows = 0.0, 0.0, 0.0, 0.0
    for slot in range(clusters.counters[TOP]):
        if clusters.n_items[slot] > 0:
            tally = clusters.tally[slot]
            log_prior += chain.prior.log_opening_odds[int(rank[slot])]
            log_prior += potential(chain.similarity, chain.prior.sigma, tally)
            largest, n_rows = max(largest, tally[SIZE]), n_rows + tally[SIZE]
            set_scaled(record.tally[record.filled[0]], 1.0, tally)
            set_scaled(record.coef[record.filled[0]], 1.0, chain.coefficients.value[slot])
            record.filled[0] += 1
    for piece_loglik in chain.rows.piece_loglik:
        loglik += piece_loglik
    traces = (float(clusters.counters[LIVE]), log_prior, loglik, largest / n_rows, chain.coefficients.tau[0])
    for position, value in enumerate(traces):
        record.traces[draw, position] = value


@entry
def advance(
    chain: Chain, record: Record, phases: int, repeats: int, split_merge: int, scales_every: int
) -> None:
    """Run the phases `repeats` times, or until the record's buffers might overflow."""
    clusters, coefficients, counters = chain.clusters, chain.coefficients, chain.clusters.counters
    if phases & START:
        for item, tally in enumerate(chain.items.tally):
            chain.items.potential[item] = potential(chain.similarity, chain.prior.sigma, tally)
    for _ in range(repeats):
        iteration = counters[ITERATION]
        update_scales = coefficients.learned and iteration % scales_every == 0
        gaps = counters[TOP] - counters[LIVE]
        due = gaps >= WIDTH or iteration % _RECOUNT_EVERY == (50 if gaps else _RECOUNT_EVERY - 1)
        if phases & START or (phases & COLLAPSED and due):
            if not phases & START:
                pack_slots(chain)
            recount(chain)
        if phases & COLLAPSED:
            if coefficients.present:
                sum_shifts(chain.rows, chain.probit, clusters.label, counters[TOP], coefficients)
            for _ in range(split_merge):
                split_or_merge(chain)
            if update_scales:
                update_tau(coefficients, clusters.n_items, counters[TOP], chain.rng)
        if phases & COEFFICIENTS and coefficients.present:
            draw_coefficients(coefficients, clusters.n_items, counters[TOP], chain.rng)
            if update_scales:
                draw_local_precisions(coefficients, clusters.n_items, counters[TOP], chain.rng)
        if phases & LATENTS and coefficients.present:
            _update_latents(chain)
        if phases & MEMBERSHIPS:
            reassign_items(chain)
            counters[ITERATION] += 1
            if iteration >= record.n_burn and (iteration - record.n_burn) % record.thin == 0:
                _keep(chain, record, (iteration - record.n_burn) // record.thin)
                if len(record.traces) > 0 and record.filled[0] + len(clusters.n_items) > len(record.coef):
                    return


@entry
def draw_key(rng: np.ndarray, key: np.ndarray) -> None:
    """The key that `_update_latents` would draw, for a caller that runs that phase in threads."""
    key[0] = new_key(rng)
