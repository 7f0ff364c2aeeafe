"""Calls from a kernel to machine code at an address. The caller stays cacheable: the address is data."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from sbml_ssa._native.struct import BufferType


def _caller(result_type: Any) -> Any:
    def call(typing_context: Any, address: Any, arguments: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            values = [
                builder.extract_value(value, 0) if isinstance(kind, BufferType) else value
                for kind, value in zip(arguments, cgutils.unpack_tuple(builder, args[1]), strict=True)
            ]
            function = ir.FunctionType(context.get_value_type(result_type), [v.type for v in values])
            return builder.call(builder.inttoptr(args[0], function.as_pointer()), values)

        return result_type(types.int64, arguments), emit

    return intrinsic(call)


# Each takes an address and a tuple of ints, floats, structs and buffers; a buffer goes as a bare pointer.
call_int = _caller(types.int64)
call_float = _caller(types.float64)


@intrinsic
def struct_at(typing_context: Any, address: Any, like: Any) -> Any:
    """The struct at an address, which is of the same class as `like`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.inttoptr(args[0], args[1].type)

    return like(types.int64, like), emit


@intrinsic
def fetch_add(typing_context: Any, counter: Any, amount: Any) -> Any:
    """Add to the first element of a buffer that threads share, and return what it held."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.atomic_rmw("add", builder.extract_value(args[0], 0), args[1], "monotonic")

    return types.int64(counter, types.int64), emit
