"""The elements of array variables by name, and array models written out for code that reads plain ones."""

import dataclasses
import re
from collections.abc import Iterable, Iterator

import numpy as np

from sbml_ssa._errors import UnknownIdError, UsageError
from sbml_ssa._form.expr import Expr, number, substitute, symbol
from sbml_ssa._form.model import Channel, ChannelArray, Model, VariableArray

MOST_EXPANDED = 200_000

_ELEMENT = re.compile(r"([^\[\]\s]+)\[(\s*-?[0-9]{1,18}\s*(?:,\s*-?[0-9]{1,18}\s*)*)\]")


def element_id(array: VariableArray, flat_index: int) -> str:
    """The id of one element, such as `U[3,4]`. Flat indices run in C order."""
    return f"{array.id}[{','.join(map(str, np.unravel_index(flat_index, array.initial.shape)))}]"


def element_ids(array: VariableArray) -> list[str]:
    return [f"{array.id}[{','.join(map(str, index))}]" for index in np.ndindex(array.initial.shape)]


def find_element(model: Model, text: str) -> tuple[str, int] | None:
    """The array's id and the flat index that `U[3,4]` names, or None if `text` indexes no array.

    An index that does not fit its array is an UnknownIdError.
    """
    return element_in(model._variable_arrays, text)


def element_in(arrays: Iterable[VariableArray], text: str) -> tuple[str, int] | None:
    match = _ELEMENT.fullmatch(text)
    array = next((a for a in arrays if a.id == match[1]), None) if match else None
    if match is None or array is None:
        return None
    index, shape = tuple(map(int, match[2].split(","))), array.initial.shape
    if len(index) != len(shape) or not all(0 <= i < size for i, size in zip(index, shape, strict=True)):
        first, last = element_id(array, 0), element_id(array, array.initial.size - 1)
        raise UnknownIdError(f"There is no '{text}'. The elements run from {first} to {last}.")
    return array.id, int(np.ravel_multi_index(index, shape))


def _renamed(channel: Channel, names: dict[str, str], reaction: str) -> Channel:
    """`channel` on other variables."""
    replacements = {old: symbol(new) for old, new in names.items()}
    memo: dict[Expr, Expr] = {}
    return Channel(
        reaction,
        substitute(channel.law, replacements, memo),
        tuple((names.get(name, name), step) for name, step in channel.changes),
        tuple((names.get(n, n), substitute(value, replacements, memo)) for n, value in channel.assignments),
        channel.backward,
    )


def expanded(model: Model, most: int = MOST_EXPANDED) -> Model:
    """The same process with a plain variable `U[3,4]` for each element and a channel `R[7]` for each copy.

    They follow the plain variables and channels, in the order of the arrays.
    """
    variables, channels = model._variable_arrays, model._channel_arrays
    if not variables and not channels:
        return model
    total = sum(array.initial.size for array in variables) + sum(array.size for array in channels)
    if total > most:
        raise UsageError(
            f"The arrays of '{model.name}' hold {total:,} variables and channels, and this writes out at "
            f"most {most:,}. Use a smaller model."
        )
    ids = {array.id: element_ids(array) for array in variables}
    starts = {n: number(v) for a in variables for n, v in zip(ids[a.id], a.initial.flat, strict=True)}
    written = tuple(_copies(channels, ids))
    templates = {array.template.reaction for array in channels} - {c.reaction for c in model._channels}
    return dataclasses.replace(
        model,
        species=(
            *(name for name in model.species if name not in ids),
            *(name for array in variables if array.is_species for name in ids[array.id]),
        ),
        parameters=(
            *(name for name in model.parameters if name not in ids),
            *(name for array in variables if not array.is_species for name in ids[array.id]),
        ),
        reactions=(
            *(name for name in model.reactions if name not in templates),
            *dict.fromkeys(copy.reaction for copy in written),
        ),
        _initial={**model._initial, **starts},
        _molecules_per_concentration={
            element: size
            for name, size in model._molecules_per_concentration.items()
            for element in ids.get(name, [name])
        },
        _channels=model._channels + written,
        _variable_arrays=(),
        _channel_arrays=(),
    )


def copies(model: Model, array: ChannelArray) -> list[Channel]:
    """The channels of one array, on the ids of elements."""
    if array.size > MOST_EXPANDED:
        raise UsageError(
            f"'{array.template.reaction}' has {array.size:,} copies whose rates depend on time, and at most "
            f"{MOST_EXPANDED:,} may. Use fewer, or change the rate by events."
        )
    owners = {owner for owner, _ in array.bindings.values()}
    return list(_copies([array], {a.id: element_ids(a) for a in model._variable_arrays if a.id in owners}))


def _copies(arrays: Iterable[ChannelArray], ids: dict[str, list[str]]) -> Iterator[Channel]:
    for array in arrays:
        for copy in range(array.size):
            names = {name: ids[target][indices[copy]] for name, (target, indices) in array.bindings.items()}
            yield _renamed(array.template, names, f"{array.template.reaction}[{copy}]")
