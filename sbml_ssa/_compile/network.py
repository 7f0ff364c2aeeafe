"""The channels of a model as tables, and the routines by which a method reads them.

A row is a channel, or after the channels a watched expression: a part of a trigger or rate rule that
firings may change.
"""

import numpy as np

from sbml_ssa._native.calls import call_float
from sbml_ssa._native.jit import inline
from sbml_ssa._native.struct import Flags, Floats, Indices, Ints, Struct

ROW = 4  # (k, a, b, n) is x[k] * x[a] * (x[b] - n); with n >= FIRST_SHAPE, a is where its arguments start
FIRST_SHAPE = 2
IS_WATCHED, ASSIGNS = 1, 2


class Network(Struct):
    channels: int
    count_end: int  # slots 1 to count_end - 1 are counts
    dynamic_end: int  # slots count_end to dynamic_end - 1 are real, and assigned by channels
    clock: int  # the slot of the time
    rows: Indices
    arguments: Indices
    law_address: Ints  # by shape
    lower_address: Ints
    upper_address: Ints
    # What channel c writes is change_start[c] to change_start[c + 1]. An assigned slot has the amount 0.
    change_start: Indices
    change_slot: Indices
    change_amount: Floats
    flags: Flags
    assignment: Indices  # by channel, if any assigns: the shape, and where its arguments start
    assignment_address: Ints
    watched_slot: Indices  # where the driver keeps the value that each watched row had when it last looked


class Graph(Struct):
    """A list for each number i: items[start[i]] to items[start[i + 1] - 1]."""

    start: Indices
    items: Indices


@inline
def propensity(network: Network, x: Floats, row: int) -> float:
    """With the floor at zero applied. The caller tests it with `is_rate`."""
    at = row * ROW
    rows = network.rows
    tag = rows[at + 3]
    if tag < FIRST_SHAPE:
        return x[rows[at]] * x[rows[at + 1]] * (x[rows[at + 2]] - tag)
    return call_float(network.law_address[tag - FIRST_SHAPE], (x, network.arguments[rows[at + 1] :]))


@inline
def is_rate(value: float) -> bool:
    return (value >= 0.0) & (value < np.inf)


@inline
def propensity_bounds(
    network: Network, x: Floats, low: Floats, high: Floats, row: int
) -> tuple[float, float]:
    """Bounds of a row while each dynamic slot is between `low` and `high`. Slot 0 of both must hold 1.

    Counts in `low` must not be negative. A bound may be negative, infinite or NaN (unknown) although the
    propensity is fine: then narrow the box, at worst to the state itself, and use `propensity`.
    """
    at = row * ROW
    rows = network.rows
    tag = rows[at + 3]
    if tag < FIRST_SHAPE:
        k, a, b = x[rows[at]], rows[at + 1], rows[at + 2]
        least, most = k * low[a] * (low[b] - tag), k * high[a] * (high[b] - tag)
        return (most, least) if k < 0 else (least, most)
    arguments = (x, low, high, network.arguments[rows[at + 1] :])
    shape = tag - FIRST_SHAPE
    return call_float(network.lower_address[shape], arguments), call_float(
        network.upper_address[shape], arguments
    )


@inline
def watched_stay(network: Network, x: Floats, low: Floats, high: Floats) -> bool:
    """Whether it is proved that no watched expression changes within the box, so that a leap may cross it."""
    for each in range(len(network.watched_slot)):
        least, most = propensity_bounds(network, x, low, high, network.channels + each)
        if not least == most == x[network.watched_slot[each]]:
            return False
    return True
