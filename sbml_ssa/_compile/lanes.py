"""The inner loop of the direct method for one small model, with a run in each vector lane.

The loop has no branch that depends on one lane. It ends when any lane needs the driver. Lanes do not record
outputs themselves: a step at which any lane passes its `mark` is written to a log, from which the driver
takes the states at the output times.
"""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from sbml_ssa._compile.emitter import Emitter
from sbml_ssa._compile.firing import fired
from sbml_ssa._compile.formulas import Law
from sbml_ssa._compile.ir import Function, module
from sbml_ssa._compile.lane_layout import (
    CHANGED,
    FIRST_SLOT_ROW,
    HALTED,
    INVALID,
    LOGGED,
    MARK_ROW,
    STEPS,
    STOP_ROW,
    TIME_ROW,
)
from sbml_ssa._compile.machine import MachineCode, compiled
from sbml_ssa._compile.program import Program
from sbml_ssa._compile.slots import internal
from sbml_ssa._compile.step_draws import MOST_BATCHED, draws_from_batch, draws_of_step, give_back_batch
from sbml_ssa._form.expr import Expr, substitute, walk
from sbml_ssa._native.struct import Indices

MOST_CHANNELS, _MOST_NODES = 256, 10_000  # beyond these, compiling takes longer than most jobs
_HEADING = (
    "i64 @advance(ptr noalias %memory, ptr noalias %streams, ptr noalias %log, i64 %room, i64 %steps, "
    "i64 %active, ptr noalias %report)"
)
# Outweighs all other rates, so that one test of the total finds a negative one; times counts it stays finite.
_VERY_NEGATIVE = -1e150


@dataclass(frozen=True)
class LaneKernel:
    code: MachineCode
    width: int
    slots: Indices  # of the rows from FIRST_SLOT_ROW on
    # How many of those firings change. A log entry is the time after a step, and those before it.
    changing: int


def fits_lanes(program: Program) -> bool:
    network = program.bare_network
    if not 0 < network.channels <= MOST_CHANNELS or len(network.assignment) or not len(network.change_slot):
        return False
    nodes = sum(len(law.formula.rows) * sum(1 for _ in walk(law.formula.roots)) for law in program.laws)
    return nodes + len(network.change_slot) <= _MOST_NODES


def lane_kernel(program: Program, width: int) -> LaneKernel:
    return program.kept(("lanes", width), lambda: _Writer(program, width).kernel())


def _instances(laws: list[Law]) -> dict[int, tuple[Expr, bool]]:
    """By row: its expression over slots, and whether it is mass action."""
    found = {}
    for law in laws:
        formula = law.formula
        columns = [np.broadcast_to(slot, formula.rows.shape).tolist() for slot in formula.slots]
        for member, row in enumerate(formula.rows.tolist()):
            leaves: dict[Any, Expr] = {
                each.value: internal("coefficient" if each is law.coefficient else "slot", column[member])
                for each, column in zip(formula.placeholders, columns, strict=True)
            }
            found[row] = substitute(formula.roots[0], leaves), law.coefficient is not None
    return found


