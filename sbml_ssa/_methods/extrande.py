"""Extrande (Voliotis, Thomas, Grima and Bowsher 2016, doi:10.1371/journal.pcbi.1004923).

Proposals come one after another at a bound on the total rate, which is renewed after every firing and holds
over the look-ahead: the driver's window of time. At a proposal the true rates choose a channel or the extra,
virtual one. Where no rate depends on time the bound is tight, and no proposal is virtual.
"""

import math
from dataclasses import dataclass

from sbml_ssa._compile.program import Program
from sbml_ssa._driver.run import BAD_PROPENSITY, PAUSED, REACHED, WATCHED, Run, fire, may_go_on
from sbml_ssa._methods.base import Engine, Method
from sbml_ssa._methods.thinning import INVALID, VIRTUAL, Rates, needs_window, new_rates, thin, total_bound
from sbml_ssa._native.jit import kernel
from sbml_ssa._native.random import exponential, uniform
from sbml_ssa._native.struct import Struct


class _State(Struct):
    rates: Rates
    bound: float = math.nan  # until it is computed
    virtual_firings: int = 0


@kernel
def _advance(run: Run, state: _State) -> int:
    if run.stale:
        run.stale, state.bound, state.rates.misses = 0, math.nan, 0
    while may_go_on(run):
        run.budget -= state.rates.cost
        if math.isnan(state.bound):
            state.bound = total_bound(run, state.rates)
            if math.isnan(state.bound):
                return BAD_PROPENSITY
        proposal = run.time + exponential(run.stream) / state.bound
        if proposal > run.stop:
            run.time = run.stop
            return REACHED
        run.time = proposal
        channel = thin(run, state.rates, state.bound, uniform(run.stream) * state.bound)
        if channel == INVALID:
            return BAD_PROPENSITY
        if channel == VIRTUAL:
            state.virtual_firings += 1
            if needs_window(state.rates):
                return WATCHED
        else:
            state.bound = math.nan
            if fire(run, channel):
                return WATCHED
    return PAUSED


@dataclass(frozen=True)
class Extrande(Method):
    name = "extrande"
    exact = True
    summary = "thins proposals under a proved bound on the total rate; for rates that depend on time"

    def _prepare(self, program: Program) -> Engine:
        return Engine(_advance, lambda: _State(rates=new_rates(program)), ("virtual_firings",))
