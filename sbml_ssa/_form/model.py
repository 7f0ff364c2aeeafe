"""The one form that every adapter produces and every method and reference consumes.

A symbol is the value of a variable or of a rule. For a species that value is its amount in molecules:
adapters write concentrations, scales and conversion factors into the expressions.
"""

from __future__ import annotations

import dataclasses
import graphlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sbml_ssa._errors import ModelError
from sbml_ssa._form.expr import Expr, substitute, symbols

LARGEST_COUNT = 2.0**53

Assignments = tuple[tuple[str, Expr], ...]


class Note(str):
    """An interpretation made while loading: a sentence, with the `kind` by which notes are grouped."""

    kind: str

    def __new__(cls, text: str, kind: str = "") -> Note:
        note = super().__new__(cls, text)
        note.kind = kind
        return note


@dataclass(frozen=True, slots=True)
class Channel:
    """One clock. It fires at the rate `law`, or not at all where that would take a count below zero."""

    reaction: str
    law: Expr
    changes: tuple[tuple[str, int], ...] = ()  # net, non-zero, each variable once
    assignments: Assignments = ()  # all computed from the state before the firing; may draw
    backward: bool = False  # runs its reaction from products to reactants


@dataclass(frozen=True, slots=True)
class Event:
    """An event with the meaning of SBML Level 3. Its delay, priority and assignments may draw."""

    id: str
    trigger: Expr
    assignments: Assignments
    delay: Expr | None = None
    priority: Expr | None = None
    initially_true: bool = True
    persistent: bool = True
    values_from_trigger_time: bool = True
    # Each value is multiplied by its factor, computed as the event executes, before any assignment is made.
    # That turns a concentration into an amount in a compartment that may have changed meanwhile.
    factors: Assignments = ()


@dataclass(frozen=True, eq=False)
class VariableArray:
    """Many variables without an object for each. Their ids are `id[i]` or `id[i,j]`."""

    id: str
    initial: NDArray[np.float64]
    is_species: bool = True


@dataclass(frozen=True, eq=False)
class ChannelArray:
    """`size` copies of `template`, in which each bound symbol stands for an element of a VariableArray.

    `bindings` maps a symbol to the array's id and one flat index for each copy. Within a copy, the symbols
    that are changed or assigned stand for different elements. Other symbols are the model's own.
    """

    template: Channel
    size: int
    bindings: Mapping[str, tuple[str, NDArray[np.integer[Any]]]]


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """An immutable model. `species`, `reactions` and `parameters` are ids, in the file's order."""

    name: str = ""
    species: tuple[str, ...] = ()
    reactions: tuple[str, ...] = ()
    parameters: tuple[str, ...] = ()
    notes: tuple[Note, ...] = ()
    # Every stored variable, with its value at the start. It may read variables and rules, and may draw.
    _initial: Mapping[str, Expr] = field(default_factory=dict)
    # Ids that are computed, never stored: assignment rules, observables and the rates of reactions.
    _rules: Mapping[str, Expr] = field(default_factory=dict)
    # Time derivatives of stored variables that no channel changes.
    _rate_rules: Mapping[str, Expr] = field(default_factory=dict)
    # "[X]" is X divided by this. A species without an entry has the size 1.
    _molecules_per_concentration: Mapping[str, Expr] = field(default_factory=dict)
    _channels: tuple[Channel, ...] = ()
    _events: tuple[Event, ...] = ()
    _variable_arrays: tuple[VariableArray, ...] = ()
    _channel_arrays: tuple[ChannelArray, ...] = ()

    def __post_init__(self) -> None:
        for name, value in self._fields().items():
            if isinstance(value, Mapping):
                object.__setattr__(self, name, MappingProxyType(dict(value)))

    def _fields(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in dataclasses.fields(self)}

    def __reduce__(self) -> tuple[Any, ...]:
        return Model, tuple(dict(v) if isinstance(v, Mapping) else v for v in self._fields().values())

    def __repr__(self) -> str:
        reactions = f"{len(self.reactions)} reaction{'s' * (len(self.reactions) != 1)}"
        return f"<Model {self.name!r}: {len(self.species)} species, {reactions}>"

    @cached_property
    def _derived(self) -> dict[Any, Any]:
        """What was made from this model, such as compiled programs. It lives as long, and is not pickled."""
        return {}

    @cached_property
    def _counted(self) -> frozenset[str]:
        """The variables and arrays that channels add to. They are whole numbers, and never negative."""
        counted = {name for channel in self._channels for name, _ in channel.changes}
        for array in self._channel_arrays:
            counted.update(
                array.bindings[n][0] if n in array.bindings else n for n, _ in array.template.changes
            )
        return frozenset(counted)

    def _inline(self, root: Expr) -> Expr:
        """`root` over stored variables and time alone."""
        return substitute(root, self._inlined_rules) if self._rules else root

    @cached_property
    def _inlined_rules(self) -> Mapping[str, Expr]:
        return _InlinedRules(self._rules)


class _InlinedRules(Mapping[str, Expr]):
    """Rules with the rules that they read written in. Lazy, since most rates of reactions are never read."""

    def __init__(self, rules: Mapping[str, Expr]) -> None:
        self._rules = rules
        self._done: dict[str, Expr] = {}

    def __getitem__(self, name: str) -> Expr:
        if name not in self._done:
            if name not in self._rules:
                raise KeyError(name)
            for each in evaluation_order(self._rules, [name], self._done):
                self._done[each] = substitute(self._rules[each], self._done)
        return self._done[name]

    def __iter__(self) -> Any:
        return iter(self._rules)

    def __len__(self) -> int:
        return len(self._rules)


def evaluation_order(
    definitions: Mapping[str, Expr], wanted: list[str], known: Mapping[str, Any] | None = None
) -> list[str]:
    """`wanted` and the definitions that they need, each after all that it reads, leaving out the `known`."""
    needs: dict[str, list[str]] = {}
    pending = list(wanted)
    while pending:
        name = pending.pop()
        if name not in needs:
            read = symbols(definitions[name])
            needs[name] = [n for n in read if n in definitions and not (known and n in known)]
            pending += needs[name]
    try:
        return list(graphlib.TopologicalSorter(needs).static_order())
    except graphlib.CycleError as error:
        circle = " -> ".join(error.args[1][:12])
        raise ModelError(
            f"These are defined by each other in a circle: {circle}. Give one of them a value of its own."
        ) from None


def nearest_count(value: Any) -> Any:
    """Round to the nearest whole number, halves upward."""
    whole = np.floor(value)
    with np.errstate(invalid="ignore"):
        return whole + (value - whole >= 0.5)