class _Writer:
    def __init__(self, program: Program, width: int) -> None:
        self.code = Function(width)
        network = program.bare_network
        rows = [entry for _, entry in sorted(_instances(program.laws).items())]
        self.laws = rows[: network.channels]
        self.watched = [
            (root, internal("slot", int(slot)))
            for (root, _), slot in zip(rows[network.channels :], network.watched_slot, strict=True)
        ]
        self.changes: list[dict[int, float]] = [
            dict(zip(network.change_slot[a:b].tolist(), network.change_amount[a:b].tolist(), strict=True))
            for a, b in zip(network.change_start[:-1], network.change_start[1:], strict=True)
        ]
        self.changing = sorted({slot for changes in self.changes for slot in changes})
        roots = [*(root for root, _ in rows), *(reference for _, reference in self.watched)]
        self.leaves = [each for each in walk(roots) if each.op == "symbol"]
        self.slots = list(dict.fromkeys([*self.changing, *(each.value[1] for each in self.leaves)]))
        self.fixed: dict[Expr, str] = {}

    def kernel(self) -> LaneKernel:
        self._loop(self._entry())
        code = compiled(module([(self.code, _HEADING)]))
        return LaneKernel(code, self.code.width, np.array(self.slots, np.int32), len(self.changing))

    def _entry(self) -> dict[Hashable, tuple[str, str]]:
        """Load everything. Returns the type and first value of all that the loop carries."""
        code = self.code
        with code.at_entry():
            self.stop, self.mark = (code.load(code.real, "%memory", row) for row in (STOP_ROW, MARK_ROW))
            loaded = {
                s: code.load(code.real, "%memory", FIRST_SLOT_ROW + i) for i, s in enumerate(self.slots)
            }
            for leaf in self.leaves:
                kind, slot = leaf.value
                if kind == "coefficient":
                    self.fixed[leaf] = code.select(
                        code.compare("olt", loaded[slot], 0.0), _VERY_NEGATIVE, loaded[slot]
                    )
                elif slot not in self.changing:
                    self.fixed[leaf] = loaded[slot]
            return {
                "time": (code.real, code.load(code.real, "%memory", TIME_ROW)),
                **{("word", i): (code.word, code.load(code.word, "%streams", i)) for i in range(4)},
                **{slot: (code.real, loaded[slot]) for slot in self.changing},
                "steps": ("i64", "0"),
                "logged": ("i64", "0"),
            }

    def _emitter(self, state: dict[int, str]) -> Emitter:
        leaves = {internal("slot", slot): value for slot, value in state.items()}
        return Emitter(self.code, leaves | self.fixed, self.fixed.keys())

    def _active(self, mask: str) -> str:
        return self.code.let(f"and i64 {self.code.lanes_set(mask)}, %active")

    def _loop(self, carried: dict[Hashable, tuple[str, str]]) -> None:
        code = self.code
        is_batched = code.width == 1 and len(self.laws) <= MOST_BATCHED
        if is_batched:  # its stream stays in memory
            carried = {key: each for key, each in carried.items() if not isinstance(key, tuple)}
        code.do("br label %step")
        code.label("step")
        now = {
            key: code.let(f"phi {kind} [{first}, %entry], [%next{i}, %again]")
            for i, (key, (kind, first)) in enumerate(carried.items())
        }
        state = {slot: now[slot] for slot in self.changing}
        stream = [now["word", i] for i in range(4) if not is_batched]
        log, share = draws_from_batch(code, now["steps"]) if is_batched else draws_of_step(code, stream)
        sums, is_invalid = self._sums(state)
        target = code.fma(share, sums[-1], code.let(f"fneg {code.real} {sums[-1]}"))
        total = code.arithmetic("fadd", sums[-1], 0.0)  # no -0
        # Negative, infinite or NaN
        is_invalid.append(code.integer("icmp uge", code.bits(total), 0x7FF << 52))
        invalid = self._any_of(is_invalid)
        time = code.arithmetic("fsub", now["time"], code.arithmetic("fdiv", log, total))
        outcome = self._attend(now, state, time, target, invalid)
        new_state = fired(code, self.changes, state, sums, outcome["target"])
        emitter = self._emitter(new_state)
        differs = [code.compare("une", emitter.number(root), self.fixed[kept]) for root, kept in self.watched]
        changed = self._active(self._any_of(differs)) if differs else "0"
        steps = code.let(f"add i64 {now['steps']}, 1")
        is_last = code.let(f"icmp sge i64 {steps}, {outcome['last step']}")
        code.branch(code.let(f"or i1 {is_last}, {code.let(f'icmp ne i64 {changed}, 0')}"), "leave", "again")
        code.label("again")
        new: dict[Hashable, str] = {"time": outcome["time"], "steps": steps, "logged": outcome["logged"]}
        new.update([*((("word", i), word) for i, word in enumerate(stream)), *new_state.items()])
        for i, (key, (kind, _)) in enumerate(carried.items()):
            code.do(f"%next{i} = bitcast {kind} {new[key]} to {kind}")
        code.do("br label %step")
        code.label("leave")
        code.store(code.real, "%memory", TIME_ROW, outcome["time"])
        for row, slot in enumerate(self.changing):
            code.store(code.real, "%memory", FIRST_SLOT_ROW + row, new_state[slot])
        for row, word in enumerate(stream):
            code.store(code.word, "%streams", row, word)
        if is_batched:
            give_back_batch(code, now["steps"])
        for row, value in ((STEPS, steps), (LOGGED, outcome["logged"]), (CHANGED, changed)):
            code.store("i64", "%report", row, value)
        code.do("ret i64 0")

    def _any_of(self, masks: list[str]) -> str:
        joined = masks[0]
        for mask in masks[1:]:
            joined = self.code.logic("or", joined, mask)
        return joined

    def _sums(self, state: dict[int, str]) -> tuple[list[str], list[str]]:
        """The running sums of the propensities, and masks that show a negative one."""
        code, emitter = self.code, self._emitter(state)
        sums: list[str] = []
        least = None
        for root, is_mass_action in self.laws:
            rate = emitter.number(root)
            sums.append(code.arithmetic("fadd", sums[-1], rate) if sums else rate)
            if not is_mass_action:
                least = code.select(code.compare("olt", rate, least), rate, least) if least else rate
        return sums, [code.compare("olt", least, 0.0)] if least else []

    def _attend(
        self, now: dict[Hashable, str], state: dict[int, str], time: str, target: str, invalid: str
    ) -> dict[str, str]:
        """Log the step if a lane passes its mark. Hold back those that pass their stop or are invalid."""
        code = self.code
        passes_mark = self._active(code.logic("or", invalid, code.compare("ugt", time, self.mark)))
        usual = code.block
        code.branch(code.let(f"icmp ne i64 {passes_mark}, 0"), "note", "fire")
        code.label("note")
        entry = code.pointer(code.real, "%log", code.let(f"mul i64 {now['logged']}, {1 + len(state)}"))
        for row, value in enumerate((time, *state.values())):
            code.store(code.real, entry, row, value)
        logged = code.let(f"add i64 {now['logged']}, 1")
        last_step = code.let(f"select i1 {code.let(f'icmp sge i64 {logged}, %room')}, i64 0, i64 %steps")
        halts = code.logic("or", invalid, code.compare("ugt", time, self.stop))
        halted = self._active(halts)
        code.branch(code.let(f"icmp ne i64 {halted}, 0"), "hold", "fire")
        code.label("hold")
        held_time = code.select(invalid, now["time"], code.select(halts, self.stop, time))
        held_target = code.select(halts, math.nan, target)
        code.store(code.real, entry, 0, held_time)
        code.store("i64", "%report", HALTED, halted)
        code.store("i64", "%report", INVALID, self._active(invalid))
        code.do("br label %fire")
        code.label("fire")
        merged = {
            "time": (code.real, time, time, held_time),
            "target": (code.real, target, target, held_target),
            "logged": ("i64", now["logged"], logged, logged),
            "last step": ("i64", "%steps", last_step, "0"),
        }
        return {
            name: code.let(f"phi {kind} [{a}, %{usual}], [{b}, %note], [{c}, %hold]")
            for name, (kind, a, b, c) in merged.items()
        }
