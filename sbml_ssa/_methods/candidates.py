"""Candidates of the rejection method, drawn ahead so that the processor can overlap the draws.

They serve until a ceiling rises. Their times are Erlang variates, kept as running products of uniforms, so
that a logarithm is needed only where someone asks for the time.
"""

import math

import numpy as np

from sbml_ssa._methods.ceilings import Ceilings, draw
from sbml_ssa._native.jit import inline, routine
from sbml_ssa._native.random import uniform
from sbml_ssa._native.struct import Floats, Indices, Struct, Words, private_array
from sbml_ssa._native.vectors import in_registers

MOST_CANDIDATES = 128  # a product of that many uniforms underflows with a probability under 10^-150
_LARGEST_LOGARITHM = 746.0  # of any positive float's inverse


class Candidates(Struct):
    channels: Indices
    heights: Floats  # one is accepted if its propensity is greater
    products: Floats
    start: float = 0.0
    mean_wait: float = 0.0
    tried: int = 0
    due: int = 0  # so many come by the stop time
    drawn: int = 0


def new_candidates() -> Candidates:
    return Candidates(
        channels=private_array(MOST_CANDIDATES, np.int32),
        heights=private_array(MOST_CANDIDATES),
        products=private_array(MOST_CANDIDATES),
    )


@inline
def forget(candidates: Candidates, time: float) -> None:
    candidates.tried = candidates.due = candidates.drawn = 0
    candidates.start = time


@routine
def draw_more(candidates: Candidates, ceilings: Ceilings, stream: Words, fewest: int) -> None:
    """In place of those not yet tried. Twice as many as last time, if all of those were tried."""
    count = (
        min(max(2 * candidates.tried, fewest), MOST_CANDIDATES)
        if candidates.tried == candidates.drawn
        else fewest
    )
    product, words = 1.0, in_registers(stream, 4)
    candidates.start, candidates.mean_wait = time_reached(candidates), 1 / ceilings.total
    for at in range(count):
        candidates.heights[at] = uniform(words)
        candidates.products[at] = product = product * uniform(words)
    for at in range(4):
        stream[at] = words[at]
    candidates.tried, candidates.drawn = 0, count
    draw(ceilings, candidates.channels, candidates.heights[:count])


@inline
def time_reached(candidates: Candidates) -> float:
    """Of the last one tried."""
    return _time_of(candidates, candidates.tried - 1) if candidates.tried else candidates.start


@inline
def find_due(candidates: Candidates, stop: float) -> None:
    are_all_due = candidates.start + _LARGEST_LOGARITHM * candidates.mean_wait <= stop
    candidates.due = candidates.drawn if are_all_due else _count_due(candidates, stop)


@routine
def _count_due(candidates: Candidates, stop: float) -> int:
    least, most, probe = candidates.tried, candidates.drawn - 1, candidates.tried
    if least > most or _time_of(candidates, most) <= stop:
        return candidates.drawn
    while least < most:
        least, most = (probe + 1, most) if _time_of(candidates, probe) <= stop else (least, probe)
        probe = (least + most) >> 1
    return least


@inline
def _time_of(candidates: Candidates, at: int) -> float:
    return candidates.start - math.log(candidates.products[at]) * candidates.mean_wait
