"""Checked, private copies of the NumPy arrays from which models are built."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sbml_ssa._errors import UsageError
from sbml_ssa._form.arrays import element_id
from sbml_ssa._form.model import LARGEST_COUNT, Note, VariableArray, nearest_count

Indices = NDArray[np.int32]
Bindings = Mapping[str, tuple[str, Indices]]

MOST_ELEMENTS = 2**31 - 1


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    array.setflags(write=False)
    return array


def real_values(name: str, given: Any) -> NDArray[np.float64]:
    """A read-only copy of a finite number, or of an array of them."""
    try:
        values = np.asarray(given)
    except ValueError:  # ragged
        values = np.asarray(None)
    if values.dtype.kind not in "biuf":
        raise UsageError(f"The value of '{name}' must be a number or an array of numbers, not {given!r:.60}.")
    if not 0 < values.size <= MOST_ELEMENTS:
        raise UsageError(f"'{name}' has {values.size:,} elements. Give it from 1 to {MOST_ELEMENTS:,}.")
    if values.dtype.kind in "iu" and values.max() > int(LARGEST_COUNT):
        raise UsageError(f"'{name}' holds {values.max()}, but only counts up to 2^53 are exact. Use less.")
    if not np.isfinite(values).all():
        raise UsageError(f"The value of '{name}' holds NaN or infinity. Give finite numbers.")
    return frozen(np.array(values, np.float64, order="C"))


def whole_counts(name: str, amounts: NDArray[np.float64], notes: list[Note]) -> NDArray[np.float64]:
    """The initial amounts of a species that reactions change, rounded with a note where they need it."""
    for extreme in (amounts.min(), amounts.max()):
        if not 0 <= extreme <= LARGEST_COUNT:
            raise UsageError(f"Species '{name}' starts at {extreme:g}. Give it counts from 0 to 2^53.")
    if (np.floor(amounts) == amounts).all():
        return amounts
    notes.append(Note(f"The initial amount of '{name}' is rounded to whole molecules.", "rounding"))
    return frozen(np.asarray(nearest_count(amounts)))


def flat_indices(array: VariableArray, index: Any, owner: str) -> Indices:
    """Flat indices from flat indices, or from a tuple with the indices along each axis."""
    shape = array.initial.shape if isinstance(index, tuple) else (array.initial.size,)
    given = index if isinstance(index, tuple) else (index,)
    if len(given) != len(shape):
        raise UsageError(
            f"{owner} indexes '{array.id}' along {len(given)} axes, but it has {len(shape)}. "
            "Give a tuple with one entry for each axis, or one array of flat indices."
        )
    try:
        axes = np.broadcast_arrays(*given)
    except ValueError:
        raise UsageError(f"{owner} has ragged indices into '{array.id}'. Give them one shape.") from None
    if not axes[0].size:
        return frozen(np.empty(0, np.int32))
    for axis, size in zip(axes, shape, strict=True):
        if axis.dtype.kind not in "iu":
            raise UsageError(f"{owner} indexes '{array.id}' by {axis.dtype} values. Give whole numbers.")
        for extreme in (axis.min(), axis.max()):
            if not 0 <= extreme < size:
                raise UsageError(
                    f"{owner} has the index {extreme} into '{array.id}'. Give indices from 0 to {size - 1}."
                )
    flat = axes[0] if len(axes) == 1 else np.ravel_multi_index(axes, shape)
    return frozen(np.array(flat, np.int32, order="C").reshape(-1))


def require_distinct(
    names: Sequence[str], bindings: Bindings, arrays: Mapping[str, VariableArray], owner: str
) -> None:
    """Refuse a copy of a channel in which two of `names` stand for one element."""
    for first, second in itertools.combinations([name for name in names if name in bindings], 2):
        (array, ours), (other, theirs) = bindings[first], bindings[second]
        if array == other and (same := ours == theirs).any():
            copy = int(same.argmax())
            raise UsageError(
                f"In copy {copy} of {owner}, '{first}' and '{second}' are both "
                f"{element_id(arrays[array], ours[copy])}. Leave that copy out, or add it on its own with "
                "one symbol for the element."
            )
