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

_FEWEST, _MOST = 8, 128  # a product of that many uniforms underflows with a probability under 10^-150


class Candidates(Struct):
    channels: Indices
    heights: Floats  # one is accepted if its propensity is greater
    products: Floats
    start: float = 0.0
    end: float = 0.0  # the time of the last
    mean_wait: float = 0.0
    tried: int = 0
    due: int = 0  # so many come by the stop time
    drawn: int = 0


def new_candidates() -> Candidates:
    return Candidates(
        channels=private_array(_MOST, np.int32), heights=private_array(_MOST), products=private_array(_MOST)
    )


@inline
def forget(candidates: Candidates, time: float) -> None:
    candidates.tried = candidates.due = candidates.drawn = 0
    candidates.start = candidates.end = time


@routine
def draw_more(candidates: Candidates, ceilings: Ceilings, stream: Words) -> None:
    """In place of those not yet tried. Twice as many as last time, if all of those were tried."""
    count = (
        min(max(2 * candidates.tried, _FEWEST), _MOST) if candidates.tried == candidates.drawn else _FEWEST
    )
    product, words = 1.0, in_registers(stream, 4)
    candidates.start, candidates.mean_wait = time_reached(candidates), 1 / ceilings.total
    for at in range(count):
        candidates.heights[at] = uniform(words)
        candidates.products[at] = product = product * uniform(words)
    for at in range(4):
        stream[at] = words[at]
    candidates.tried, candidates.drawn, candidates.end = 0, count, _time_of(candidates, count - 1)
    draw(ceilings, candidates.channels, candidates.heights[:count])


@inline
def time_reached(candidates: Candidates) -> float:
    """Of the last one tried."""
    if candidates.tried == candidates.drawn:
        return candidates.end
    return _time_of(candidates, candidates.tried - 1) if candidates.tried else candidates.start


@inline
def find_due(candidates: Candidates, stop: float) -> None:
    candidates.due = candidates.drawn if candidates.end <= stop else _count_due(candidates, stop)


@routine
def _count_due(candidates: Candidates, stop: float) -> int:
    least, most, probe = candidates.tried, candidates.drawn - 1, candidates.tried
    while least < most:
        least, most = (probe + 1, most) if _time_of(candidates, probe) <= stop else (least, probe)
        probe = (least + most) >> 1
    return least


@inline
def _time_of(candidates: Candidates, at: int) -> float:
    return candidates.start - math.log(candidates.products[at]) * candidates.mean_wait
