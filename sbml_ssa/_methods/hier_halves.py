"""Draws the blocks of one HiER-leap in two halves, of which a spare thread may take the second.

That half has a stream of its own whichever thread draws it, so the number of threads never changes a run.
"""

import math
import time

import numpy as np

from sbml_ssa._compile.program import Program
from sbml_ssa._driver.run import Run
from sbml_ssa._methods.hier_ceilings import Ceilings, block_ceiling
from sbml_ssa._methods.hier_draws import Draws, bound_block, draw_block, new_draws
from sbml_ssa._methods.leap_proposal import Proposal, add_firings, new_proposal
from sbml_ssa._native.calls import struct_at
from sbml_ssa._native.handover import acquire, address_of, exchange, release
from sbml_ssa._native.jit import inline, kernel, routine
from sbml_ssa._native.random import Stream, empty_stream, random_word
from sbml_ssa._native.struct import Ints, Struct, Words, private_array

FEWEST_BLOCKS = 32  # with firings, before handing half of them over pays
_IDLE, _OFFERED, _TAKEN, _DONE = range(4)
_LOOKS = 2**20  # of the spare thread, before it returns to Python


class Half(Struct):
    ceilings: Ceilings
    draws: Draws
    proposal: Proposal
    own: Run  # holds its stream, and gives `run` its type
    ticket: Ints
    run: int = 0  # the address of the run that leaps
    first: int = 0
    chance: float = 0.0


def new_half(program: Program, ceilings: Ceilings, whole: Draws) -> Half:
    draws, stream = new_draws(program, ceilings.blocks), empty_stream()
    draws.occupied, draws.shares, draws.upper = whole.occupied, whole.shares, whole.upper
    draws.gained, draws.lost = whole.gained, whole.lost
    return Half(
        ceilings=ceilings,
        draws=draws,
        proposal=new_proposal(program),
        own=Run(network=program.bare_network, x=np.zeros(0), stream=stream, source=Stream(words=stream)),
        ticket=private_array(1, np.int64),
    )


@routine
def _draw_blocks(
    run: Run, stream: Words, ceilings: Ceilings, draws: Draws, proposal: Proposal, first: int, end: int
) -> float:
    """Returns the chance that their shares pass, or NaN if some block's bounds exceed its ceiling."""
    proposal.size, draws.penalty, chance = 0, 0.0, 1.0
    for each in range(first, end):
        block = draws.occupied[each]
        total, ceiling = bound_block(run, ceilings, draws, block), block_ceiling(ceilings, block)
        if not total <= ceiling * (1 + 2.0**-48):  # equal sums may round apart
            return math.nan
        chance *= min(1.0, total / ceiling) ** draws.shares[block]
        if total > 0:
            draw_block(stream, ceilings.blocks, draws, proposal, block, total)
    return chance


@inline
def _take_half(half: Half) -> bool:
    if not exchange(half.ticket, _OFFERED, _TAKEN):
        return False
    run, draws = struct_at(half.run, half.own), half.draws
    half.chance = _draw_blocks(
        run, half.own.stream, half.ceilings, draws, half.proposal, half.first, draws.size
    )
    release(half.ticket, _DONE)
    return True


@routine
def draw_channels(run: Run, half: Half, draws: Draws, proposal: Proposal) -> float:
    """Returns the penalty of the shares, or NaN if some block's bounds exceed its ceiling."""
    run.budget -= draws.size * (4 + run.network.channels // (2 * half.ceilings.blocks.count))
    if draws.size < FEWEST_BLOCKS:
        return abs(math.log(_draw_blocks(run, run.stream, half.ceilings, draws, proposal, 0, draws.size)))
    for word in range(4):
        half.own.stream[word] = random_word(run.stream)
    half.run, half.first, half.draws.size = address_of(run), draws.size // 2, draws.size
    release(half.ticket, _OFFERED)
    chance = _draw_blocks(run, run.stream, half.ceilings, draws, proposal, 0, draws.size // 2)
    _take_half(half)
    while acquire(half.ticket) != _DONE:
        pass
    for entry in range(half.proposal.size):
        add_firings(proposal, half.proposal.channels[entry], half.proposal.counts[entry])
    draws.penalty += half.draws.penalty
    return abs(math.log(chance * half.chance))


@kernel
def _watch(half: Half) -> int:
    taken = 0
    for _ in range(_LOOKS):
        if acquire(half.ticket) == _OFFERED:
            taken += _take_half(half)
    return taken


def assist(half: Half) -> None:
    if not _watch(half):
        time.sleep(0.002)  # leaps are not being halved, so leave the core to others
