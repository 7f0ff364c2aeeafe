"""The propensities in the order of how often their channels fire, with a running total.

Cao, Li and Petzold (2004, doi:10.1063/1.1778376) take that order from a trial run. Here the trial is the
run's own past, so the order follows the model's phases and depends on no other run.
"""

import math
from collections.abc import Callable

import numpy as np

from sbml_ssa._compile.network import is_rate, propensity
from sbml_ssa._compile.program import Program
from sbml_ssa._driver.run import NEW_RUN, Run
from sbml_ssa._methods.affected import Influence, affected, influence_maker
from sbml_ssa._native.jit import inline, routine
from sbml_ssa._native.struct import Floats, Indices, Struct, private_array

_HEAD = 8  # places that are tried one by one: the processor can guess among them, and run ahead
_BLOCK = 4  # the search passes over this many rates at once
_FIRST_INTERVAL, _LONGEST_INTERVAL = 2**6, 2**14  # firings between two sorts
_MOST_WEAR = 2.0**18  # keeps the total's relative error near 2^-35 at worst


class SearchList(Struct):
    influence: Influence
    rates: Floats  # by place, and then zeros to the end of a block
    channels: Indices  # by place
    hits: Indices  # by place: firings, halved at each sort
    places: Indices  # by channel
    total: float = 0.0
    wear: float = 0.0  # the sum of the values that `total` has had since it was added up
    interval: int = 0
    until_sort: int = 0


def search_list_maker(program: Program) -> Callable[[], SearchList]:
    channels, new_influence = program.network.channels, influence_maker(program)
    return lambda: SearchList(
        influence=new_influence(),
        rates=private_array(channels + -channels % _BLOCK),
        channels=private_array(channels, np.int32),
        hits=private_array(channels, np.int32),
        places=private_array(channels, np.int32),
    )


@routine
def refill(table: SearchList, run: Run) -> bool:
    """Compute every propensity. False if one is bad, or their sum."""
    channels = run.network.channels
    run.budget -= 1 + (channels >> 1)
    if run.stale == NEW_RUN:
        table.interval = table.until_sort = _FIRST_INTERVAL
        for channel in range(channels):
            table.channels[channel], table.places[channel], table.hits[channel] = channel, channel, 0
    for place in range(channels):
        table.rates[place] = propensity(run.network, run.x, table.channels[place])
        if not is_rate(table.rates[place]):
            return False
    return _add_up(table)


@inline
def search(table: SearchList, target: float) -> tuple[int, float]:
    """The place where the sum of the rates passes `target`, and by how much `target` passes the sum before.

    The place is -1 if rounding has left `target` beyond the last. Then draw another.
    """
    rates = table.rates
    for place in range(min(_HEAD, len(rates))):
        if target < rates[place]:
            return place, target
        target -= rates[place]
    for first in range(_HEAD, len(rates), _BLOCK):
        one = rates[first]
        two = one + rates[first + 1]
        three = two + rates[first + 2]
        four = three + rates[first + 3]
        if target < four:
            before = max(one * (one <= target), two * (two <= target), three * (three <= target))
            return first + (one <= target) + (two <= target) + (three <= target), target - before
        target -= four
    return -1, 0.0


@inline
def update(table: SearchList, run: Run, place: int) -> bool:
    """After the channel at `place` has fired. False if a propensity is bad, or their sum."""
    others = affected(table.influence, run.network, table.channels[place])
    change, least = 0.0, 0.0
    for at in range(len(others)):
        rate, other = propensity(run.network, run.x, others[at]), table.places[others[at]]
        change += rate - table.rates[other]
        least = min(least, rate)
        table.rates[other] = rate
    run.budget -= 2 + (len(others) >> 1) + (place >> 4)
    table.wear += table.total
    table.total += change
    table.hits[place] += 1
    table.until_sort -= 1
    if table.until_sort == 0:
        _sort(table)
    return least >= 0 and (table.wear < _MOST_WEAR * table.total < math.inf or _add_up(table))


@routine
def _add_up(table: SearchList) -> bool:
    total = 0.0
    for place in range(len(table.channels)):
        total += table.rates[place]
    table.total, table.wear = total, 0.0
    return total < math.inf


@routine
def _sort(table: SearchList) -> None:
    """By insertion: a channel moves no farther than the searches for it have gone."""
    rates, channels, hits = table.rates, table.channels, table.hits
    for last in range(1, len(channels)):
        rate, channel, count, place = rates[last], channels[last], hits[last], last
        while place > 0 and hits[place - 1] < count:
            rates[place], channels[place], hits[place] = (
                rates[place - 1],
                channels[place - 1],
                hits[place - 1],
            )
            place -= 1
        rates[place], channels[place], hits[place] = rate, channel, count
    for place in range(len(channels)):
        table.places[channels[place]] = place
        hits[place] >>= 1
    table.interval = table.until_sort = min(4 * table.interval, _LONGEST_INTERVAL)
