"""Find the few single rows that might change their cluster, sixteen rows at a time.

The first proposal of `reassign`'s rejection sampler is nearly always a row's own cluster, which is accepted.
Whether it is can be drawn for a whole block, and holds until one of its rows moves.
"""

import math

from signbnp.model.outcome import current_loglik
from signbnp.model.similarity import weigh_rows
from signbnp.numerics.jit import inline, kernel
from signbnp.numerics.lanes import BLOCK, Lanes, filled, lane_numbers, largest, load_block, store, where
from signbnp.numerics.random import new_key, uniforms_at
from signbnp.numerics.special import exp
from signbnp.sampler.state import LIVE, TOP, Chain

UNSCREENED = 2.0  # the chance of leaving of a row that is alone, or whose weights have left their range
_RANGE = 1e10


@kernel
def _weigh(chain: Chain, block: int, slot: int) -> None:
    items, own = chain.items, load_block(chain.screen.own, 0)
    is_own = where(own == slot, filled(own, 1.0), 0.0)
    weights = weigh_rows(chain.similarity, chain.prior.sigma, items.values, items.codes, block, slot, is_own)
    store(chain.screen.log_weight, (slot, 0), weights)


@inline
def _with_likelihood(chain: Chain, slot: int) -> Lanes:
    """Other clusters' likelihoods are at their bound, which is 1."""
    screen = chain.screen
    loglik = where(load_block(screen.own, 0) == slot, load_block(screen.loglik, 0), 0.0)
    return load_block(screen.log_weight, (slot, 0)) + loglik


@inline
def _exponentiate(chain: Chain, slot: int) -> None:
    store(
        chain.screen.weight, (slot, 0), exp(_with_likelihood(chain, slot) - load_block(chain.screen.scale, 0))
    )


@kernel
def _find_chances(chain: Chain, block: int) -> None:
    screen, counters = chain.screen, chain.clusters.counters
    own, scale = load_block(screen.own, 0), load_block(screen.scale, 0)
    opening = load_block(chain.items.potential, block * BLOCK) + chain.prior.log_opening_odds[counters[LIVE]]
    leaving, staying = exp(opening - scale), filled(own, 0.0)
    for slot in range(counters[TOP]):
        weight = load_block(screen.weight, (slot, 0))
        leaving, staying = where(own == slot, leaving, leaving + weight), where(own == slot, weight, staying)
    chance = where(staying < _RANGE, leaving / (leaving + staying), UNSCREENED)
    store(screen.chance, 0, where(staying > 1 / _RANGE, chance, UNSCREENED))


@kernel
def screen_block(chain: Chain, block: int) -> None:
    screen, label, top = chain.screen, chain.clusters.label, chain.clusters.counters[TOP]
    for row in range(min(BLOCK, len(label) - block * BLOCK)):
        item = block * BLOCK + row
        screen.own[row], screen.loglik[row] = label[item], current_loglik(chain.outcome, item)
    own = load_block(screen.own, 0)
    store(screen.uniform, 0, uniforms_at(new_key(chain.rng), 0, own))
    for slot in range(top):
        if chain.clusters.n_items[slot] > 0:
            _weigh(chain, block, slot)
        else:
            store(screen.log_weight, (slot, 0), filled(own, -math.inf))
    scale = filled(own, 0.0)
    for slot in range(top):
        scale = where(own == slot, _with_likelihood(chain, slot), scale)
    store(screen.scale, 0, scale)
    for slot in range(top):
        _exponentiate(chain, slot)
    _find_chances(chain, block)


@inline
def screen_again(chain: Chain, block: int, source: int, target: int) -> None:
    """For the rows after one that has moved."""
    for slot in (source, target):
        _weigh(chain, block, slot)
        _exponentiate(chain, slot)
    _find_chances(chain, block)


@inline
def next_to_leave(chain: Chain, after: int) -> int:
    """The first row of the block past `after` that does not simply stay, or else BLOCK."""
    uniform = load_block(chain.screen.uniform, 0)
    row = lane_numbers(uniform)
    leaving = where(uniform < load_block(chain.screen.chance, 0), row, BLOCK)
    return int(-largest(0.0 - where(row > after, leaving, BLOCK)))
