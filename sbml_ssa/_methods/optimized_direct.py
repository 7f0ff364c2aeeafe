"""The optimised direct method of Cao, Li and Petzold (2004, doi:10.1063/1.1778376).

It updates only the propensities that a firing affects, and searches the busiest channels first. It wins where
a few channels of many make most firings.
"""

import math
from dataclasses import dataclass

from sbml_ssa._compile.program import Program
from sbml_ssa._driver.run import BAD_PROPENSITY, PAUSED, REACHED, Run, fire, may_go_on, outcome
from sbml_ssa._methods.base import Engine, Method
from sbml_ssa._methods.search_list import SearchList, refill, search, search_list_maker, update
from sbml_ssa._native.jit import kernel
from sbml_ssa._native.random import exponential, uniform
from sbml_ssa._native.struct import Struct


class _State(Struct):
    table: SearchList
    next_time: float = math.nan
    search_depth: int = 0


@kernel
def _advance(run: Run, state: _State) -> int:
    table = state.table
    if run.stale:
        if not refill(table, run):
            return BAD_PROPENSITY
        run.stale, state.next_time = 0, math.nan
    while may_go_on(run):
        if math.isnan(state.next_time):
            state.next_time = run.time + exponential(run.stream) / table.total
        if state.next_time > run.stop:
            run.time = run.stop
            return REACHED
        run.time, state.next_time = state.next_time, math.nan
        place = -1
        while place < 0:
            place, _ = search(table, uniform(run.stream) * table.total)
        state.search_depth += place + 1
        is_watched = fire(run, table.channels[place])
        is_valid = update(table, run, place)
        if is_watched or not is_valid:
            return outcome(run, is_watched, is_valid)
    return PAUSED


@dataclass(frozen=True)
class OptimizedDirect(Method):
    name = "optimized-direct"
    exact = True
    summary = "the direct method with a dependency graph, searching the busiest channels first"

    def _prepare(self, program: Program) -> Engine:
        new_table = search_list_maker(program)
        return Engine(_advance, lambda: _State(table=new_table()), ("search_depth",))
