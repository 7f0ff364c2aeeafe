"""Structs that Python fills and kernels use through one pointer.

Every kernel thereby has a plain C signature. The driver calls any method by its address, so each is
compiled and cached alone, and no call copies or reference-counts arrays.

In a kernel an array field is a Buffer, with `b[i]`, `b[i] = v`, `len(b)` and `b[start:stop]`. Indices do not
wrap around. They are checked only where SBML_SSA_CHECK_BOUNDS=1, which stops the process at a bad one.
"""

import ctypes
import operator
import os
import typing
from typing import Any, ClassVar, dataclass_transform

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.core.imputils import lower_builtin, lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_global
from numba.extending import infer_getattr, models, register_model
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Indices = NDArray[np.int32]
Words = NDArray[np.uint64]
Flags = NDArray[np.uint8]

CHECK_BOUNDS = os.environ.get("SBML_SSA_CHECK_BOUNDS") == "1"
_DTYPES = {Floats: np.float64, Ints: np.int64, Indices: np.int32, Words: np.uint64, Flags: np.uint8}
_WORD = ir.IntType(64)


@dataclass_transform(kw_only_default=True)
class Struct:
    """Base of classes whose annotated fields are `int`, `float`, an array alias above or another Struct.

    Kernels may assign `int` and `float` fields. An array is shared, not copied, if it is contiguous and of
    the field's type; kernels see it flat.
    """

    _layout: ClassVar[dict[str, tuple[int, Any]]]
    _word_count: ClassVar[int]

    def __init_subclass__(cls) -> None:
        cls._layout, cls._word_count = {}, 0
        for name, kind in typing.get_type_hints(cls).items():
            if not name.startswith("_"):
                cls._layout[name] = (cls._word_count, kind)
                cls._word_count += 2 if kind in _DTYPES else 1
                setattr(cls, name, _field(name, *cls._layout[name], getattr(cls, name, None)))

    def __init__(self, **fields: Any) -> None:
        self._words = private_array(self._word_count, np.int64)
        self._floats = self._words.view(np.float64)
        self._held: dict[str, Any] = {}
        self._address = _address(self._words)
        for name in self._layout:
            setattr(
                self, name, fields.pop(name) if name in fields else getattr(type(self), name).default(name)
            )
        if fields:
            raise TypeError(f"{type(self).__name__} has no field {', '.join(fields)}")


class _Field(property):
    value: Any = None

    def default(self, name: str) -> Any:
        if self.value is None:
            raise TypeError(f"the field {name} needs a value")
        return self.value


def _field(name: str, word: int, kind: Any, default: Any) -> _Field:
    dtype = _DTYPES.get(kind)

    def read(self: Struct) -> Any:
        if kind is int:
            return int(self._words[word])
        return float(self._floats[word]) if kind is float else self._held[name]

    def write(self: Struct, value: Any) -> None:
        if kind is int:
            self._words[word] = value
        elif kind is float:
            self._floats[word] = value
        elif dtype is None:
            self._held[name], self._words[word] = value, value._address
        else:
            array = self._held[name] = np.ascontiguousarray(value, dtype)
            self._words[word], self._words[word + 1] = _address(array), array.size

    field = _Field(read, write)
    field.value = default.value if isinstance(default, _Field) else default
    return field


def _address(array: NDArray[Any]) -> int:
    if array.size and array.flags.writeable:
        return ctypes.addressof(ctypes.c_char.from_buffer(array.data))  # faster than the line below
    return array.ctypes.data


def private_array(size: int, dtype: Any = np.float64) -> NDArray[Any]:
    """Zeros on cache lines of their own, for small arrays that one thread writes at every firing."""
    length = size * np.dtype(dtype).itemsize
    padded = np.zeros(length + 256, np.uint8)
    start = -_address(padded) % 128
    return padded[start : start + length].view(dtype)


class StructType(types.Type):
    def __init__(self, cls: type[Struct]) -> None:
        self.cls = cls
        super().__init__(f"{cls.__module__}.{cls.__qualname__}")


class BufferType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Buffer[{dtype}]")


def numba_type(kind: Any) -> Any:
    """The numba type of an annotation."""
    if kind in _DTYPES:
        return BufferType(from_dtype(np.dtype(_DTYPES[kind])))
    return {int: types.int64, float: types.float64, type(None): types.void}.get(kind) or StructType(kind)


