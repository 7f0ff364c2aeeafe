"""Carries out the runs of each stratum, and those that find a rate."""

import dataclasses
import math
from collections.abc import Callable, Mapping

import numpy as np

from sbml_ssa._driver.course import UNLIMITED
from sbml_ssa._ensemble.harvest import Harvest
from sbml_ssa._ensemble.local import collect
from sbml_ssa._ensemble.moments import Moments
from sbml_ssa._ensemble.request import Request
from sbml_ssa._errors import SimulationError, listing
from sbml_ssa._form.evaluate import evaluate
from sbml_ssa._form.expr import Expr, symbols
from sbml_ssa._methods.stretches import MOST_STEPS
from sbml_ssa._native.struct import Floats
from sbml_ssa._stratified.conditioned import PEAK, SETTINGS, Conditioned
from sbml_ssa._stratified.strata import Stratum

_VALUES_A_BATCH = 2**20
_RUNS_A_PILOT, _FEWEST_PILOTS, _MOST_PILOTS = 64, 4, 256
_BOUNDED_SHARE = 0.75  # of the runs; a lower rate reduces the variance more, until many runs breach it
_TIMED_STEPS_A_FIRING = 4
_SMALLEST, _LARGEST = 1e-140, 1e140  # values whose squares can be summed


class Sampler:
    """Every run has a stream of its own, so that the strata and the pilot runs are independent.

    The request's model is one `with_settings`.
    """

    def __init__(
        self, request: Request, formulas: Mapping[str, Expr], threads: int, report: Callable[[float], None]
    ) -> None:
        self._formulas, self._threads, self._report = formulas, threads, report
        self._runs, self._done = request.runs, 0
        self._end = float(request.times[-1])
        self._request = dataclasses.replace(
            request,
            method=Conditioned(),
            select=(PEAK, *symbols(*formulas.values())),
            given=(*request.given, *SETTINGS),
            runs_a_row=UNLIMITED,
        )
        self._largest = np.zeros(len(formulas))
        self.breached_runs = 0

    def find_rate(self) -> float:
        """One that most runs stay under. These pilot runs would bias the estimate, so it leaves them out."""
        count = min(max(self._runs // _RUNS_A_PILOT, _FEWEST_PILOTS), _MOST_PILOTS)
        pilots = range(2 * self._runs, 2 * self._runs + count)  # past all the strata's runs
        harvest, state = self._collect(0.0, Stratum(0, math.inf, 1.0, count), pilots, lambda _: None)
        rate = float(np.quantile(state[PEAK], _BOUNDED_SHARE, method="higher"))
        most_steps, span = MOST_STEPS / 2, self._end - self._request.start
        if self._request.program.timed:  # virtual steps are then taken one by one
            most_steps = _TIMED_STEPS_A_FIRING * (1 + harvest.ledger.entries()["firings"].mean())
        return rate if rate * span <= most_steps else most_steps / span

    def sample(self, rate: float, stratum: Stratum) -> tuple[Floats, Floats]:
        """The mean and the sample variance of each formula."""
        moments = Moments(len(self._formulas), range(1), 1)
        width = len(self._request.varying_slots()) + len(self._request.select) + len(self._formulas)
        size = max(_VALUES_A_BATCH // width, 4 * self._threads)
        runs = range(self._done, self._done + stratum.runs)
        for first in range(0, len(runs), size):
            batch = runs[first : first + size]
            harvest, state = self._collect(rate, stratum, batch, lambda n: self._report(self._done + n))
            moments.add(self._values(state)[:, :, None], 0, len(batch))
            self.breached_runs += harvest.statistics["breached_runs"]
            self._done += len(batch)
        means, squares = moments.centred()
        return means.ravel(), squares.ravel() / (stratum.runs - 1)

    def check_sizes(self) -> None:
        """Once all strata are sampled."""
        for text, size in zip(self._formulas, self._largest, strict=True):
            if size and not _SMALLEST < size < _LARGEST:
                raise SimulationError(
                    f"The size of '{text}' is at most {size:g}, so its variance cannot be a float. "
                    "Multiply it by a constant that brings it nearer to 1."
                )

    def _collect(
        self, rate: float, stratum: Stratum, runs: range, report: Callable[[float], None]
    ) -> tuple[Harvest, dict[str, Floats]]:
        table = np.array([[*self._request.table[0], rate, self._end, stratum.fewest, stratum.most]])
        harvest = collect(dataclasses.replace(self._request, table=table), runs, self._threads, report)
        assert harvest.paths is not None
        return harvest, dict(zip(self._request.select, harvest.paths[:, :, 0], strict=True))

    def _values(self, state: dict[str, Floats]) -> Floats:
        values = np.empty((len(self._formulas), len(state[PEAK])))
        for row, (text, formula) in zip(values, self._formulas.items(), strict=True):
            row[:] = evaluate(formula, state, self._end)
            for run in np.flatnonzero(~np.isfinite(row))[:1]:
                where = listing(f"{name} = {state[name][run]:.10g}" for name in symbols(formula))
                raise SimulationError(
                    f"'{text}' is {row[run]:g} at the end of a run{where and ', where '}{where}, so it has "
                    "no mean. Give it a finite value there, with if(condition, value, otherwise)."
                )
        self._largest = np.maximum(self._largest, np.abs(values).max(axis=1))
        return values
