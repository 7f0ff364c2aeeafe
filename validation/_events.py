"""The events of SBML Level 3, applied to many states at once.

A state carries further columns for each event with a delay: when it is due, and the values that it has kept.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sbml_ssa._form.expr import Expr, contains, symbols
from sbml_ssa._form.model import Event
from sbml_ssa._form.states import Chain, Floats, Indices
from sbml_ssa.validation._limits import NoReferenceError

Flags = NDArray[np.bool_]

_LONGEST_CASCADE = 1000
_MOST_ORDERS = 1_000_000


class Outcomes(NamedTuple):
    """Where some states end. Ties of priority give one state several outcomes."""

    origins: Indices
    states: Floats
    shares: Floats

    @classmethod
    def unchanged(cls, states: Floats) -> "Outcomes":
        return cls(np.arange(len(states)), states, np.ones(len(states)))

    def take(self, rows: Flags) -> "Outcomes":
        return Outcomes(self.origins[rows], self.states[rows], self.shares[rows])


def _joined(parts: list[Outcomes]) -> Outcomes:
    return Outcomes(*map(np.concatenate, zip(*parts, strict=True)))


class Events:
    def __init__(self, chain: Chain) -> None:
        self._chain = chain
        self._events = sorted(chain.model._events, key=lambda event: event.delay is None)
        ends = np.cumsum([len(chain.names)] + [1 + len(event.assignments) for event in self._events])
        delayed = sum(event.delay is not None for event in self._events)
        self._due_columns, self._width = ends[:-1], int(ends[delayed])
        self._idle = np.zeros(ends[-1])
        self._idle[self._due_columns] = np.inf
        self.triggers = [chain.model._inline(event.trigger) for event in self._events]
        self.watch_the_state = any(name in chain.columns for name in symbols(*self.triggers))

    def at_start(self) -> Outcomes:
        state = np.concatenate([self._chain.start, self._idle[len(self._chain.start) : self._width]])
        before = np.array([[event.initially_true for event in self._events]], dtype=bool)
        return self._settle(state[None], before, 0.0, time_is_known=True)

    def after_wait(self, states: Floats, since: float, now: float) -> Outcomes:
        """What happens at `now`, given that no trigger has changed between `since` and then."""
        return self._settle(states, self._triggered(states, since), now, time_is_known=True)

    def after_jump(self, before: Floats, after: Floats, since: float) -> Outcomes:
        """What follows firings at any time from `since` until a trigger next changes by itself."""
        if not self.watch_the_state:
            return Outcomes.unchanged(after)
        return self._settle(after, self._triggered(before, since), since, time_is_known=False)

    def next_due(self, states: Floats) -> float:
        return float(states[:, self._due_columns[self._due_columns < self._width]].min(initial=np.inf))

    def _triggered(self, states: Floats, time: float) -> Flags:
        values = [self._chain.evaluate(trigger, states, time) != 0 for trigger in self.triggers]
        return np.array(values, dtype=bool).reshape(len(values), len(states)).T

    def _settle(self, states: Floats, before: Flags, time: float, time_is_known: bool) -> Outcomes:
        if not self._events:
            return Outcomes.unchanged(states)
        idle = np.tile(self._idle[self._width :], (len(states), 1))
        active, settled = Outcomes.unchanged(np.hstack([states, idle])), []
        for _ in range(_LONGEST_CASCADE):
            triggered = self._triggered(active.states, time)
            self._update_queue(active.states, before, triggered, time, time_is_known)
            first = self._first_in_line(active.states, time)
            ties = first.sum(axis=1)
            settled.append(active.take(ties == 0))
            if not ties.any():
                done = _joined(settled)
                return done._replace(states=done.states[:, : self._width])
            if ties.sum() > _MOST_ORDERS:
                raise NoReferenceError("its simultaneous events can happen in too many orders")
            active = active._replace(shares=active.shares / np.maximum(ties, 1))
            active = _joined([self._execute(i, active.take(rows), time) for i, rows in enumerate(first.T)])
            before = np.concatenate([triggered[rows] for rows in first.T])
        raise NoReferenceError("its events set each other off without end")

    def _update_queue(self, states: Floats, was: Flags, now: Flags, time: float, time_is_known: bool) -> None:
        for index, (event, due) in enumerate(zip(self._events, self._due_columns, strict=True)):
            if not event.persistent:
                self._clear(index, states, ~now[:, index])
            rows = now[:, index] & ~was[:, index]
            if not rows.any():
                continue
            if np.isfinite(states[rows, due]).any():
                raise NoReferenceError(f"event '{event.id}' can be triggered again while it waits")
            delay = 0.0 if event.delay is None else self._chain.evaluate(event.delay, states[rows], time)
            if not np.all(delay >= 0):
                raise NoReferenceError(f"the delay of event '{event.id}' can be negative")
            if not time_is_known and (np.any(delay) or self._reads_time(event)):
                raise NoReferenceError(f"event '{event.id}' depends on the very time of a firing")
            states[rows, due] = time + delay
            if event.values_from_trigger_time:
                for column, (_, value) in enumerate(event.assignments, due + 1):
                    states[rows, column] = self._chain.evaluate(value, states[rows], time)

    def _reads_time(self, event: Event) -> bool:
        read: list[Expr | None] = [event.delay, event.priority]
        read += [value for _, value in event.assignments + event.factors]
        return any(each is not None and contains(self._chain.model._inline(each), "time") for each in read)

    def _first_in_line(self, states: Floats, time: float) -> Flags:
        """The events that are due and share the highest priority. Those without one follow, in order."""
        due = states[:, self._due_columns] <= time
        ranked = due & np.array([event.priority is not None for event in self._events])
        priorities = np.full(due.shape, -np.inf)
        for index, event in enumerate(self._events):
            if event.priority is not None and (rows := due[:, index]).any():
                priorities[rows, index] = self._chain.evaluate(event.priority, states[rows], time)
        first = ranked & (priorities == priorities.max(axis=1, keepdims=True))
        return np.where(first.any(axis=1, keepdims=True), first, due & (due.cumsum(axis=1) == 1))

    def _execute(self, index: int, outcomes: Outcomes, time: float) -> Outcomes:
        event, states, chain = self._events[index], outcomes.states, self._chain
        values = {
            name: states[:, column].copy()
            if event.values_from_trigger_time
            else chain.evaluate(value, states, time).copy()
            for column, (name, value) in enumerate(event.assignments, self._due_columns[index] + 1)
        }
        values |= {
            name: values[name] * chain.evaluate(factor, states, time) for name, factor in event.factors
        }
        for name, value in values.items():
            chain.assign(states, name, value)
        self._clear(index, states, slice(None))
        return outcomes

    def _clear(self, index: int, states: Floats, rows: Flags | slice) -> None:
        start = self._due_columns[index]
        columns = slice(start, start + 1 + len(self._events[index].assignments))
        states[rows, columns] = self._idle[columns]
