"""The outcome of `simulate`."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from sbml_ssa._ensemble.ledger import Ledger
from sbml_ssa._errors import UnknownIdError, UsageError, listing, suggestion

if TYPE_CHECKING:
    from sbml_ssa._ensemble.request import Carry
    from sbml_ssa._form.model import Model

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """Simulated runs. `result["X"]` has a row for each run and a column for each of `times`."""

    times: Floats
    runs: int
    method: str
    exact: bool  # False for an approximate method
    seed: int
    notes: tuple[str, ...] = ()
    statistics: Mapping[str, int] = field(default_factory=dict)  # what the method counted, over all runs
    _layout: Mapping[str, tuple[int, tuple[int, ...]]]  # by name: its first column, and an array's shape
    _ledger: Ledger
    _paths: Floats | None = None  # by column, run and point
    _moments: tuple[Floats, Floats] | None = None  # by column and point: mean, and summed squared distances
    _traces: Floats | None = None  # by column and row, in order of runs; the columns are run, time, outputs
    _model: Model | None = None
    _carry: Carry | None = None

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self._layout)

    @property
    def firings(self) -> NDArray[np.int64]:
        """For each run, how many reactions fired."""
        return np.ascontiguousarray(self._ledger.entries()["firings"])

    @property
    def exhausted(self) -> NDArray[np.bool_]:
        """For each run, whether it needed more than `max_firings`. Its later values are NaN."""
        return np.ascontiguousarray(self._ledger.entries()["exhausted"])

    @property
    def stop_times(self) -> Floats:
        """For each run, when `until` first held: infinite if not by the end, NaN if it was exhausted."""
        return np.where(self.exhausted, np.nan, self._ledger.entries()["ended_at"])

    def __getitem__(self, name: str) -> Floats:
        """By run and time; for an array variable, its own axes follow."""
        return self._pick(self._kept_paths(), name)

    def __contains__(self, name: object) -> bool:
        return name in self._layout

    def __iter__(self) -> Iterator[str]:
        return iter(self._layout)

    def mean(self, name: str) -> Floats:
        """Over the runs, at each time."""
        return self[name].mean(axis=0) if self._moments is None else self._pick(self._moments[0], name).copy()

    def var(self, name: str) -> Floats:
        """The sample variance, which divides by runs - 1 and so is NaN for a single run."""
        with np.errstate(invalid="ignore", divide="ignore"):
            if self._moments is not None:
                return self._pick(self._moments[1], name) / (self.runs - 1)
            return self[name].var(axis=0) * self.runs / (self.runs - 1)

    def std(self, name: str) -> Floats:
        """The square root of `var`."""
        return np.sqrt(self.var(name))

    def trace(self, run: int = 0) -> Result:
        """One run with a time point at its start, at each firing or event, and at its end."""
        if self._traces is None:
            raise UsageError('Single firings were not recorded. Simulate with keep="firings".')
        if not isinstance(run, int | np.integer) or not 0 <= run < self.runs:
            raise UsageError(f"There is no run {run!r}. Runs are numbered from 0 to {self.runs - 1}.")
        first, last = np.searchsorted(self._traces[0], [run, run + 1])
        rows = self._traces[:, first:last]
        ledger = Ledger(self._ledger.entries()[run : run + 1])
        return dataclasses.replace(
            self,
            times=rows[1],
            runs=1,
            statistics={},
            _ledger=ledger,
            _paths=rows[2:, None],
            _traces=None,
            _carry=None,
        )

    def __repr__(self) -> str:
        method = self.method if self.exact else f"{self.method} (approximate)"
        return (
            f"<Result: {self.runs:,} run{'s' * (self.runs != 1)} of {listing(self._layout)} at {len(self.times):,} "
            f"times from {self.times[0]:g} to {self.times[-1]:g}; {method}, seed {self.seed}>"
        )

    def _kept_paths(self) -> Floats:
        if self._paths is None:
            raise UsageError('Only moments were kept. Use mean and std, or simulate with keep="paths".')
        return self._paths

    def _pick(self, columns: Floats, name: str) -> Any:
        if not isinstance(name, str) or name not in self._layout:
            raise UnknownIdError(
                f"The result has no {name!r}; outputs are chosen by `select`. {suggestion(str(name), self._layout)}"
            )
        first, shape = self._layout[name]
        if not shape:
            return columns[first]
        return np.moveaxis(columns[first : first + math.prod(shape)], 0, -1).reshape(
            *columns.shape[1:], *shape
        )
