"""Uniformised runs whose number of steps is drawn within a stratum.

The stratum and the rate reach the kernel as variables of the model, so that one engine serves all calls.
"""

import dataclasses
import math
from dataclasses import dataclass

from sbml_ssa._compile.program import Program
from sbml_ssa._driver.run import NEW_RUN, Run
from sbml_ssa._form.expr import ZERO
from sbml_ssa._form.model import Model
from sbml_ssa._methods.base import Engine, Method
from sbml_ssa._methods.stretches import NO_POOL, Stretches, advance
from sbml_ssa._methods.uniformized import Uniformized
from sbml_ssa._native.calls import call_int
from sbml_ssa._native.jit import kernel, routine
from sbml_ssa._native.random import exponential
from sbml_ssa._native.samplers import below, log_poisson, poisson
from sbml_ssa._native.struct import Struct, Words

SETTINGS = RATE, END, FEWEST, MOST = tuple(f"stratum({name})" for name in ("rate", "end", "fewest", "most"))
PEAK = "stratum(peak)"  # the highest bound on the total propensity that the run has met


def with_settings(model: Model) -> Model:
    if "stratified" not in model._derived:
        initial = {**model._initial, **dict.fromkeys((*SETTINGS, PEAK), ZERO)}
        model._derived["stratified"] = dataclasses.replace(model, _initial=initial)
    return model._derived["stratified"]


class _State(Struct):
    stretches: Stretches
    advance: int  # an address
    rate: int  # slots
    end: int
    fewest: int
    most: int
    peak: int
    breached_runs: int = 0


@routine
def _truncated_poisson(stream: Words, mean: float, fewest: float, most: float) -> int:
    """By rejection: in a tail from the Poisson law itself, and elsewhere from a uniform one."""
    while fewest == 0 or most == math.inf:
        count = poisson(stream, mean)
        if fewest <= count <= most:
            return count
    highest = log_poisson(min(max(float(math.floor(mean)), fewest), most), mean)
    while True:
        count = int(fewest) + below(stream, int(most - fewest) + 1)
        if exponential(stream) >= highest - log_poisson(float(count), mean):
            return count


@kernel
def _advance(run: Run, state: _State) -> int:
    stretches, x = state.stretches, run.x
    if run.stale == NEW_RUN:
        stretches.usual_rate, stretches.horizon, stretches.peak = x[state.rate], x[state.end], 0.0
        mean = x[state.rate] * (x[state.end] - run.time)
        stretches.pool = _truncated_poisson(run.stream, mean, x[state.fewest], x[state.most])
    had_pool = stretches.pool != NO_POOL
    status = call_int(state.advance, (run, stretches))
    state.breached_runs += had_pool and stretches.pool == NO_POOL
    x[state.peak] = stretches.peak
    return status


@dataclass(frozen=True)
class Conditioned(Method):
    """For a model `with_settings`, and one output, at the end."""

    name = Uniformized.name
    exact = False  # only the weighted mixture of the strata has the model's law
    summary = "uniformisation within one stratum"

    def _prepare(self, program: Program) -> Engine:
        rate, end, fewest, most, peak = map(program.slots.of, (*SETTINGS, PEAK))

        def new_state() -> _State:
            return _State(
                stretches=Uniformized()._new_state(program),
                advance=advance.address,
                rate=rate,
                end=end,
                fewest=fewest,
                most=most,
                peak=peak,
            )

        return Engine(_advance, new_state, ("breached_runs",))
