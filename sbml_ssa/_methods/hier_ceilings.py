"""HiER-leap's bounds on the rate of each block, and of the whole network, over the next L firings.

Mass action is bounded by its rate now, plus L - 1 times the most that one firing can change it. That is far
tighter than a box, in which every species takes all L firings. Other laws are bounded over the box.

The slopes are found on a box twice as wide as a leap needs. They serve until the state nears its edge, so a
leap only updates the rates that it has changed.
"""

import math

from sbml_ssa._compile.network import FIRST_SHAPE, ROW, Network, propensity
from sbml_ssa._compile.program import Program
from sbml_ssa._driver.run import Run
from sbml_ssa._methods.hier_blocks import Blocks
from sbml_ssa._methods.leap_box import Box, new_box
from sbml_ssa._methods.leap_proposal import loss_of
from sbml_ssa._native.jit import inline, routine
from sbml_ssa._native.struct import Floats, Struct, private_array

_MOST_WRITERS = 64  # a slot with more is taken to change at every firing, which keeps the search linear


class Ceilings(Struct):
    box: Box
    blocks: Blocks
    # By block
    products: Floats  # the rate now of its mass-action channels
    headroom: Floats  # what the whole block may have beyond that
    box_upper: Floats
    box_sums: Floats  # running sums of `box_upper`
    # By slot
    seen: Floats  # the count at which the rates were computed
    slope: Floats
    block_slope: Floats  # all 0 between uses
    likely_gain: Floats  # what the shares of a leap are likely to allow it
    length: int = 0  # 0 while the bounds do not hold
    age: int = 0  # updates of the sums, which drift
    total: float = 0.0  # of all leapt channels
    product_total: float = 0.0
    headroom_total: float = 0.0
    above: float = 0.0  # the bounds of the total, less `product_total`
    below: float = 0.0


def new_ceilings(program: Program, blocks: Blocks) -> Ceilings:
    slots = program.bare_network.dynamic_end
    return Ceilings(
        box=new_box(program),
        blocks=blocks,
        products=private_array(blocks.count),
        headroom=private_array(blocks.count),
        box_upper=private_array(blocks.count),
        box_sums=private_array(blocks.count),
        seen=private_array(slots),
        slope=private_array(slots),
        block_slope=private_array(slots),
        likely_gain=private_array(slots),
    )


@inline
def block_ceiling(ceilings: Ceilings, block: int) -> float:
    return max(0.0, min(ceilings.box_upper[block], ceilings.products[block] + ceilings.headroom[block]))


@inline
def total_bounds(ceilings: Ceilings) -> tuple[float, float]:
    box, now = ceilings.box, ceilings.product_total
    return max(box.lower_total, now + ceilings.below), min(box.upper_total, now + ceilings.above)


@inline
def expected_loss(ceilings: Ceilings) -> float:
    ceiling = min(ceilings.box.upper_total, ceilings.product_total + ceilings.headroom_total)
    return loss_of(float(ceilings.length), total_bounds(ceilings)[0], ceiling)


@inline
def _is_product(network: Network, channel: int) -> bool:
    return network.rows[ROW * channel + 3] < FIRST_SHAPE


@inline
def _add_slopes(run: Run, box: Box, channel: int, slope: Floats) -> None:
    """At the upper corner, where those of mass action are greatest."""
    rows, at = run.network.rows, ROW * channel
    constant, first, second = abs(run.x[rows[at]]), rows[at + 1], rows[at + 2]
    slope[first] += constant * max(0.0, box.high[second] - rows[at + 3])
    slope[second] += constant * box.high[first]


@inline
def _change(network: Network, channel: int, slope: Floats, sign: float) -> float:
    """The most that a firing can raise (sign 1) or lower (sign -1) a sum of rates with these slopes."""
    change = 0.0
    for at in range(network.change_start[channel], network.change_start[channel + 1]):
        change += max(0.0, sign * network.change_amount[at]) * slope[network.change_slot[at]]
    return change


@inline
def _block_rise(run: Run, ceilings: Ceilings, block: int) -> float:
    """By a firing of any block. Uses up `block_slope`."""
    links, slots, slope = ceilings.box.links, ceilings.blocks.slots, ceilings.block_slope
    writers, rise, always = links.writers, 0.0, 0.0
    for entry in range(slots.start[block], slots.start[block + 1]):
        slot = slots.items[entry]
        if writers.start[slot + 1] - writers.start[slot] > _MOST_WRITERS:
            always += slope[slot] * links.largest_gain[slot]
            slope[slot] = 0.0
    for entry in range(slots.start[block], slots.start[block + 1]):
        slot = slots.items[entry]
        if slope[slot] > 0:
            for at in range(writers.start[slot], writers.start[slot + 1]):
                if links.written[at] > 0:
                    rise = max(rise, _change(run.network, writers.items[at], slope, 1.0))
            slope[slot] = 0.0  # every channel that adds to it has been counted in full
    return rise + always


