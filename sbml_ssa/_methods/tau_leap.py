"""Approximate: tau-leaping with the step of Cao, Gillespie and Petzold (2006, doi:10.1063/1.2159468).

Rates are frozen for a step, in which each channel fires a Poisson number of times. The cost hardly depends on
the population, so it wins at large counts wherever an error in the mean of about epsilon is acceptable. That
error does not shrink with the population, while the noise does.
"""

from dataclasses import dataclass

from sbml_ssa._compile.program import Program
from sbml_ssa._driver.run import BAD_PROPENSITY, REACHED, Run
from sbml_ssa._methods.base import Engine, Method
from sbml_ssa._methods.leap_box import arrive, end_of_step, first_candidate, survey
from sbml_ssa._methods.leap_estimates import FEWEST_FIRINGS, Estimate, choose_step, new_estimate, try_counts
from sbml_ssa._methods.leap_pace import DECLINED, Pace, leap_engine
from sbml_ssa._native.jit import kernel
from sbml_ssa._native.samplers import poisson
from sbml_ssa._numbers import check_positive


@kernel
def _leap(run: Run, pace: Pace, estimate: Estimate) -> int:
    box = estimate.box
    if not survey(run, box):
        return BAD_PROPENSITY
    if box.total == 0 or run.time == run.stop:
        run.time = run.stop
        return REACHED
    step = min(choose_step(run, estimate), run.stop - run.time)
    while step * box.upper_total >= FEWEST_FIRINGS and run.time + step > run.time:
        candidate = first_candidate(run, box.apart_total)
        end = min(end_of_step(run, step), candidate)
        for channel in range(run.network.channels):
            estimate.counts[channel] = poisson(run.stream, box.upper[channel] * (end - run.time))
        if try_counts(run, estimate):
            return arrive(run, box, end, candidate)
        pace.rejections += 1
        step /= 2
    return DECLINED


@dataclass(frozen=True)
class TauLeap(Method):
    """Approximate. epsilon: the share by which a rate may change within a step."""

    name = "tau-leap"
    exact = False
    summary = "approximate: Poisson leaps with frozen rates"

    epsilon: float = 0.03

    def __post_init__(self) -> None:
        check_positive("epsilon", self.epsilon, below=1)

    def _prepare(self, program: Program) -> Engine:
        return leap_engine(
            program, _leap, lambda: new_estimate(program, self.epsilon), ("rejections",), False
        )
