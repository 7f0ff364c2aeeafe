"""Chooses an exact method by the work that the rate equations foresee, never by a clock.

The costs below are nanoseconds, measured once on one machine by benchmarks/auto.py. They are constants, so
the choice is the same on every machine. Only their ratios matter.
"""

from __future__ import annotations

import math
from functools import cache
from typing import TYPE_CHECKING

from sbml_ssa._choice.forecast import Forecast, forecast_of, window_cost
from sbml_ssa._compile.lanes import fits_lanes
from sbml_ssa._compile.network import FIRST_SHAPE, ROW
from sbml_ssa._compile.program import Program
from sbml_ssa._methods.base import Method
from sbml_ssa._methods.registry import METHODS

if TYPE_CHECKING:
    from sbml_ssa._ensemble.request import Request

_FASTEST_FIRING, _LEAP_UNIT = 13.0, 20.0
_MOST_SEARCHED_CHANNELS, _MOST_HEAPED_CHANNELS = 128, 4096
_CLEAR_GAIN = 1.1  # that another method must promise over direct
_LEAST_SAVING = 1e6  # a run, before the number of runs may decide
_SHORT_RUN = 2e4  # of direct: no other method can save enough to make up for loading it


def choose(request: Request) -> Method:
    program = request.program
    costs = program.kept(_Costs, lambda: _Costs(program))
    return _named(_best(request, costs) if costs.has_firings else "direct")


@cache
def _named(name: str) -> Method:
    return METHODS[name]()


def _best(request: Request, costs: _Costs) -> str:
    forecast = forecast_of(request)
    alone, in_lanes = forecast.firings * costs.direct_alone, forecast.firings * costs.direct_in_lanes
    if costs.fits_lanes and not alone > _SHORT_RUN:
        return "direct"
    rivals = costs.of_rivals(forecast, 0 if request.keep == "firings" else len(request.times))
    rival = min(rivals, key=rivals.__getitem__)
    if not costs.fits_lanes:
        return rival
    # Lanes that have no run are idle. Nothing else here depends on the number of runs.
    direct = max(in_lanes, alone / request.runs) if alone - rivals[rival] > _LEAST_SAVING else in_lanes
    return rival if _CLEAR_GAIN * rivals[rival] < direct else "direct"


class _Costs:
    def __init__(self, program: Program) -> None:
        network = program.bare_network
        self._channels = channels = network.channels
        self._general = int((network.rows.reshape(-1, ROW)[:channels, -1] >= FIRST_SHAPE).sum())
        self.has_firings = len(network.change_slot) > 0
        self.fits_lanes = fits_lanes(program)
        self.direct_alone = 7.0 + 0.9 * channels + self._general
        self.direct_in_lanes = 0.6 + 0.17 * channels + 0.3 * self._general

    def of_rivals(self, forecast: Forecast, outputs: int) -> dict[str, float]:
        """Of a run by each method that may beat direct. With no `outputs` every firing is recorded."""
        channels, general = self._channels, self._general / self._channels
        restarts = forecast.stops * (3.0 + 5.0 * general) * channels
        updating = 25.0 * forecast.firings + 11.0 * forecast.updates + restarts
        rejection = (_FASTEST_FIRING + 15.0 * general) * forecast.firings + 80.0 * forecast.churn
        costs = {
            self._updating_method(): updating,
            "rejection": rejection + 3 * restarts + 300 * forecast.stops,
        }
        if outputs and forecast.singles < forecast.firings:
            windows = forecast.windows + outputs + forecast.stops
            single = max(min(costs.values()) / forecast.firings, 25.0)
            costs["window-leap"] = single * forecast.singles + _LEAP_UNIT * window_cost(channels) * windows
        return {name: math.inf if math.isnan(cost) else cost for name, cost in costs.items()}

    def _updating_method(self) -> str:
        """The best of those that compute anew what each firing affects."""
        if self._channels <= _MOST_SEARCHED_CHANNELS:
            return "optimized-direct"
        return "next-reaction" if self._channels <= _MOST_HEAPED_CHANNELS else "hashing-leaping"
