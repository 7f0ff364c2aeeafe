"""Finds the logged step during which each output time falls, without a branch that depends on the data."""

import numpy as np

from sbml_ssa._native.jit import inline
from sbml_ssa._native.struct import Floats, Ints

_ENTRIES_AN_OUTPUT = 4  # with more, a search for each output beats a pass over the entries


def even_density(times: Floats) -> float:
    """Outputs in a unit of time if each is within a quarter step of an even grid; otherwise 0."""
    span = float(times[-1] - times[0])
    if not span > 1e-290:
        return 0.0
    density = (len(times) - 1) / span
    return density if np.abs((times - times[0]) * density - np.arange(len(times))).max() < 0.25 else 0.0


@inline
def _outputs_before(time: float, times: Floats, density: float) -> int:
    """On an even grid, for a time up to the last output."""
    nearest = int(max(0.0, (time - times[0]) * density + 0.5))
    return nearest + (times[nearest] < time)


@inline
def find_entries(
    log: Floats, entry: int, count: int, times: Floats, density: float, first: int, found: Ints
) -> int:
    """Fill `found` from `first` on with where each output's entry starts, and return the first output left.

    The log has `count` entries of `entry` words, each beginning with the time at which its step ends.
    """
    end, latest = first, log[(count - 1) * entry]
    if density:
        end = max(first, _outputs_before(latest, times, density))
    while times[end] < latest:
        end += 1
    for point in range(first, end):
        found[point] = 0
    if density and count <= _ENTRIES_AN_OUTPUT * (end - first):
        for at in range(entry, count * entry, entry):
            found[max(first, _outputs_before(log[at - entry], times, density))] = at
        at = found[first]
        for point in range(first, end):
            at = found[point] = max(at, found[point])
        return end
    while count > 1:
        half = count >> 1
        jump = half * entry
        for point in range(first, end):
            found[point] += jump * (log[found[point] + jump - entry] <= times[point])
        count -= half
    return end
