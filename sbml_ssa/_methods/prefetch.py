"""Asks the processor for what a firing will read, since a large model's cost is the wait for memory.

The tables point to each other, so there are four stages, and each reads what the one before has asked for.
None of them changes anything.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from sbml_ssa._compile.network import FIRST_SHAPE, ROW, Network
from sbml_ssa._methods.affected import Influence, affected
from sbml_ssa._native.jit import inline
from sbml_ssa._native.struct import Floats


@intrinsic
def prefetch(typing_context: Any, buffer: Any, index: Any) -> Any:
    """The index may be out of range."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        word, byte_pointer = ir.IntType(32), ir.IntType(8).as_pointer()
        offset = context.cast(builder, args[1], index, types.int64)
        address = builder.bitcast(builder.gep(builder.extract_value(args[0], 0), [offset]), byte_pointer)
        kind = ir.FunctionType(ir.VoidType(), [byte_pointer, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, word(0), word(3), word(1)])  # read, keep near, data
        return context.get_dummy_value()

    return types.none(buffer, index), emit


@inline
def prefetch_entries(network: Network, influence: Influence, channel: int) -> None:
    prefetch(network.flags, channel)
    prefetch(network.change_start, channel)
    prefetch(network.rows, ROW * channel)
    prefetch(influence.graph.start, channel)
    if len(network.assignment):
        prefetch(network.assignment, 2 * channel)


@inline
def prefetch_lists(network: Network, influence: Influence, channel: int) -> None:
    first, last = network.change_start[channel], network.change_start[channel + 1] - 1
    prefetch(network.change_slot, first)
    prefetch(network.change_slot, last)
    prefetch(network.change_amount, first)
    prefetch(network.change_amount, last)
    prefetch(influence.graph.items, influence.graph.start[channel])
    prefetch(influence.graph.items, influence.graph.start[channel + 1] - 1)
    if len(network.assignment):
        prefetch(network.arguments, network.assignment[2 * channel + 1])
        prefetch(network.arguments, network.assignment[2 * channel + 1] + last - first)


@inline
def prefetch_affected(network: Network, influence: Influence, channel: int, x: Floats, pairs: Floats) -> None:
    """`pairs` is the method's array with two numbers for each channel."""
    for at in range(network.change_start[channel], network.change_start[channel + 1]):
        prefetch(x, network.change_slot[at])
    others = affected(influence, network, channel)
    for at in range(len(others)):
        prefetch(network.rows, ROW * others[at])
        prefetch(pairs, 2 * others[at])


@inline
def prefetch_operands(network: Network, influence: Influence, channel: int) -> None:
    others = affected(influence, network, channel)
    for at in range(len(others)):
        row = ROW * others[at]
        prefetch(network.arguments, network.rows[row + 1] * (network.rows[row + 3] >= FIRST_SHAPE))
