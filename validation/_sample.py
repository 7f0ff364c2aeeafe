"""Runs a simulator in batches, and keeps only what the tests need of its paths."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sbml_ssa._form.states import Floats

_NUMBERS_A_BATCH = 2**24


class Simulator(NamedTuple):
    """What is tested. `run` takes a model and `simulate`'s times, runs, seed, select and values."""

    name: str
    exact: bool
    run: Callable[..., Any]  # gives something that maps each selected name to a (runs, times) array


@dataclass(frozen=True)
class Tally:
    """How often one output had each value at one time."""

    values: Floats  # ascending
    counts: Floats

    @classmethod
    def of(cls, values: Floats) -> "Tally":
        distinct, counts = np.unique(values, return_counts=True)
        return cls(distinct, counts.astype(float))

    @classmethod
    def merged(cls, parts: Sequence["Tally"]) -> "Tally":
        if len(parts) == 1:
            return parts[0]
        distinct, places = np.unique(np.concatenate([each.values for each in parts]), return_inverse=True)
        return cls(
            distinct, np.bincount(places, np.concatenate([each.counts for each in parts])).astype(float)
        )

    @cached_property
    def runs(self) -> int:
        return int(self.counts.sum())

    @cached_property
    def mean(self) -> float:
        return float(self.values[0]) + self.average(self.values - self.values[0])

    @cached_property
    def sd(self) -> float:
        return float(np.sqrt(self.counts @ (self.values - self.mean) ** 2 / max(self.runs - 1, 1)))

    @cached_property
    def kurtosis(self) -> float:
        return self.average(np.square(np.square((self.values - self.mean) / self.sd))) if self.sd else 0.0

    def average(self, scores: Floats) -> float:
        """The mean over the runs of one score for each value."""
        return float(self.counts @ scores) / self.runs


@dataclass(frozen=True)
class Sample:
    tallies: Mapping[str, list[Tally]]  # for each output, one a time
    summaries: Floats  # one number a run, from all of its path
    impossible: int  # runs in which some output had a value that it cannot have


def draw_sample(
    simulate: Callable[[int, int], Mapping[str, Floats]],
    runs: int,
    numbers_a_run: int,
    seeds: np.random.Generator,
    is_possible: Callable[[str, int, Floats], Any],
) -> Sample:
    """`simulate(runs, seed)` gives the outputs. `is_possible(name, point, values)` flags each value."""
    batch = max(_NUMBERS_A_BATCH // numbers_a_run, 1)
    tallies: dict[str, list[Tally]] = {}
    summaries, impossible = [], 0
    for done in range(0, runs, batch):
        size = min(batch, runs - done)
        summary, is_bad = np.zeros(size), np.zeros(size, bool)
        for index, (name, paths) in enumerate(simulate(size, int(seeds.integers(2**63))).items()):
            columns = np.ascontiguousarray(np.transpose(paths), dtype=float)
            new = [Tally.of(column) for column in columns]
            for point, (column, tally) in enumerate(zip(columns, new, strict=True)):
                possible = is_possible(name, point, tally.values)
                if not possible.all():
                    is_bad |= ~possible[np.searchsorted(tally.values, column)]
            # Unequal weights, or a conservation law would make every summary the same.
            summary += columns.sum(axis=0) / np.sqrt(index + 1.5)
            old = tallies.get(name)
            tallies[name] = [Tally.merged(pair) for pair in zip(old, new, strict=True)] if old else new
        summaries.append(summary)
        impossible += int(is_bad.sum())
    return Sample(tallies, np.concatenate(summaries), impossible)
