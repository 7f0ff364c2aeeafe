"""Operations on a few adjacent floats at once, without branches. LLVM fits them to any processor."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_WORD = ir.IntType(64)


def _head(builder: Any, buffer: Any, width: int) -> Any:
    vector = ir.VectorType(ir.DoubleType(), width)
    return builder.bitcast(builder.extract_value(buffer, 0), vector.as_pointer())


def _repeated(builder: Any, value: Any, width: int) -> Any:
    zeros = ir.Constant(ir.VectorType(value.type, width), None)
    first = builder.insert_element(zeros, value, _WORD(0))
    return builder.shuffle_vector(first, zeros, ir.Constant(ir.VectorType(ir.IntType(32), width), None))


@intrinsic(prefer_literal=True)
def count_at_most(typing_context: Any, buffer: Any, width: Any, limit: Any) -> Any:
    """How many of a buffer's first `width` floats are at most `limit`. `width` is a constant."""
    size = width.literal_value

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = builder.load(_head(builder, args[0], size), align=8)
        mask = builder.fcmp_ordered("<=", values, _repeated(builder, args[2], size))
        return builder.ctpop(builder.zext(builder.bitcast(mask, ir.IntType(size)), _WORD))

    return types.int64(buffer, width, types.float64), emit


@intrinsic(prefer_literal=True)
def add_after(typing_context: Any, buffer: Any, width: Any, index: Any, amount: Any) -> Any:
    """Add to those of a buffer's first `width` floats that come after `index`. `width` is a constant."""
    size = width.literal_value

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        head = _head(builder, args[0], size)
        values = builder.load(head, align=8)
        indices = ir.Constant(ir.VectorType(_WORD, size), list(range(size)))
        is_after = builder.icmp_signed(">", indices, _repeated(builder, args[2], size))
        sums = builder.fadd(values, _repeated(builder, args[3], size))
        builder.store(builder.select(is_after, sums, values), head, align=8)
        return context.get_dummy_value()

    return types.none(buffer, width, types.int64, types.float64), emit


@intrinsic(prefer_literal=True)
def in_registers(typing_context: Any, buffer: Any, width: Any) -> Any:
    """A copy of a short buffer, for use in the calling function alone. No store elsewhere can touch it."""
    size = width.literal_value

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        source = builder.extract_value(args[0], 0)
        copy = cgutils.alloca_once(builder, context.get_value_type(buffer.dtype), size)
        for at in map(_WORD, range(size)):
            builder.store(builder.load(builder.gep(source, [at])), builder.gep(copy, [at]))
        return builder.insert_value(args[0], copy, 0)

    return buffer(buffer, width), emit
