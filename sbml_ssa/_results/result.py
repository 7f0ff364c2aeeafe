"""The outcome of `simulate` and `scan`."""

from __future__ import annotations

import dataclasses
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from sbml_ssa._ensemble.ledger import Ledger
from sbml_ssa._errors import UnknownIdError, UsageError, listing, suggestion
from sbml_ssa._files import path_of
from sbml_ssa._form.arrays import element_in
from sbml_ssa._form.model import Model, VariableArray
from sbml_ssa._results.design import NO_SCAN, Design, Floats
from sbml_ssa._results.saving import save
from sbml_ssa._results.table import dataframe_of, table_of

if TYPE_CHECKING:
    from sbml_ssa._ensemble.request import Carry


@dataclass(frozen=True)
class Saved:
    """What a file tells of a result in place of its model."""

    model_hash: str
    version: str  # of the package that simulated it
    counters: tuple[str, ...]  # the firings(R) that the runs counted


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """Simulated runs. `result["X"]` has a row for each run and a column for each of `times`.

    In a scan, `runs` is the number at each point, and the scan's axes come first in every array.
    """

    times: Floats
    runs: int
    method: str
    exact: bool  # False for an approximate method
    seed: int
    notes: tuple[str, ...] = ()
    statistics: Mapping[str, int] = field(default_factory=dict)  # what the method counted, over all runs
    _layout: Mapping[str, tuple[int, tuple[int, ...]]]  # by name: its first column, and an array's shape
    _ledger: Ledger
    _design: Design = NO_SCAN  # runs are numbered through its points, one point after the other
    _paths: Floats | None = None  # by column, run and time
    _moments: tuple[Floats, Floats] | None = None  # by column, point and time: mean, summed squared distances
    _traces: Floats | None = None  # by column and row, in order of runs; the columns are run, time, outputs
    _settings: Mapping[str, Any] = field(default_factory=dict)  # the call's other arguments, as plain data
    _model: Model | None = None
    _saved: Saved | None = None
    _carry: Carry | None = None  # without a model, it is numbered as in a file: see final_state.py

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self._layout)

    @property
    def scanned(self) -> dict[str, Floats]:
        """For each scanned id, its axis of the grid or its column of the table. Empty if this is no scan."""
        return {name: values.copy() for name, values in self._design.values.items()}

    @property
    def model_hash(self) -> str:
        """A SHA-256 of what the model means. Its name, notes and file format do not count."""
        from sbml_ssa._results.fingerprint import fingerprint

        return self._saved.model_hash if self._saved else fingerprint(self._model) if self._model else ""

    @property
    def firings(self) -> NDArray[np.int64]:
        """For each run, how many reactions fired."""
        return self._noted("firings")

    @property
    def exhausted(self) -> NDArray[np.bool_]:
        """For each run, whether it needed more than `max_firings`. Its later values are NaN."""
        return self._noted("exhausted")

    @property
    def stop_times(self) -> Floats:
        """For each run, when `until` first held: infinite if not by the end, NaN if it was exhausted."""
        return np.where(self.exhausted, np.nan, self._noted("ended_at"))

    def __getitem__(self, name: str) -> Floats:
        """By run and time; for an array variable, its own axes follow."""
        if self._paths is None:
            raise UsageError('Only moments were kept. Use mean and std, or simulate with keep="paths".')
        return self._pick(self._paths, name, self.runs)

    def __contains__(self, name: object) -> bool:
        return name in self._layout

    def __iter__(self) -> Iterator[str]:
        return iter(self._layout)

    def mean(self, name: str) -> Floats:
        """Over the runs, at each time."""
        if self._moments is not None:
            return self._pick(self._moments[0], name).copy()
        return self[name].mean(axis=self._run_axis)

    def var(self, name: str) -> Floats:
        """The sample variance, which divides by runs - 1 and so is NaN for a single run."""
        with np.errstate(invalid="ignore", divide="ignore"):
            if self._moments is not None:
                return self._pick(self._moments[1], name) / (self.runs - 1)
            return self[name].var(axis=self._run_axis) * self.runs / (self.runs - 1)

    def std(self, name: str) -> Floats:
        """The square root of `var`."""
        return np.sqrt(self.var(name))

    def quantile(self, name: str, q: float | Sequence[float]) -> Floats:
        """Over the runs, at each time, as `numpy.quantile` gives it. Several `q` make a first axis."""
        from sbml_ssa._results.distributions import quantile

        return quantile(self, name, q)

    def histogram(
        self, name: str, time: float | None = None, bins: int | Sequence[float] | None = None
    ) -> tuple[NDArray[np.int64], Floats]:
        """The number of runs in each bin, and the bins' edges, at one of `times` (by default the last).

        By default, whole numbers get bins of one whole width, with edges halfway between two numbers.
        """
        from sbml_ssa._results.distributions import histogram

        return histogram(self, name, time, bins)

    def trace(self, run: int = 0) -> Result:
        """One run with a time point at its start, at each firing or event, and at its end."""
        from sbml_ssa._results.parts import trace_of

        return trace_of(self, run)

    def at(self, *index: int) -> Result:
        """The runs of one point of a scan: an index for each axis of the grid, or a row of the table."""
        from sbml_ssa._results.parts import point_of

        return point_of(self, index)

    def to_xarray(self) -> Any:
        """A Dataset with a variable for each output, or its `-mean` and `-sd` if only moments were kept."""
        from sbml_ssa._results.dataset import xarray_of

        return xarray_of(self)

    def to_dataframe(self, summary: bool = False) -> Any:
        """A row for each run and time, or for each firing if those were kept.

        With `summary`, or if only moments were kept, a row for each time, with means and deviations.
        """
        from sbml_ssa._results.dataset import attributes_of

        frame = dataframe_of(table_of(self, summary))
        frame.attrs = attributes_of(self)
        return frame

    def save(self, path: str | os.PathLike[str], summary: bool = False) -> None:
        """To a .csv, the table of `to_dataframe`; to a .nc, netCDF that `load_result` reads back whole.

        With `summary`, means and deviations take the place of paths. A failed write changes no file.
        """
        save(self, path_of(path), summary)

    def plot(self, *names: str, kind: str | None = None, time: float | None = None, ax: Any = None) -> Any:
        """Draw outputs, by default the first ten, and return the matplotlib Axes.

        kind: "paths" (the default for one run), "mean" with a band of one deviation (for several),
            "distribution" at `time`, or "response", the mean at `time` against what was scanned (for a scan).
        time: one of `times`; by default the last.
        """
        from sbml_ssa._results.plots import plot

        return plot(self, names, kind, time, ax)

    def __repr__(self) -> str:
        return (
            f"<Result: {self._size()}, of {listing(self._layout) or 'no output'} at {len(self.times):,} "
            f"times from {self.times[0]:g} to {self.times[-1]:g}; {self._method_label}, seed {self.seed}>"
        )

    def _repr_html_(self) -> str:
        from sbml_ssa._results.display import html_of

        return html_of(self)

    @property
    def _method_label(self) -> str:
        return self.method if self.exact else f"{self.method} (approximate)"

    @property
    def _run_axis(self) -> int:
        return len(self._design.shape)

    def _size(self) -> str:
        runs = f"{self.runs:,} run{'s' * (self.runs != 1)}"
        if not self._design.values:
            return runs
        points = " x ".join(f"{size:,}" for size in self._design.shape)
        return f"{runs} at each of {points} values of {listing(self._design.values)}"

    def _early_ends(self) -> list[str]:
        """A sentence on the runs that met `until`, and one on those that exhausted `max_firings`."""
        sentences = []
        if "until" in self._settings:
            times = self.stop_times
            met = times[np.isfinite(times)]
            mean = f", at a mean time of {met.mean():.6g}" if len(met) else ""
            sentences.append(
                f"{len(met):,} of {times.size:,} runs met '{self._settings['until']}' by the end{mean}."
            )
        if "max_firings" in self._settings and (exhausted := self.exhausted).any():
            sentences.append(
                f"{exhausted.sum():,} of {exhausted.size:,} runs needed more than "
                f"{self._settings['max_firings']:,} firings, so their later values, and the means at those "
                "times, are NaN. Allow more firings."
            )
        return sentences

    def _summarised(self) -> Result:
        """As if only moments had been kept."""
        if self._paths is None:
            return self
        paths = self._paths.reshape(
            len(self._paths), math.prod(self._design.shape), self.runs, len(self.times)
        )
        moments = paths.mean(axis=2), paths.var(axis=2) * self.runs
        return dataclasses.replace(self, _paths=None, _moments=moments, _traces=None, _carry=None)

    def _noted(self, what: str) -> NDArray[Any]:
        return self._ledger.entries()[what].reshape(*self._design.shape, self.runs).copy()

    def _place(self, name: str) -> tuple[int, tuple[int, ...]]:
        """The first column and the shape of an output, or of one element of an array such as `U[3,4]`."""
        if isinstance(name, str):
            if name in self._layout:
                return self._layout[name]
            array = name.rpartition("[")[0]
            first, shape = self._layout.get(array, (0, ()))
            if shape and (element := element_in([VariableArray(array, np.broadcast_to(0.0, shape))], name)):
                return first + element[1], ()
            if name == "time":
                raise UnknownIdError("The times are no output. Read them from result.times.")
        raise UnknownIdError(
            f"The result has no {name!r}; outputs are chosen by `select`. "
            f"{suggestion(str(name), self._layout)}"
        )

    def _pick(self, columns: Floats, name: str, *runs: int) -> Floats:
        first, shape = self._place(name)
        values = np.moveaxis(columns[first : first + math.prod(shape)], 0, -1) if shape else columns[first]
        return values.reshape(*self._design.shape, *runs, len(self.times), *shape)
