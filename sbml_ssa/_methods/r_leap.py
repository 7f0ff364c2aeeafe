"""Approximate: R-leaping (Auger, Chatelain and Koumoutsakos 2006, doi:10.1063/1.2218339).

Rates are frozen for L firings, which a multinomial shares among the channels and which take a gamma time. L
is what the step of `tau-leap` is expected to hold, so the two cost and err alike. A leap that would pass an
output is cut there.
"""

from dataclasses import dataclass

import numpy as np

from sbml_ssa._compile.program import Program
from sbml_ssa._driver.run import BAD_PROPENSITY, PAUSED, REACHED, Run
from sbml_ssa._methods.base import Engine, Method
from sbml_ssa._methods.leap_box import arrive, first_candidate, survey
from sbml_ssa._methods.leap_estimates import FEWEST_FIRINGS, Estimate, choose_step, new_estimate, try_counts
from sbml_ssa._methods.leap_pace import DECLINED, Pace, leap_engine
from sbml_ssa._native.jit import kernel
from sbml_ssa._native.samplers import binomial, gamma, multinomial
from sbml_ssa._numbers import check_positive


@kernel
def _leap(run: Run, pace: Pace, estimate: Estimate) -> int:
    box = estimate.box
    if not survey(run, box):
        return BAD_PROPENSITY
    if box.total == 0 or run.time == run.stop:
        run.time = run.stop
        return REACHED
    length = np.floor(choose_step(run, estimate) * box.upper_total)
    while min(length, (run.stop - run.time) * box.upper_total) >= FEWEST_FIRINGS:
        duration = gamma(run.stream, length) / box.upper_total
        candidate = first_candidate(run, box.apart_total)
        horizon, firings = min(candidate, run.stop), int(length)
        is_cut = run.time + duration > horizon
        if is_cut:
            firings = binomial(run.stream, firings - 1, min(1.0, (horizon - run.time) / duration))
        multinomial(run.stream, firings, box.upper, estimate.counts)
        if try_counts(run, estimate):
            if is_cut:
                return arrive(run, box, horizon, candidate)
            run.time += duration
            return PAUSED
        pace.rejections += 1
        length = np.floor(length / 2)
    return DECLINED


@dataclass(frozen=True)
class RLeap(Method):
    """Approximate. epsilon: the share by which a rate may change within a leap."""

    name = "r-leap"
    exact = False
    summary = "approximate: leaps of L firings with frozen rates"

    epsilon: float = 0.03

    def __post_init__(self) -> None:
        check_positive("epsilon", self.epsilon, below=1)

    def _prepare(self, program: Program) -> Engine:
        return leap_engine(
            program, _leap, lambda: new_estimate(program, self.epsilon), ("rejections",), False
        )
