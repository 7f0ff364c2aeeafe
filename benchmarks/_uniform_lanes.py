"""A trial of plain uniformised steps in vector lanes, for models without events or time in their laws.

A step takes one random word, and no logarithm or division. The vector loop ends when a lane has used up its
steps or breached its rate; scalar code then draws that lane's next stretch, and records its outputs.
"""

import math

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

import sbml_ssa as ssa
from sbml_ssa._compile.interpreter import Interpreter, execute
from sbml_ssa._compile.ir import module
from sbml_ssa._compile.lane_layout import FIRST_SLOT_ROW
from sbml_ssa._compile.lanes import _Writer
from sbml_ssa._compile.machine import compiled
from sbml_ssa._compile.program import program_of
from sbml_ssa._compile.vector_math import one_to_two, random_word
from sbml_ssa._form.initial import initial_values
from sbml_ssa._native.calls import call_int
from sbml_ssa._native.jit import inline, kernel
from sbml_ssa._native.random import Stream, empty_stream, start_stream, stream_key
from sbml_ssa._native.samplers import beta, poisson
from sbml_ssa._native.struct import Floats, Indices, Ints, Struct, Words, private_array

RATE_ROW, LEFT_ROW, TOTAL_ROW = range(FIRST_SLOT_ROW)
_HEADING = "i64 @advance(ptr noalias %memory, ptr noalias %streams, ptr noalias %firings, i64 %active)"


class _StepWriter(_Writer):
    """Shares the laws and the layout of the direct method's lanes. Returns a bit for each halted lane."""

    def text(self):
        code, carried = self.code, self._entry()
        del carried["time"], carried["steps"], carried["logged"]
        with code.at_entry():
            rate = code.load(code.real, "%memory", RATE_ROW)
            minus_rate = code.let(f"fneg {code.real} {rate}")
            carried["left"] = code.real, code.load(code.real, "%memory", LEFT_ROW)
            carried["firings"] = code.real, code.load(code.real, "%firings", 0)
        code.do("br label %step")
        code.label("step")
        now = {
            key: code.let(f"phi {kind} [{first}, %entry], [%next{i}, %again]")
            for i, (key, (kind, first)) in enumerate(carried.items())
        }
        state = {slot: now[slot] for slot in self.changing}
        sums, is_negative = self._sums(state)
        is_breached = code.integer("icmp ugt", code.bits(sums[-1]), code.bits(rate))  # or negative, or NaN
        halted = self._active(
            self._any_of([is_breached, code.compare("oeq", now["left"], 0.0), *is_negative])
        )
        code.branch(code.let(f"icmp ne i64 {halted}, 0"), "leave", "again")
        code.label("again")
        stream = [now["word", i] for i in range(4)]
        target = code.fma(one_to_two(code, random_word(code, stream)), rate, minus_rate)
        new = self._fire(state, sums, target) | {("word", i): word for i, word in enumerate(stream)}
        new["left"] = code.arithmetic("fsub", now["left"], 1.0)
        is_virtual = code.compare("oge", target, sums[-1])
        new["firings"] = code.select(is_virtual, now["firings"], code.arithmetic("fadd", now["firings"], 1.0))
        for i, (key, (kind, _)) in enumerate(carried.items()):
            code.do(f"%next{i} = bitcast {kind} {new[key]} to {kind}")
        code.do("br label %step")
        code.label("leave")
        code.store(code.real, "%memory", LEFT_ROW, now["left"])
        code.store(code.real, "%memory", TOTAL_ROW, sums[-1])
        code.store(code.real, "%firings", 0, now["firings"])
        for row, slot in enumerate(self.changing):
            code.store(code.real, "%memory", FIRST_SLOT_ROW + row, state[slot])
        for row in range(4):
            code.store(code.word, "%streams", row, now["word", row])
        code.do(f"ret i64 {halted}")
        return module([(code, _HEADING)])

    def _fire(self, state, sums, target):
        """From the first channel on: the target does not wait for the total, so neither does the choice."""
        code = self.code
        change = {slot: self.changes[0].get(slot, 0.0) for slot in state}
        for earlier, changes, total in zip(self.changes, [*self.changes[1:], {}], sums, strict=True):
            is_later = code.compare("oge", target, total)
            for slot in sorted(changes.keys() | earlier.keys()):
                if changes.get(slot) != earlier.get(slot):
                    change[slot] = code.select(is_later, changes.get(slot, 0.0), change[slot])
        return {slot: code.arithmetic("fadd", value, change[slot]) for slot, value in state.items()}


