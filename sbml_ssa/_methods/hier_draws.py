"""Draws a proposal of HiER-leap: first how many firings each block has, then the channels within each."""

import numpy as np

from sbml_ssa._compile.network import propensity_bounds
from sbml_ssa._compile.program import Program
from sbml_ssa._driver.run import Run
from sbml_ssa._methods.direct import first_above
from sbml_ssa._methods.hier_blocks import Blocks
from sbml_ssa._methods.hier_ceilings import Ceilings, block_ceiling
from sbml_ssa._methods.leap_proposal import Proposal, add_firings, penalty_bound
from sbml_ssa._native.jit import inline, routine
from sbml_ssa._native.random import uniform
from sbml_ssa._native.samplers import multinomial
from sbml_ssa._native.struct import Floats, Indices, Ints, Struct, Words, private_array

_FEW_FIRINGS = 4  # are drawn one by one


class Draws(Struct):
    occupied: Indices  # the blocks that have firings; the first `size` count
    shares: Ints  # by block; 0 between proposals
    gained: Floats  # by slot: the most that the shares can add, and take; 0 between proposals
    lost: Floats
    low: Floats  # the box of one block
    high: Floats
    upper: Floats  # by channel, where it is drawn
    weights: Floats  # these three by block, or by member of one block
    floors: Floats
    counts: Ints
    size: int = 0
    penalty: float = 0.0  # a bound of that of the channels, over all blocks


def new_draws(program: Program, blocks: Blocks) -> Draws:
    network = program.bare_network
    widest = max(blocks.count, int(np.diff(blocks.members.start).max(initial=0)))
    draws = Draws(
        occupied=private_array(blocks.count, np.int32),
        shares=private_array(blocks.count, np.int64),
        gained=private_array(network.dynamic_end),
        lost=private_array(network.dynamic_end),
        low=private_array(network.dynamic_end),
        high=private_array(network.dynamic_end),
        upper=private_array(network.channels),
        weights=private_array(widest),
        floors=private_array(widest),
        counts=private_array(widest, np.int64),
    )
    draws.low[0] = draws.high[0] = 1.0
    return draws


@inline
def _give(ceilings: Ceilings, draws: Draws, block: int, firings: int) -> None:
    blocks = ceilings.blocks
    if draws.shares[block] == 0:
        draws.occupied[draws.size] = block
        draws.size += 1
    draws.shares[block] += firings
    for entry in range(blocks.slots.start[block], blocks.slots.start[block + 1]):
        draws.gained[blocks.slots.items[entry]] += firings * blocks.gain[entry]
        draws.lost[blocks.slots.items[entry]] += firings * blocks.loss[entry]


@routine
def share_out(run: Run, ceilings: Ceilings, draws: Draws, length: int) -> None:
    """Give each of the firings a block, in proportion to the ceilings."""
    count = ceilings.blocks.count
    if count <= length:
        for block in range(count):
            draws.weights[block] = block_ceiling(ceilings, block)
        multinomial(run.stream, length, draws.weights[:count], draws.counts)
        for block in range(count):
            if draws.counts[block]:
                _give(ceilings, draws, block, draws.counts[block])
        return
    while length > 0:  # by thinning the box's bounds, whose sums stay as they are
        block = first_above(ceilings.box_sums, uniform(run.stream) * ceilings.box_sums[count - 1])
        if uniform(run.stream) * ceilings.box_upper[block] < block_ceiling(ceilings, block):
            _give(ceilings, draws, block, 1)
            length -= 1


@inline
def bound_block(run: Run, ceilings: Ceilings, draws: Draws, block: int) -> float:
    """Bound its channels before its last firing, whenever the other blocks fire. Returns the upper total."""
    box, blocks, members = ceilings.box, ceilings.blocks, ceilings.blocks.members
    for entry in range(blocks.slots.start[block], blocks.slots.start[block + 1]):
        slot = blocks.slots.items[entry]
        draws.low[slot] = max(box.low[slot], run.x[slot] - (draws.lost[slot] - blocks.loss[entry]))
        draws.high[slot] = min(box.high[slot], run.x[slot] + (draws.gained[slot] - blocks.gain[entry]))
    first, total = members.start[block], 0.0
    for member in range(members.start[block + 1] - first):
        channel, lower, upper = members.items[first + member], 0.0, 0.0
        if not box.is_apart[channel]:
            lower, upper = propensity_bounds(run.network, run.x, draws.low, draws.high, channel)
        draws.floors[member], draws.weights[member] = lower, upper
        total += upper
    return total


@inline
def draw_block(
    stream: Words, blocks: Blocks, draws: Draws, proposal: Proposal, block: int, total: float
) -> None:
    """Add to the proposal the firings of the block just bounded."""
    first, firings = blocks.members.start[block], draws.shares[block]
    size, counts, weights = blocks.members.start[block + 1] - first, draws.counts, draws.weights
    if firings > _FEW_FIRINGS:
        multinomial(stream, firings, weights[:size], counts)
    else:
        for member in range(size):
            counts[member] = 0
        for _ in range(firings):
            target, running, member = uniform(stream) * total, weights[0], 0
            while running <= target and member < size - 1:
                member += 1
                running += weights[member]
            counts[member] += 1
    for member in range(size):
        if counts[member]:
            channel = blocks.members.items[first + member]
            add_firings(proposal, channel, counts[member])
            draws.upper[channel] = weights[member]
            draws.penalty += counts[member] * penalty_bound(draws.floors[member], weights[member])
