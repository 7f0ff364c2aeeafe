"""Groups channels by the shape of their expressions, so that all later work is done once a shape."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sbml_ssa._compile.slots import Slot, Slots, internal
from sbml_ssa._form.expr import Expr, node, symbol
from sbml_ssa._form.model import Channel, ChannelArray
from sbml_ssa._native.struct import Indices

COUNT, REAL, STATIC = "count", "real", "static"
_LITERALS = (0, 1, 2, 3, 4)  # they decide the shape, as in X * (X - 1); other positive numbers are data


def placeholder(kind: str, position: int) -> Expr:
    return internal(kind, position)


def is_count(each: Expr) -> bool:
    return each.op == "symbol" and each.value[0] == COUNT


def is_dynamic(each: Expr) -> bool:
    return each.op == "symbol" and each.value[0] != STATIC


@dataclass(frozen=True)
class Template:
    """Channels that differ only in the slots that their placeholders stand for."""

    rows: Indices
    law: Expr
    consumed: list[tuple[Expr, int]]
    assignments: list[tuple[Expr, Expr]]
    slots: dict[Hashable, Slot]


class Templates:
    def __init__(self, slots: Slots) -> None:
        self._slots = slots
        self._leaves: dict[Expr, tuple[Any, int | None]] = {}
        self._members: dict[Hashable, list[list[int]]] = {}
        self._of_arrays: list[Template] = []

    def add(self, row: int, channel: Channel) -> None:
        shape, slots = self._shape(channel, {})
        self._members.setdefault(shape, []).append([row, *slots])

    def add_array(self, first_row: int, array: ChannelArray) -> None:
        bound = {}
        for name, (owner, indices) in array.bindings.items():
            first = self._slots.of(owner)
            bound[symbol(name)] = (self._kind(first), np.add(indices, first, dtype=np.int32))
        rows = np.arange(first_row, first_row + array.size, dtype=np.int32)
        self._of_arrays.append(_template(rows, *self._shape(array.template, bound)))

    def finish(self) -> list[Template]:
        templates = []
        for shape, members in self._members.items():
            rows, *columns = np.array(members, np.int32).T
            slots = [int(column[0]) if (column == column[0]).all() else column for column in columns]
            templates.append(_template(rows, shape, slots))
        return templates + self._of_arrays

    def _kind(self, slot: int) -> str:
        return COUNT if slot < self._slots.count_end else REAL if slot < self._slots.dynamic_end else STATIC

    def _leaf(self, leaf: Expr) -> tuple[Any, int | None]:
        if leaf.op == "number" and (leaf.value < 0 or leaf.value in _LITERALS):
            entry: tuple[Any, int | None] = (leaf, None)
        else:
            slot = self._slots.of_leaf(leaf)
            entry = (REAL if leaf.op == "time" else self._kind(slot), slot)
        self._leaves[leaf] = entry
        return entry

    def _shape(self, channel: Channel, bound: Mapping[Expr, tuple[str, Any]]) -> tuple[Hashable, list[Any]]:
        """The nodes in postfix order, with kinds for leaves and positions for repeats; and the slots."""
        amounts = tuple([-change for _, change in channel.changes if change < 0])
        roots = [channel.law, *[symbol(name) for name, change in channel.changes if change < 0]]
        for name, value in channel.assignments:
            roots += (symbol(name), value)
        tokens: list[Any] = []
        slots = []
        seen: dict[Expr, int] = {}
        pending: list[Any] = roots[::-1]
        while pending:
            each = pending.pop()
            if each is None:  # the node below this marker has had its arguments
                each = pending.pop()
                tokens.append((each.op, len(each.args), each.value))
            elif each in seen:
                tokens.append(seen[each])
                continue
            elif each.args:
                pending += (each, None, *each.args[::-1])
                continue
            else:
                token, slot = bound.get(each) or self._leaves.get(each) or self._leaf(each)
                tokens.append(token)
                if slot is not None:
                    slots.append(slot)
            seen[each] = len(seen)
        return (tuple(tokens), amounts), slots


def _template(rows: Indices, shape: Any, slots: Sequence[Slot]) -> Template:
    tokens, amounts = shape
    stack: list[Expr] = []
    built: list[Expr] = []
    bound: dict[Hashable, Slot] = {}
    for token in tokens:
        if isinstance(token, int):
            stack.append(built[token])
            continue
        if isinstance(token, str):
            token = placeholder(token, len(bound))
            bound[token.value] = slots[len(bound)]
        elif isinstance(token, tuple):
            op, arity, value = token
            token = node(op, tuple(stack[-arity:]), value)
            del stack[-arity:]
        stack.append(token)
        built.append(token)
    law, *rest = stack
    consumed, assigned = rest[: len(amounts)], rest[len(amounts) :]
    assignments = list(zip(assigned[::2], assigned[1::2], strict=True))
    return Template(rows, law, list(zip(consumed, amounts, strict=True)), assignments, bound)
