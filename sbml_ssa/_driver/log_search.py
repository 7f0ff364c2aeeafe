"""Finds the logged step during which each output time falls, without a branch that depends on the data."""

from typing import Any

from numba import types
from numba.extending import intrinsic

from sbml_ssa._native.jit import inline
from sbml_ssa._native.struct import Floats, Ints


@intrinsic
def lone_read(typing_context: Any, buffer: Any, index: Any) -> Any:
    """`buffer[index]`, which LLVM must not turn into a gather: that is slower than the loads it replaces."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        element = builder.gep(builder.extract_value(args[0], 0), [args[1]], inbounds=True)
        return builder.load_atomic(element, "unordered", 8)

    return types.float64(buffer, types.int64), emit


@inline
def find_entries(log: Floats, entry: int, count: int, times: Floats, first: int, found: Ints) -> int:
    """Fill `found` from `first` on with where each output's entry starts, and return the first output left.

    The log has `count` entries of `entry` words, each beginning with the time at which its step ends.
    """
    end, latest = first, log[(count - 1) * entry]
    while times[end] < latest:  # no step passes the last output
        found[end] = 0
        end += 1
    while count > 1:  # one binary search for all outputs at once
        half = count >> 1
        jump = half * entry
        probes = log[jump - entry :]
        for point in range(first, end):
            at = found[point]
            found[point] = at + jump * (lone_read(probes, at) <= times[point])
        count -= half
    return end
