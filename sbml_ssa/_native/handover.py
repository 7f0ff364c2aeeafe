"""Hands work from one kernel to another that runs at the same time, through the first word of a buffer."""

from typing import Any

from numba import types
from numba.extending import intrinsic


@intrinsic
def acquire(typing_context: Any, word: Any) -> Any:
    """Read it, and see all that was written before it was released."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load_atomic(builder.extract_value(args[0], 0), "acquire", 8)

    return types.int64(word), emit


@intrinsic
def release(typing_context: Any, word: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store_atomic(args[1], builder.extract_value(args[0], 0), "release", 8)
        return context.get_dummy_value()

    return types.none(word, types.int64), emit


@intrinsic
def exchange(typing_context: Any, word: Any, expected: Any, value: Any) -> Any:
    """Write the value only if the word is as expected, and tell whether it was."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        found = builder.cmpxchg(builder.extract_value(args[0], 0), args[1], args[2], "acquire", "monotonic")
        return builder.extract_value(found, 1)

    return types.boolean(word, types.int64, types.int64), emit


@intrinsic
def address_of(typing_context: Any, struct: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.ptrtoint(args[0], context.get_value_type(types.int64))

    return types.int64(struct), emit
