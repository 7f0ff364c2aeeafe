"""Whether a second thread would speed up one trajectory of hier-leap. It needs Linux and two idle cores.

The trial is made of hier-leap's own stages, and favours threads: the helper spins rather than sleeps, and no
leap is rejected or replayed. So it times leaps but does not simulate.
"""

import os
import threading
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from _timing import print_machine, print_table
from numba import types
from numba.extending import intrinsic

import sbml_ssa as ssa
from sbml_ssa._compile.program import program_of
from sbml_ssa._driver.run import Run, add_changes
from sbml_ssa._methods.hier_draws import Draws, bound_block, draw_block, new_draws, share_out
from sbml_ssa._methods.hier_leap import _State, _tidy
from sbml_ssa._methods.leap_proposal import Proposal, new_proposal
from sbml_ssa._native.jit import kernel, routine
from sbml_ssa._native.random import Stream, stream_key
from sbml_ssa._native.struct import Ints, Struct, private_array
from sbml_ssa.test_suites import orendorff

FIRINGS, ROUNDS = 3000, 100  # short, so that some rounds have both cores to themselves
CORES = sorted(os.sched_getaffinity(0))


class Helper(Struct):
    run: Run
    draws: Draws
    proposal: Proposal
    asked: Ints
    done: Ints


@intrinsic
def read(typing_context: Any, counter: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load_atomic(builder.extract_value(args[0], 0), "acquire", 8)

    return types.int64(counter), emit


@intrinsic
def write(typing_context: Any, counter: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store_atomic(args[1], builder.extract_value(args[0], 0), "release", 8)
        return context.get_dummy_value()

    return types.none(counter, types.int64), emit


@routine
def draw_blocks(run: Run, state: _State, draws: Draws, proposal: Proposal, first: int, last: int) -> None:
    proposal.size = 0
    for each in range(first, last):
        block = state.draws.occupied[each]
        total = bound_block(run, state.ceilings, draws, block)
        draw_block(run, state.ceilings.blocks, draws, proposal, block, total)


@routine
def make_firings(run: Run, proposal: Proposal) -> None:
    for entry in range(proposal.size):
        add_changes(run.network, run.x, proposal.channels[entry], float(proposal.counts[entry]))


@kernel
def lead(run: Run, state: _State, helper: Helper, length: int, leaps: int, threads: int) -> None:
    for leap in range(1, leaps + 1):
        share_out(run, state.ceilings, state.draws, length)
        if threads == 2:
            write(helper.asked, leap)
        draw_blocks(run, state, state.draws, state.proposal, 0, state.draws.size // threads)
        if threads == 2:
            while read(helper.done) < leap:
                pass
            make_firings(run, helper.proposal)
        make_firings(run, state.proposal)
        _tidy(run, state, False)


@kernel
def assist(state: _State, helper: Helper, leaps: int) -> None:
    write(helper.done, 0)
    for leap in range(1, leaps + 1):
        while read(helper.asked) < leap:
            pass
        size = state.draws.size
        draw_blocks(helper.run, state, helper.draws, helper.proposal, size // 2, size)
        write(helper.done, leap)


def trial(side: int, length: int) -> list[object]:
    model, method = orendorff.willamowski_rossler_grid((side, side)), ssa.HierLeap(length or None)
    result = ssa.simulate(model, 1e-4 / side**2, 2, method=method, seed=1, threads=1)
    program = program_of(model)
    worker = program.kept(("idle", method, 1), list)[0]
    run, state = worker.courses[0].run, worker._state.leap_state
    accepted = result.statistics["leaps"] / (result.statistics["leaps"] + result.statistics["rejections"])
    used = round(result.firings[0] / result.statistics["leaps"])
    draws, stream = new_draws(program, state.ceilings.blocks), stream_key(2)
    draws.shares, draws.gained, draws.lost = state.draws.shares, state.draws.gained, state.draws.lost
    helper = Helper(
        run=Run(network=run.network, x=run.x, stream=stream, source=Stream(words=stream)),
        draws=draws,
        proposal=new_proposal(program),
        **{name: private_array(1, np.int64) for name in ("asked", "done")},
    )
    start, leaps = run.x.copy(), FIRINGS // used
    # The bounds within a block are clipped to this box, which the trial never renews.
    state.ceilings.box.low[1:], state.ceilings.box.high[1:] = 0, np.inf

    def seconds(threads: int) -> float:
        run.x[:], helper.asked[0], helper.done[0] = start, 0, -1
        second = threading.Thread(target=assist, args=(state, helper, leaps * (threads - 1)))
        os.sched_setaffinity(0, CORES[1:2])  # a new thread starts on its parent's cores
        second.start()
        os.sched_setaffinity(0, CORES[:1])
        while helper.done[0] < 0:
            time.sleep(0)
        began = time.perf_counter()
        lead(run, state, helper, used, leaps, threads)
        spent = time.perf_counter() - began
        second.join()
        return spent

    one, two = 1e9 * np.min([(seconds(1), seconds(2)) for _ in range(ROUNDS)], 0) / (leaps * used * accepted)
    label = used if length else f"{used} (automatic)"
    return [f"{side * side:,}", label, f"{accepted:.0%}", f"{one:.0f}", f"{two:.0f}", f"{one / two:.2f}"]


def rows() -> Iterator[list[object]]:
    for side in (4, 20, 93):
        for length in (0, 200):
            yield trial(side, length)


if __name__ == "__main__":
    print_machine()
    print_table(["Cells", "L", "Accepted", "ns a firing: one thread", "Two", "Speed-up"], rows())
