"""Whole distributions from the master equation, by finite state projection.

The projection is a box that follows the probability. What leaves it is collected in one sink a face: their
sum bounds the error (Munsky and Khammash 2006), and the faces that leak too much are moved outward.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from sbml_ssa._form.states import Bounds, Chain, Floats, States, TooManyStatesError, reachable
from sbml_ssa.validation._events import Events, Outcomes
from sbml_ssa.validation._limits import NoReferenceError, Work
from sbml_ssa.validation._propagation import INTEGRATION_ERROR, ConstantRates, VaryingRates
from sbml_ssa.validation._switches import Switches

FULL_WORK = 2e10

_TOLERANCE = 1e-10
_ROUNDING_ERROR = 1e-12
_MOST_STATES = 200_000
_FIRST_MARGIN = 8.0
_JUMP_WORK = 1500
_SEGMENT_WORK = 1e6


@dataclass(frozen=True)
class Distribution:
    states: Floats
    probabilities: Floats
    error: float  # bounds the distance from the truth, in total variation


def solve_master(chain: Chain, times: Floats, work: float = FULL_WORK) -> Iterator[Distribution]:
    """The distribution at each of the ascending `times`, from the model's start at time 0."""
    if chain.model._rate_rules:
        raise NoReferenceError(f"'{next(iter(chain.model._rate_rules))}' follows a rate rule")
    solver = _Solver(chain, float(times[-1]), Work(work))
    allowance = INTEGRATION_ERROR if chain.is_timed else _ROUNDING_ERROR
    for time in times:
        while solver.time < time:
            solver.advance(float(time))
        yield Distribution(solver.states, solver.probabilities, solver.lost + allowance)


class _Projection:
    """The states within `bounds` and the flows among them, good from `time` until the next switch."""

    def __init__(self, solver: "_Solver", bounds: Bounds) -> None:
        chain, events, time = solver.chain, solver.events, solver.time
        self.states = solver.enumerate(bounds)
        rows, size = self.states.rows, len(self.states)
        self.valid_until = min(solver.switches.following(time, rows), events.next_due(rows))
        jumps = chain.jumps(rows)
        origins, ends, shares = events.after_jump(rows[jumps.sources], jumps.targets, time)
        channels, sources, targets = jumps.channels[origins], jumps.sources[origins], self.states.find(ends)

        outside = ends[targets < 0, : len(chain.names)]
        overshoots = np.hstack([bounds[0] - outside, outside - bounds[1]])
        self.overshoots = overshoots.max(axis=0, initial=0).reshape(2, -1)
        if len(outside):
            targets[targets < 0] = size + overshoots.argmax(axis=1)
        shares = shares * (targets != sources)

        def flows(amounts: Floats, columns: np.ndarray, width: int) -> sparse.csr_array:
            where = (np.concatenate([targets, sources]), np.tile(columns, 2))
            return sparse.csr_array((np.concatenate([amounts, -amounts]), where), shape=(self.size, width))

        self.size = size + 2 * len(chain.names)
        self.propagate: ConstantRates | VaryingRates
        if chain.is_timed:
            by_channel = flows(shares, channels * size + sources, len(chain.laws) * size)
            self.propagate = VaryingRates(
                by_channel, lambda now: chain.propensities(rows, now), solver.switches.peaks, solver.work
            )
        else:
            rates = chain.propensities(rows)[channels, sources]
            self.propagate = ConstantRates(flows(shares * rates, sources, self.size), solver.work)


class _Solver:
    def __init__(self, chain: Chain, end: float, work: Work) -> None:
        self.chain, self.work, self._end = chain, work, end
        self.events = Events(chain)
        self.switches = Switches(chain, self.events.triggers, end, work)
        self.time = self.lost = 0.0
        self._margins = np.full((2, len(chain.names)), _FIRST_MARGIN)
        self._projection: _Projection | None = None
        self.probabilities = np.ones(1)
        self._adopt(self.events.at_start())

    def advance(self, target: float) -> None:
        """Go to `target` or the next switch, or else widen the projection for another try."""
        self.work.spend(_SEGMENT_WORK)
        is_new = self._projection is None
        projection = self._projection = self._projection or self._project()
        size, stop = len(projection.states), min(target, projection.valid_until)
        start = np.zeros(projection.size)
        start[: len(self.probabilities)] = self.probabilities
        result = projection.propagate(start, self.time, stop)
        leaks = result[size:].reshape(2, -1)
        allowed = _TOLERANCE * max((stop - self.time) / self._end, 1e-3)
        if leaks.sum() > allowed:
            wider = np.maximum(self._margins * (2 if is_new else 1.25), self._margins + projection.overshoots)
            self._margins = np.where(leaks > allowed / leaks.size, np.ceil(wider), self._margins)
            self._projection = None
            return
        self.states, self.probabilities = projection.states.rows, result[:size]
        self.lost += leaks.sum()
        if stop == projection.valid_until:
            self._prune()
            self._adopt(self.events.after_wait(self.states, self.time, stop))
        self.time = stop

    def enumerate(self, bounds: Bounds) -> States:
        """The present states, in their order, then those within reach."""

        def after_jump(before: Floats, after: Floats) -> Floats:
            self.work.spend(_SEGMENT_WORK)
            return self.events.after_jump(before, after, self.time).states

        state_work = _JUMP_WORK * max(len(self.chain.laws), 1)
        limit = int(min(_MOST_STATES, self.work.left / state_work / 10))
        try:
            hook = after_jump if self.events.watch_the_state else None
            states = reachable(self.chain, self.states, bounds, limit, hook)
        except TooManyStatesError:
            raise NoReferenceError(f"it needs more than {limit:,} states") from None
        self.work.spend(state_work * len(states))
        return states

    def _project(self) -> _Projection:
        self._prune()
        variables = self.states[:, : len(self.chain.names)]
        if not np.isfinite(variables).all():
            raise NoReferenceError("one of its variables can be infinite or not a number")
        below, above = self._margins
        return _Projection(self, (variables.min(axis=0) - below, variables.max(axis=0) + above))

    def _prune(self) -> None:
        order = np.argsort(self.probabilities)
        dropped = order[np.cumsum(self.probabilities[order]) < _TOLERANCE / 200]
        self.lost += self.probabilities[dropped].sum()
        self.states = np.delete(self.states, dropped, axis=0)
        self.probabilities = np.delete(self.probabilities, dropped)

    def _adopt(self, outcomes: Outcomes) -> None:
        distinct = States(outcomes.states)
        weights = self.probabilities[outcomes.origins] * outcomes.shares
        self.probabilities = np.bincount(distinct.find(outcomes.states), weights).astype(float)
        self.states = distinct.rows
        self._projection = None
