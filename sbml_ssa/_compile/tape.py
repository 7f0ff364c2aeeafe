"""Writes expressions to a tape for the interpreter."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from sbml_ssa._compile.interpreter import FIRST_DRAW, INSTRUCTION, OPERATIONS, Tape
from sbml_ssa._compile.slots import Slot, Slots
from sbml_ssa._form.expr import DISTRIBUTIONS, INFINITY, Expr, fold, number
from sbml_ssa._native.struct import Indices

_CODES = {name: code for code, name in enumerate(OPERATIONS)}


class Segment:
    """Instructions that compute their results from variables and constants alone."""

    def __init__(self, slots: Slots, position: int) -> None:
        self.position = position
        self.results: list[int] = []
        self.draws = False
        self._slots = slots
        self._blocks: list[Any] = [[]]  # lists of single instructions, and arrays of many
        self._written: dict[tuple[int, ...], int] = {}
        self._memo: dict[Expr, Any] = {}

    def compute(self, root: Expr) -> int:
        """The slot that holds `root` once the segment has run."""
        return fold(root, lambda each, args: self._node(each, args, {}), self._memo)

    def compute_copies(self, root: Expr, bound: Mapping[Hashable, Slot]) -> Slot:
        """The same for each copy of a template, whose symbols are `bound` to slots."""
        return fold(root, lambda each, args: self._node(each, args, bound))

    def copy(self, source: int, target: int) -> None:
        self._blocks[-1].append((_CODES["copy"], target, source, 0, 0))

    def code(self) -> Indices:
        return np.concatenate([np.asarray(b, np.int32).reshape(-1, INSTRUCTION) for b in self._blocks])

    def _node(self, each: Expr, args: list[Any], bound: Mapping[Hashable, Slot]) -> Any:
        if not args:
            return bound[each.value] if bound and each.op == "symbol" else self._slots.of_leaf(each)
        if each.op == "draw":
            return self._draw(each.value[0], args)
        operands = (*args, 0, 0)[:3]
        if all(type(a) is int for a in args):
            key = (_CODES[each.op], *operands)
            if key not in self._written:
                self._written[key] = self._slots.reserve(1)
                self._blocks[-1].append((key[0], self._written[key], *operands))
            return self._written[key]
        size = max(np.size(a) for a in args)
        results = np.arange(size, dtype=np.int32) + self._slots.reserve(size)
        columns = np.broadcast_arrays(
            *(np.asarray(c, np.int32) for c in (_CODES[each.op], results, *operands))
        )
        self._blocks += [np.stack(columns, axis=1), []]
        return results

    def _draw(self, distribution: str, args: list[int]) -> int:
        self.draws = True
        count = len(DISTRIBUTIONS[distribution])
        low, high = args[count:] or [self._slots.of_leaf(end) for end in (number(-np.inf), INFINITY)]
        first = self._slots.reserve(3)
        self.copy(low, first)
        self.copy(high, first + 1)
        op = FIRST_DRAW + list(DISTRIBUTIONS).index(distribution)
        self._blocks[-1].append((op, first + 2, args[0], args[count - 1], first))
        return first + 2


class TapeWriter:
    def __init__(self, slots: Slots) -> None:
        self.slots = slots
        self._segments: list[Segment] = []

    def segment(self, roots: Iterable[Expr] = ()) -> Segment:
        """The next segment, with `roots` as its results."""
        segment = Segment(self.slots, len(self._segments))
        self._segments.append(segment)
        segment.results += [segment.compute(root) for root in roots]
        return segment

    def finish(self) -> Tape:
        codes = [segment.code() for segment in self._segments]
        return Tape(
            code=np.concatenate(codes),
            code_start=starts([len(code) for code in codes]),
            results=np.array([slot for segment in self._segments for slot in segment.results], np.int32),
            result_start=starts([len(segment.results) for segment in self._segments]),
            draw_address=draw_address() if any(segment.draws for segment in self._segments) else 0,
        )


def starts(lengths: Any) -> Indices:
    """Where each of several lists starts when they are joined, and then where the last one ends."""
    positions = np.zeros(len(lengths) + 1, np.int32)
    np.cumsum(lengths, out=positions[1:], dtype=np.int32)
    return positions


def draw_address() -> int:
    from sbml_ssa._native.draws import draw

    return draw.address
