"""The result of `stationary`."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sbml_ssa._errors import UnknownIdError, UsageError, suggestion
from sbml_ssa._form.expr import ONE, contains, symbol
from sbml_ssa._form.states import States
from sbml_ssa._native.struct import Floats, Ints
from sbml_ssa._stationary.network import Box, Network, inclusive_range

_MOST_CELLS = 10**8


def leave_one_out(batches: Floats) -> Floats:
    """The sum of all batches, and then of all but each one. Nothing is subtracted, so nothing cancels."""
    weights = np.vstack([np.ones(len(batches)), 1 - np.eye(len(batches))])
    return np.tensordot(weights, batches, 1)


def standard_error(estimates: Floats) -> Floats:
    """The jackknife's, from estimates in the order of `leave_one_out`; 0 if there is only the first."""
    if len(estimates) == 1:
        return np.zeros_like(estimates[0])
    with np.errstate(invalid="ignore", over="ignore"):
        return np.sqrt(len(estimates) - 2) * estimates[1:].std(axis=0)


def expected_distance(laws: Floats) -> float:
    """The mean L1 distance from the true law, if each state's error is normal."""
    return float(math.sqrt(2 / math.pi) * standard_error(laws).sum())


@dataclass(frozen=True, eq=False)
class MetastableSet:
    """`box` is the smallest that holds the set's `states`; a set that was found need not fill it."""

    peak: dict[str, int]
    box: dict[str, tuple[int, int]]
    probability: float
    stderr: float
    states: Ints = field(repr=False)


class StationaryLaw:
    """A law on `states`, whose columns are `species`, with the `probabilities` of its rows.

    `error` estimates the L1 distance from the true law. `switching_times[i, j]` is the mean time from the
    peak of `sets[i]` to that of `sets[j]`, or NaN if that switch was not seen. `durations` is the model
    time that the simulation covered in each set and then outside them, in `steps` steps.
    """

    def __init__(
        self,
        network: Network,
        states: Floats,
        laws: Floats,
        *,
        method: str,
        seed: int | None = None,
        sets: Sequence[tuple[Floats, Floats]] = (),
        switching: Floats | None = None,
        durations: Floats | None = None,
        steps: int = 0,
        error: float | None = None,
    ) -> None:
        self._network, self._states, self._laws = network, states, laws
        self.species = network.names
        self.states = states.astype(np.int64)
        self.probabilities = laws[0]
        self.method, self.seed, self.durations, self.steps = method, seed, durations, steps
        self.error = expected_distance(laws) if error is None else error
        self.sets = tuple(self._summary(*each) for each in sets)
        switching = np.full((1, len(sets), len(sets)), np.nan) if switching is None else switching
        self.switching_times = switching[0]
        self.switching_stderr = np.where(np.isfinite(switching[0]), standard_error(switching), np.nan)

    def probability(self, box: Box) -> float:
        """Of a box such as {"x": (0, 2), "y": (6, None)}. Ranges are inclusive, and None is no limit."""
        return float(self.probabilities @ self._indicator(box))

    def mean(self, name: str) -> float:
        """Of an amount "X", a concentration "[X]" or any other id."""
        return float(self.probabilities @ self._values(name))

    def std(self, name: str) -> float:
        return math.sqrt(self.probabilities @ (self._values(name) - self.mean(name)) ** 2)

    def stderr(self, of: str | Box) -> float:
        """The standard error of `mean(name)` or of `probability(box)`."""
        return float(
            standard_error(self._laws @ (self._values(of) if isinstance(of, str) else self._indicator(of)))
        )

    def marginal(self, *species: str) -> Floats:
        """The joint law of these species, indexed by their counts."""
        if not species:
            raise UsageError(f"Name at least one species, as in marginal('{self.species[0]}').")
        counts = self.states[:, [self._column(name) for name in species]]
        shape = (counts.max(axis=0) + 1).tolist()
        if math.prod(shape) > _MOST_CELLS:
            raise UsageError("That table is too large. Name fewer species, or use states and probabilities.")
        cells = np.ravel_multi_index(tuple(counts.T), shape)
        return np.bincount(cells, self.probabilities, math.prod(shape)).astype(float).reshape(shape)

    def distance(self, other: StationaryLaw) -> float:
        """The L1 distance, between 0 and 2, from another law of the same species."""
        if not isinstance(other, StationaryLaw) or set(other.species) != set(self.species):
            raise UsageError(f"distance needs another stationary law of {', '.join(self.species)}.")
        rows = States(self._states).find(other._states[:, [other._column(name) for name in self.species]])
        differences = self.probabilities.copy()
        differences[rows[rows >= 0]] -= other.probabilities[rows >= 0]
        return float(np.abs(differences).sum() + other.probabilities[rows < 0].sum())

    def plot(self, *species: str, log: bool = True, ax: Any = None) -> Any:
        """Draw the marginal of one or two species (default: the first two), and return the axes."""
        from sbml_ssa._stationary.plot import plot_marginal

        return plot_marginal(self, species or self.species[:2], log, ax)

    def __repr__(self) -> str:
        return (
            f"<StationaryLaw by {self.method}: {len(self.states):,} states, {len(self.sets)} sets, "
            f"L1 error about {self.error:.2g}>"
        )

    def _column(self, name: str) -> int:
        if name not in self.species:
            raise UnknownIdError(
                f"'{name}' is no species that reactions change. {suggestion(str(name), self.species)}"
            )
        return self.species.index(name)

    def _values(self, name: str) -> Floats:
        model = self._network.model
        is_concentration = isinstance(name, str) and name[:1] + name[-1:] == "[]"
        plain = name[1:-1] if is_concentration else name
        known = model.species if is_concentration else [*model._initial, *model._rules]
        if plain not in known:
            raise UnknownIdError(f"There is no '{name}' in the model. {suggestion(str(plain), known)}")
        size = model._molecules_per_concentration.get(plain, ONE) if is_concentration else ONE
        expression = model._inline(symbol(plain) / size)
        if contains(expression, "time"):
            raise UsageError(f"'{name}' depends on time, so it has no stationary law. Choose another id.")
        return self._network.evaluate(expression, self._states)

    def _indicator(self, box: Box) -> Floats:
        if not isinstance(box, Mapping):
            raise UsageError(f"A box maps ids to ranges, as in {{'x': (0, 2)}}; {box!r} does not.")
        inside = np.ones(len(self.states))
        for name, span in box.items():
            values = self._values(name)
            low, high = inclusive_range(name, span)
            inside *= (low <= values) & (values <= high)
        return inside

    def _summary(self, members: Floats, peak: Floats) -> MetastableSet:
        rows = States(self._states).find(members)
        estimates = self._laws[:, rows[rows >= 0]].sum(axis=1)
        counts = members.astype(np.int64)
        ranges = zip(counts.min(axis=0).tolist(), counts.max(axis=0).tolist(), strict=True)
        return MetastableSet(
            peak=dict(zip(self.species, map(int, peak), strict=True)),
            box=dict(zip(self.species, ranges, strict=True)),
            probability=float(estimates[0]),
            stderr=float(standard_error(estimates)),
            states=counts,
        )