class _Trial(Struct):
    advance: int  # an address
    width: int
    headroom: float
    length: float  # the most steps expected in a stretch, after which the rate can come down
    machine: Interpreter
    derived: int
    slots: Indices
    changing: int
    memory: Floats
    streams: Words
    stream: Words
    key: Words
    times: Floats
    values: Floats  # by changing slot, run and time
    run_firings: Floats
    # By lane
    firings: Floats
    run: Ints
    point: Ints
    start: Floats
    end: Floats
    steps: Floats
    next_run: int = 0
    all_steps: float = 0.0


@inline
def _refill(trial, lane):
    """False if no run is left. The empty stretch makes the vector loop hand back the total rate at once."""
    width, memory = trial.width, trial.memory
    if trial.next_run == len(trial.run_firings):
        return False
    trial.run[lane], trial.point[lane], trial.firings[lane] = trial.next_run, 0, 0.0
    trial.start[lane] = trial.end[lane] = trial.steps[lane] = memory[LEFT_ROW * width + lane] = 0.0
    trial.next_run += 1
    start_stream(trial.stream, trial.key, trial.run[lane])
    for row in range(len(trial.slots)):
        memory[(FIRST_SLOT_ROW + row) * width + lane] = trial.machine.x[trial.slots[row]]
    return True


@inline
def _next_stretch(trial, lane):
    """False if the run has ended."""
    width, memory, times = trial.width, trial.memory, trial.times
    left, total = memory[LEFT_ROW * width + lane], memory[TOTAL_ROW * width + lane]
    time, taken = trial.end[lane], trial.steps[lane] - left
    trial.all_steps += taken
    if total > memory[RATE_ROW * width + lane] and taken > 0:
        time = trial.start[lane] + (time - trial.start[lane]) * beta(trial.stream, taken, left + 1)
    while time >= times[trial.point[lane]]:
        for row in range(trial.changing):
            at = (row * len(trial.run_firings) + trial.run[lane]) * len(times) + trial.point[lane]
            trial.values[at] = memory[(FIRST_SLOT_ROW + row) * width + lane]
        trial.point[lane] += 1
        if trial.point[lane] == len(times):
            trial.run_firings[trial.run[lane]] = trial.firings[lane]
            return False
    rate = memory[RATE_ROW * width + lane] = trial.headroom * total
    trial.start[lane], trial.end[lane] = time, min(times[trial.point[lane]], time + trial.length / rate)
    trial.steps[lane] = poisson(trial.stream, rate * (trial.end[lane] - time))
    memory[LEFT_ROW * width + lane] = trial.steps[lane]
    return True


@kernel
def _run(trial: _Trial) -> int:
    """1 after a bad propensity."""
    execute(trial.machine, trial.derived)
    width, active = trial.width, 0
    for lane in range(width):
        active |= _refill(trial, lane) << lane
        for word in range(4):
            trial.streams[word * width + lane] = trial.stream[word]
    while active:
        halted = call_int(trial.advance, (trial.memory, trial.streams, trial.firings, active))
        while halted:
            lane = trailing_zeros(halted)
            halted &= halted - 1
            if not 0 <= trial.memory[TOTAL_ROW * width + lane] < math.inf:
                return 1
            for word in range(4):
                trial.stream[word] = trial.streams[word * width + lane]
            if not (_next_stretch(trial, lane) or _refill(trial, lane)):
                active &= ~(1 << lane)
            for word in range(4):
                trial.streams[word * width + lane] = trial.stream[word]
    return 0


def simulate(model: ssa.Model, times, runs: int, width: int, headroom: float, length: float, seed: int = 1):
    """The paths of each species that changes, the firings of each run, and the number of all steps."""
    program = program_of(model)
    writer, code = program.kept(
        ("trial", width), lambda: (w := _StepWriter(program, width), compiled(w.text()))
    )
    x = program.memory.copy()
    for name, value in initial_values(model, {}).items():
        if name in model._initial:
            x[program.slots.of(name)] = value
    trial = _Trial(
        advance=code.address("advance"),
        width=width,
        headroom=headroom,
        length=length,
        machine=Interpreter(tape=program.tape, x=x, stream=Stream(words=empty_stream())),
        derived=program.script.derived,
        slots=np.array(writer.slots),
        changing=len(writer.changing),
        memory=private_array((FIRST_SLOT_ROW + len(writer.slots)) * width),
        streams=private_array(4 * width, np.uint64),
        stream=empty_stream(),
        key=stream_key(seed),
        times=times,
        values=np.empty((len(writer.changing), runs, len(times))),
        run_firings=np.empty(runs),
        **{name: private_array(width) for name in ("firings", "start", "end", "steps")},
        **{name: private_array(width, np.int64) for name in ("run", "point")},
    )
    if _run(trial):
        raise ssa.SimulationError("A propensity is negative or not finite.")
    paths = dict(zip(map(program.slots.name, writer.changing), trial.values, strict=True))
    return paths, trial.run_firings, trial.all_steps
