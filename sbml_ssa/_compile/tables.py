"""Fills a Network from a model's channels and their formulas."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sbml_ssa._compile.formulas import Formula, Law
from sbml_ssa._compile.network import ASSIGNS, FIRST_SHAPE, IS_WATCHED, ROW, Network
from sbml_ssa._compile.slots import CLOCK, Slot, Slots
from sbml_ssa._compile.tape import starts
from sbml_ssa._compile.templates import is_dynamic
from sbml_ssa._form.expr import Expr
from sbml_ssa._form.model import Channel, ChannelArray
from sbml_ssa._native.struct import Floats, Indices


class Tables:
    """A Network without its functions, and the shapes that they must have."""

    def __init__(
        self,
        slots: Slots,
        channels: Sequence[Channel],
        arrays: Sequence[ChannelArray],
        laws: Sequence[Law],
        assignments: Sequence[Formula],
        watched_slots: Sequence[int],
    ) -> None:
        self.law_shapes: list[Formula] = []
        self.assignment_shapes: list[Formula] = []
        self._numbers: dict[tuple[Expr, ...], int] = {}
        self._arguments: list[Indices] = [np.zeros(0, np.int32)]
        self._argument_count = 0
        count = len(channels) + sum(array.size for array in arrays)
        change_start, change_slot, change_amount = _changes(slots, channels, arrays)
        flags = np.zeros(count, np.uint8)
        assignment = np.zeros((count if assignments else 0, 2), np.int32)
        for formula in assignments:
            flags[formula.rows] = ASSIGNS
            assignment[formula.rows, 0], assignment[formula.rows, 1] = self._call(
                formula, self.assignment_shapes
            )
        if watched_slots:
            is_watched = np.zeros(slots.dynamic_end, bool)
            for law in laws:
                for read in dynamic_reads(law.formula) if law.formula.rows[0] >= count else ():
                    is_watched[read] = True
            writers = np.searchsorted(change_start, np.flatnonzero(is_watched[change_slot]), "right") - 1
            flags[writers] |= IS_WATCHED
        rows = self._rows(count + len(watched_slots), laws)
        self.network = Network(
            channels=count,
            count_end=slots.count_end,
            dynamic_end=slots.dynamic_end,
            clock=slots.of(CLOCK.value),
            rows=rows,
            arguments=np.concatenate(self._arguments),
            law_address=np.zeros(len(self.law_shapes), np.int64),
            lower_address=np.zeros(len(self.law_shapes), np.int64),
            upper_address=np.zeros(len(self.law_shapes), np.int64),
            change_start=change_start,
            change_slot=change_slot,
            change_amount=change_amount,
            flags=flags,
            assignment=assignment,
            assignment_address=np.zeros(len(self.assignment_shapes), np.int64),
            watched_slot=np.array(watched_slots, np.int32),
        )
        self._arguments.clear()

    def _rows(self, count: int, laws: Sequence[Law]) -> Indices:
        rows = np.zeros((count, ROW), np.int32)
        for law in laws:
            entries: Any = law.product
            if entries is None:
                shape, first_argument = self._call(law.formula, self.law_shapes)
                entries = (0, first_argument, 0, FIRST_SHAPE + shape)
            for column, entry in enumerate(entries):
                rows[law.formula.rows, column] = entry
        return rows

    def _call(self, formula: Formula, shapes: list[Formula]) -> tuple[int, Any]:
        """The number of the formula's shape, and where each row's arguments start."""
        if formula.roots not in self._numbers:
            self._numbers[formula.roots] = len(shapes)
            shapes.append(formula)
        arguments = _columns(formula.slots, len(formula.rows))
        first = self._argument_count + np.arange(len(formula.rows), dtype=np.int32) * len(formula.slots)
        self._arguments.append(arguments)
        self._argument_count += arguments.size
        return self._numbers[formula.roots], first


def dynamic_reads(formula: Formula) -> list[Slot]:
    return [slot for each, slot in zip(formula.placeholders, formula.slots, strict=True) if is_dynamic(each)]


def _columns(columns: Sequence[Any], size: int, dtype: Any = np.int32) -> Any:
    """Numbers or arrays side by side, flattened row by row."""
    table = np.empty((size, len(columns)), dtype)
    for position, column in enumerate(columns):
        table[:, position] = column
    return table.ravel()


def _writes(channel: Channel) -> list[tuple[str, int]]:
    return [*channel.changes, *[(name, 0) for name, _ in channel.assignments]]


def _changes(
    slots: Slots, channels: Sequence[Channel], arrays: Sequence[ChannelArray]
) -> tuple[Indices, Indices, Floats]:
    writes = [_writes(channel) for channel in channels]
    lengths = [np.array([len(each) for each in writes], np.int32)]
    written = [np.array([slots.of(name) for each in writes for name, _ in each], np.int32)]
    amounts = [np.array([amount for each in writes for _, amount in each], np.float64)]
    for array in arrays:
        pairs, bound = _writes(array.template), array.bindings
        targets = [
            np.add(bound[n][1], slots.of(bound[n][0]), dtype=np.int32) if n in bound else slots.of(n)
            for n, _ in pairs
        ]
        lengths.append(np.full(array.size, len(pairs), np.int32))
        written.append(_columns(targets, array.size))
        amounts.append(_columns([amount for _, amount in pairs], array.size, np.float64))
    return starts(np.concatenate(lengths)), np.concatenate(written), np.concatenate(amounts)
