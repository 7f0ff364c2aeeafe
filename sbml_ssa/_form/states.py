"""A model's channels as a Markov chain on explicit states, by the plain evaluator.

A state is a row of floats, with a column for each of `Chain.names`. Further columns are carried along.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sbml_ssa._errors import ModelError, listing
from sbml_ssa._form.evaluate import evaluate
from sbml_ssa._form.expr import ONE, Expr, contains
from sbml_ssa._form.initial import initial_values
from sbml_ssa._form.model import Model, nearest_count

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Bounds = tuple[Floats, Floats]  # the lowest and highest value of each of `Chain.names`, inclusive

_ROWS_A_ROUND = 1024  # fewer rows than this cost no more time than one
_NUMBERS_A_ROUND = 2**21


class TooManyStatesError(ModelError):
    """More states can be reached than the limit allows."""


class Jumps(NamedTuple):
    """The jumps that can leave some states."""

    channels: Indices
    sources: Indices  # rows of those states
    targets: Floats


class Chain:
    """The variables that channels and events change, and the rates and targets of the channels."""

    def __init__(self, model: Model, values: Mapping[str, float] | None = None) -> None:
        if model._variable_arrays or model._channel_arrays:
            raise ModelError("The states of a model with arrays cannot be listed. Write out a small one.")
        self.model = model
        self.initial = initial_values(model, values)
        setters = [each.assignments for each in model._channels] + [e.assignments for e in model._events]
        changed = model._counted | {name for assignments in setters for name, _ in assignments}
        self.names = tuple(name for name in self.initial if name in changed)
        self.columns = {name: column for column, name in enumerate(self.names)}
        self.start: Floats = np.array([self.initial[name] for name in self.names])
        self.laws = [model._inline(channel.law) for channel in model._channels]
        self.is_timed = any(contains(law, "time") for law in self.laws)
        self._timeless_laws = [_timeless_factor(law) for law in self.laws]
        self._changes = [[(self.columns[n], by) for n, by in c.changes] for c in model._channels]

    def values(self, states: Floats) -> dict[str, Any]:
        """Every stored variable, as `evaluate` takes them."""
        return {**self.initial, **{name: states[:, column] for name, column in self.columns.items()}}

    def evaluate(self, expression: Expr, states: Floats, time: float = 0.0) -> Floats:
        """One value a state. The expression may read rules."""
        found = evaluate(self.model._inline(expression), self.values(states), time)
        return np.broadcast_to(np.asarray(found, dtype=float), len(states))

    def propensities(self, states: Floats, time: float = 0.0) -> Floats:
        """The rates, (channels, states): each law, or 0 where firing would take a count below zero."""
        rates = self._floored(self.laws, states, time)
        bad = ~((rates >= 0) & (rates < np.inf))
        if bad.any():
            channel, row = np.argwhere(bad)[0]
            state = listing(f"{name} = {states[row, column]:g}" for name, column in self.columns.items())
            raise ModelError(
                f"The law of reaction '{self.model._channels[channel].reaction}' is {rates[channel, row]:g} "
                f"at time {time:g} in the state {state}. Make it finite and never negative."
            )
        return rates

    def jumps(self, states: Floats, repeats: int = 1) -> Jumps:
        """Each jump whose rate can be positive at some time, and where firing on `repeats` times leads."""
        found = [(np.empty(0, np.intp), np.empty(0, np.intp), states[:0])]
        for channel, is_open in enumerate(self._floored(self._timeless_laws, states, 0.0) != 0):
            sources = np.flatnonzero(is_open)
            if repeats > 1 and not self.model._channels[channel].assignments:
                sources, targets = self._repeat(channel, states, sources, repeats)
            else:
                targets = self._fire(channel, states[sources])
            found.append((np.full(len(sources), channel), sources, targets))
        return Jumps(*map(np.concatenate, zip(*found, strict=True)))

    def assign(self, states: Floats, name: str, value: Floats) -> None:
        """Set a variable in place, rounded if it is a count."""
        if name in self.model._counted:
            value = nearest_count(value)
            if not (value >= 0).all():
                raise ModelError(f"Species '{name}' can be set to {value.min():g}. Keep it at 0 or more.")
        states[:, self.columns[name]] = value

    def _floored(self, laws: list[Expr], states: Floats, time: float) -> Floats:
        values = self.values(states)
        memo: dict[Expr, Any] = {}
        rates = np.empty((len(laws), len(states)))
        for channel, law in enumerate(laws):
            rates[channel] = evaluate(law, values, time, memo)
            rates[channel, self._is_blocked(channel, states)] = 0.0
        return rates

    def _is_blocked(self, channel: int, states: Floats) -> NDArray[np.bool_]:
        blocked = np.zeros(len(states), bool)
        for column, change in self._changes[channel]:
            if change < 0:
                blocked |= states[:, column] < -change
        return blocked

    def _fire(self, channel: int, states: Floats) -> Floats:
        targets = states.copy()
        for column, change in self._changes[channel]:
            targets[:, column] += change
        for name, value in self.model._channels[channel].assignments:
            if contains(self.model._inline(value), "time"):
                raise ModelError(f"A firing sets '{name}' from the time, so its values cannot be listed.")
            self.assign(targets, name, self.evaluate(value, states))
        return targets

    def _repeat(self, channel: int, states: Floats, sources: Indices, repeats: int) -> tuple[Indices, Floats]:
        step = self._fire(channel, np.zeros((1, states.shape[1])))
        before = (states[sources, None] + np.arange(repeats)[:, None] * step).reshape(-1, states.shape[1])
        is_open = self.evaluate(self._timeless_laws[channel], before) != 0
        is_open &= ~self._is_blocked(channel, before)
        reached = np.logical_and.accumulate(is_open.reshape(-1, repeats), axis=1).ravel()
        return np.repeat(sources, repeats)[reached], before[reached] + step


def _timeless_factor(law: Expr) -> Expr:
    """A factor of `law` that does not read the time. Where it is 0, so is the law at all times."""
    factor, pending = ONE, [law]
    while pending:
        each = pending.pop()
        if not contains(each, "time"):
            factor = each if factor is ONE else factor * each
        elif each.op in ("mul", "div"):
            pending += each.args if each.op == "mul" else each.args[:1]
    return factor


class States:
    """Distinct states, numbered in the order in which they were added."""

    def __init__(self, rows: Floats) -> None:
        self._numbers: dict[bytes, int] = {}
        self._blocks = [rows[:0]]
        self.add(rows)

    def __len__(self) -> int:
        return len(self._numbers)

    @property
    def rows(self) -> Floats:
        if len(self._blocks) > 1:
            self._blocks = [np.concatenate(self._blocks)]
        return self._blocks[0]

    def add(self, rows: Floats) -> Floats:
        """Add these, and return those that were new."""
        new = {key: row for row, key in enumerate(_keys(rows)) if key not in self._numbers}
        self._numbers.update(zip(new, range(len(self), len(self) + len(new)), strict=True))
        self._blocks.append(rows[list(new.values())])
        return self._blocks[-1]

    def find(self, rows: Floats) -> Indices:
        """The number of each, or -1."""
        return np.array([self._numbers.get(key, -1) for key in _keys(rows)], dtype=np.intp)


def _keys(rows: Floats) -> Iterable[bytes]:
    if not rows.size:
        return [b""] * len(rows)
    plain = np.ascontiguousarray(rows + 0.0)  # adding 0 turns -0 into 0
    return plain.view(f"V{plain.itemsize * plain.shape[1]}").ravel().tolist()


def within(states: Floats, bounds: Bounds) -> NDArray[np.bool_]:
    bounded = states[:, : len(bounds[0])]
    return np.asarray(((bounded >= bounds[0]) & (bounded <= bounds[1])).all(axis=1))


def reachable(
    chain: Chain,
    starts: Floats | None = None,
    bounds: Bounds | None = None,
    limit: int = 200_000,
    after_jump: Callable[[Floats, Floats], Floats] | None = None,
) -> States:
    """`starts` (default: the model's start), then all that they lead to without leaving `bounds`.

    `after_jump(before, after)` gives the states in which jumps really end, for a caller that applies events.
    The work before a TooManyStatesError is in proportion to `limit`.
    """
    states = States(chain.start[None] if starts is None else np.atleast_2d(starts).astype(float))
    channels = max(len(chain.laws), 1)
    batch = max(_NUMBERS_A_ROUND // (channels * max(states.rows.shape[1], 1)), 1)
    frontier = states.rows
    while len(frontier):
        sources, frontier = frontier[:batch], frontier[batch:]
        # A chain that is long and thin would otherwise take a round for each state.
        repeats = 1 if after_jump else max(min(_ROWS_A_ROUND // channels, batch) // len(sources), 1)
        jumps = chain.jumps(sources, repeats)
        targets = after_jump(sources[jumps.sources], jumps.targets) if after_jump else jumps.targets
        new = states.add(targets if bounds is None else targets[within(targets, bounds)])
        if len(states) > limit:
            raise TooManyStatesError(
                f"More than {limit:,} states of {listing(chain.names)} can be reached. "
                "Use smaller counts or fewer species."
            )
        frontier = np.concatenate([frontier, new])
    return states


def generator(chain: Chain, states: States, time: float = 0.0) -> tuple[csr_array, Floats]:
    """The generator Q[from, to] among `states`, and each one's rate of leaving them, which its row lacks."""
    from scipy.sparse import coo_array, diags_array

    size = len(states)
    jumps = chain.jumps(states.rows)
    rates = chain.propensities(states.rows, time)[jumps.channels, jumps.sources]
    targets = states.find(jumps.targets)
    leaves, moves = targets < 0, (targets >= 0) & (targets != jumps.sources)
    exits = np.bincount(jumps.sources[leaves], rates[leaves], size).astype(float)
    inside = coo_array((rates[moves], (jumps.sources[moves], targets[moves])), shape=(size, size)).tocsr()
    return (inside - diags_array(inside.sum(axis=1) + exits)).tocsr(), exits
