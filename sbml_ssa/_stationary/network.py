"""A model as a time-homogeneous Markov chain, or the reason why it has no stationary law to find."""

import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from sbml_ssa._errors import ModelError, UnknownIdError, UsageError, listing, suggestion
from sbml_ssa._form.expr import contains
from sbml_ssa._form.model import Model
from sbml_ssa._form.states import Bounds, Chain, States
from sbml_ssa._native.struct import Floats

Box = Mapping[str, Any]  # for each species a count, or an inclusive range (low, high)

_USE_SIMULATE = "or use simulate for a time course."


class Network(Chain):
    def __init__(self, model: Model, values: Mapping[str, float] | None = None) -> None:
        _check_homogeneous(model)
        super().__init__(model, values)
        self.changes = np.zeros((len(self.laws), len(self.names)))
        for row, channel in enumerate(model._channels):
            for name, change in channel.changes:
                self.changes[row, self.columns[name]] = change
        if not self.changes.any():
            raise ModelError("No reaction changes a species, so the model stays at its start. Add reactions.")
        self._check_no_sink()

    def describe(self, state: Floats) -> str:
        return listing(f"{name} = {count:.0f}" for name, count in zip(self.names, state, strict=True))

    def rates(self, states: Floats) -> Floats:
        """The propensities, (states, channels), of the channels that change something."""
        rates = self.propensities(states).T * self.changes.any(axis=1)
        absorbing = ~rates.any(axis=1)
        if absorbing.any():
            raise ModelError(
                f"The state {self.describe(states[absorbing][0])} is absorbing: it can be reached, and no "
                f"reaction leaves it. Add a reaction that does, such as a slow inflow, {_USE_SIMULATE}"
            )
        return rates

    def links(self, states: Floats) -> tuple[Any, Floats]:
        """The rates from distinct `states` to themselves and then to their exits, and those exits."""
        rates = self.rates(states)
        sources, channels = np.nonzero(rates)
        targets = states[sources] + self.changes[channels]
        known = States(states)
        exits = known.add(targets)
        entries = (rates[sources, channels], (sources, known.find(targets)))
        return sparse.csr_array(entries, shape=(len(states), len(known))), exits

    def bounds(self, box: Box, what: str) -> Bounds:
        if not isinstance(box, Mapping):
            raise UsageError(f"{what} must map species to ranges, as in {{'x': (0, 2)}}, not be {box!r}.")
        low, high = np.full(len(self.names), -np.inf), np.full(len(self.names), np.inf)
        for name, span in box.items():
            if name not in self.columns:
                raise UnknownIdError(
                    f"{what} names '{name}', which is no species that reactions change. "
                    f"{suggestion(str(name), self.names)}"
                )
            low[self.columns[name]], high[self.columns[name]] = inclusive_range(name, span)
        return low, high

    def _check_no_sink(self) -> None:
        """Refuse a species that is never consumed, unless a conservation law limits it."""
        for column in np.flatnonzero((self.changes >= 0).all(axis=0)):
            from scipy.optimize import linprog

            changes = self.changes[[self._can_fire(channel) for channel in range(len(self.laws))]].T
            if changes.size and linprog(-changes[column], -changes, np.zeros(len(changes))).status == 3:
                raise ModelError(
                    f"Species '{self.names[column]}' is made but never consumed, so it has no stationary "
                    "law. Make it a boundary species, or add a reaction that removes it."
                )

    def _can_fire(self, channel: int) -> bool:
        """False for a law that a parameter switches off, as far as a few states tell."""
        probes = np.vstack([self.start, np.outer([1, 3, 30, 1000], np.ones(len(self.names)))])
        return bool(self.evaluate(self.laws[channel], probes).any())


def inclusive_range(name: str, span: Any) -> tuple[float, float]:
    """A count, or a pair in which None is no limit."""
    try:
        low, high = (span, span) if isinstance(span, numbers.Real) else span
        low, high = -np.inf if low is None else low, np.inf if high is None else high
        if isinstance(low, numbers.Real) and isinstance(high, numbers.Real) and float(low) <= float(high):
            return float(low), float(high)
    except (TypeError, ValueError):
        pass
    raise UsageError(f"The range of '{name}' is {span!r}. Give a count, or (low, high) with low <= high.")


def _check_homogeneous(model: Model) -> None:
    if model._events:
        raise ModelError(
            f"The model has events ({listing(event.id for event in model._events)}), so it is no Markov "
            f"chain on its counts. Remove them, {_USE_SIMULATE}"
        )
    if model._rate_rules:
        raise ModelError(
            f"Rate rules change {listing(model._rate_rules)} with time, so the model is no Markov chain on "
            f"its counts. Replace them by reactions, {_USE_SIMULATE}"
        )
    for channel in model._channels:
        if contains(model._inline(channel.law), "time"):
            raise ModelError(
                f"The law of reaction '{channel.reaction}' depends on time, so there is no stationary law. "
                f"Put a constant in its place, {_USE_SIMULATE}"
            )
        if channel.assignments:
            raise ModelError(
                f"Reaction '{channel.reaction}' assigns values, and a stationary law needs fixed changes of "
                f"counts. Write it as reactants and products, {_USE_SIMULATE}"
            )