@inline
def _foresee_gains(run: Run, ceilings: Ceilings, length: int) -> None:
    box, blocks, members = ceilings.box, ceilings.blocks, ceilings.blocks.members
    for block in range(blocks.count):
        share = 0.0
        for at in range(members.start[block], members.start[block + 1]):
            share += box.upper[members.items[at]]
        share *= length / box.upper_total
        share += 2 * math.sqrt(share)
        for entry in range(blocks.slots.start[block], blocks.slots.start[block + 1]):
            slot = blocks.slots.items[entry]
            most = (length - 1) * box.links.largest_gain[slot]
            ceilings.likely_gain[slot] = min(most, ceilings.likely_gain[slot] + share * blocks.gain[entry])


@inline
def _likely_rise(ceilings: Ceilings, block: int) -> float:
    slots, rise = ceilings.blocks.slots, 0.0
    for entry in range(slots.start[block], slots.start[block + 1]):
        rise += ceilings.likely_gain[slots.items[entry]] * ceilings.block_slope[slots.items[entry]]
    return rise


@routine
def raise_ceilings(run: Run, ceilings: Ceilings, length: int, is_roomy: bool) -> None:
    """The box is surveyed, and bounded for twice `length` firings.

    With few blocks, the bounds of a block's channels would mostly sum to more than its ceiling, so that every
    leap is replayed. Roomy ceilings leave space for them.
    """
    network, box, members = run.network, ceilings.box, ceilings.blocks.members
    for slot in range(network.dynamic_end):
        ceilings.seen[slot] = run.x[slot]
        ceilings.slope[slot] = ceilings.block_slope[slot] = ceilings.likely_gain[slot] = 0.0
    if is_roomy:
        _foresee_gains(run, ceilings, length)
    total = product_total = headroom_total = others_lower = others_upper = box_sum = 0.0
    for block in range(ceilings.blocks.count):
        products = others = box_upper = 0.0
        for at in range(members.start[block], members.start[block + 1]):
            channel = members.items[at]
            if not box.is_apart[channel]:
                total, box_upper = total + box.rates[channel], box_upper + box.upper[channel]
                if _is_product(network, channel):
                    products += box.rates[channel]
                    _add_slopes(run, box, channel, ceilings.slope)
                    _add_slopes(run, box, channel, ceilings.block_slope)
                else:
                    others, others_lower = others + box.upper[channel], others_lower + box.lower[channel]
        room = _likely_rise(ceilings, block)
        headroom = others + max(room, (length - 1) * _block_rise(run, ceilings, block))
        ceilings.products[block], ceilings.headroom[block] = products, headroom
        box_sum += box_upper
        ceilings.box_upper[block], ceilings.box_sums[block] = box_upper, box_sum
        product_total, headroom_total = product_total + products, headroom_total + headroom
        others_upper += others
    rise = fall = 0.0
    for channel in range(network.channels):
        if not box.is_apart[channel]:
            rise = max(rise, _change(network, channel, ceilings.slope, 1.0))
            fall = max(fall, _change(network, channel, ceilings.slope, -1.0))
    ceilings.length, ceilings.age, ceilings.total = length, 0, total
    ceilings.product_total, ceilings.headroom_total = product_total, headroom_total
    ceilings.above, ceilings.below = others_upper + (length - 1) * rise, others_lower - (length - 1) * fall
    run.budget -= 4 + 3 * network.channels


@inline
def follow(run: Run, ceilings: Ceilings, slot: int, copy: Floats) -> None:
    """Update the rates that read a slot, in `copy` too, and drop the bounds if a leap could leave the box."""
    box, links, count = ceilings.box, ceilings.box.links, run.x[slot]
    ceilings.seen[slot] = count
    change = product_change = 0.0
    for at in range(links.readers.start[slot], links.readers.start[slot + 1]):
        channel = links.readers.items[at]
        if not box.is_apart[channel]:
            rate = copy[channel] = propensity(run.network, run.x, channel)
            step, box.rates[channel] = rate - box.rates[channel], rate
            change += step
            if _is_product(run.network, channel):
                ceilings.products[ceilings.blocks.of_channel[channel]] += step
                product_change += step
    ceilings.total += change
    ceilings.product_total += product_change
    ceilings.age += 1
    run.budget -= 1 + (links.readers.start[slot + 1] - links.readers.start[slot]) // 4
    lowest = max(0.0, count - ceilings.length * links.largest_loss[slot])
    highest = count + ceilings.length * links.largest_gain[slot]
    if not box.is_held[slot] and (lowest < box.low[slot] or highest > box.high[slot]):
        ceilings.length = 0