@register_model(StructType)
class _StructModel(models.PrimitiveModel):
    def __init__(self, manager: Any, struct_type: StructType) -> None:
        super().__init__(manager, struct_type, _WORD.as_pointer())


@register_model(BufferType)
class _BufferModel(models.StructModel):
    def __init__(self, manager: Any, buffer_type: BufferType) -> None:
        members = [("data", types.CPointer(buffer_type.dtype)), ("size", types.int64)]
        super().__init__(manager, buffer_type, members)


@infer_getattr
class _StructAttributes(AttributeTemplate):
    key = StructType

    def generic_resolve(self, struct_type: StructType, name: str) -> Any:
        layout = struct_type.cls._layout
        return numba_type(layout[name][1]) if name in layout else None


def _word_pointer(builder: Any, struct: Any, word: int, llvm_type: Any) -> Any:
    return builder.bitcast(builder.gep(struct, [_WORD(word)], inbounds=True), llvm_type.as_pointer())


@lower_getattr_generic(StructType)
def _read_field(context: Any, builder: Any, struct_type: StructType, struct: Any, name: str) -> Any:
    word, kind = struct_type.cls._layout[name]
    field_type = numba_type(kind)
    value = builder.load(_word_pointer(builder, struct, word, context.get_value_type(field_type)))
    if kind not in (int, float):  # no kernel can assign these, so loops need not read them again
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@lower_setattr_generic(StructType)
def _write_field(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    word, kind = signature.args[0].cls._layout[name]
    if kind not in (int, float):
        raise TypeError(f"a kernel cannot assign the field {name}")
    value = context.cast(builder, args[1], signature.args[1], numba_type(kind))
    builder.store(value, _word_pointer(builder, args[0], word, value.type))


def _element(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    index = context.cast(builder, args[1], signature.args[1], types.int64)
    if CHECK_BOUNDS:
        size = builder.extract_value(args[0], 1)
        with cgutils.if_unlikely(builder, builder.icmp_unsigned(">=", index, size)):
            cgutils.printf(builder, f"index %lld of %lld in {builder.function.name}\n", index, size)
            void = ir.FunctionType(ir.VoidType(), [_WORD])
            builder.call(cgutils.get_or_insert_function(builder.module, void, "exit"), [_WORD(70)])
    return builder.gep(builder.extract_value(args[0], 0), [index], inbounds=True)


@lower_builtin(operator.getitem, BufferType, types.Integer)
def _get_item(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.load(_element(context, builder, signature, args))


@lower_builtin(operator.getitem, BufferType, types.SliceType)
def _get_slice(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    bounds = context.make_helper(builder, signature.args[1], args[1])
    size = builder.extract_value(args[0], 1)
    stop = builder.select(builder.icmp_signed("<", bounds.stop, size), bounds.stop, size)
    data = builder.gep(builder.extract_value(args[0], 0), [bounds.start])
    return builder.insert_value(builder.insert_value(args[0], data, 0), builder.sub(stop, bounds.start), 1)


@lower_builtin(operator.setitem, BufferType, types.Integer, types.Any)
def _set_item(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    value = context.cast(builder, args[2], signature.args[2], signature.args[0].dtype)
    builder.store(value, _element(context, builder, signature, args))
    return context.get_dummy_value()


@lower_builtin(len, BufferType)
def _length(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.extract_value(args[0], 1)


@infer_global(operator.getitem)
class _GetItem(AbstractTemplate):
    def generic(self, args: Any, keywords: Any) -> Any:
        if isinstance(args[0], BufferType) and isinstance(args[1], types.Integer | types.SliceType):
            return (args[0].dtype if isinstance(args[1], types.Integer) else args[0])(*args)
        return None


@infer_global(operator.setitem)
class _SetItem(AbstractTemplate):
    def generic(self, args: Any, keywords: Any) -> Any:
        if isinstance(args[0], BufferType) and isinstance(args[1], types.Integer):
            return types.none(args[0], args[1], args[0].dtype)
        return None


@infer_global(len)
class _Length(AbstractTemplate):
    def generic(self, args: Any, keywords: Any) -> Any:
        return types.int64(*args) if isinstance(args[0], BufferType) else None
