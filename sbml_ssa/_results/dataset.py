"""A result as labelled arrays: what an xarray Dataset and a netCDF file have in common."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sbml_ssa._errors import import_extra
from sbml_ssa._results.labels import Labels
from sbml_ssa._results.result import Result
from sbml_ssa._version import __version__


@dataclass(frozen=True)
class Variable:
    name: str
    axes: tuple[str, ...]
    values: NDArray[Any]
    role: str
    id: str = ""  # of the output or scanned value that it is of

    @property
    def is_coordinate(self) -> bool:
        return self.role in ("time", "run", "scanned")


def attributes_of(result: Result) -> dict[str, Any]:
    """Only texts and small numbers, which any file format can hold. A seed can have any size."""
    attributes = {
        "method": result.method,
        "accuracy": "exact" if result.exact else "approximate",
        "seed": str(result.seed),
        "runs": result.runs,
        "model_hash": result.model_hash,
        "sbml_ssa_version": result._saved.version if result._saved else __version__,
        "settings": json.dumps(result._settings),
    }
    return attributes | ({"notes": "\n".join(result.notes)} if result.notes else {})


def variables_of(result: Result) -> Iterator[Variable]:
    labels = Labels(result)
    time, run, is_grid = labels.time, labels.run, result._design.is_grid
    scan = tuple(labels.scanned.values()) if is_grid else (labels.new("point"),)
    for name, values in result.scanned.items():
        label = labels.scanned[name]
        yield Variable(label, (label,) if is_grid else scan, values, "scanned", name)
    yield Variable(time, (time,), result.times, "time")
    for name, (_, shape) in result._layout.items():
        own = tuple(labels.new(f"{name}_axis{axis}") for axis in range(len(shape)))
        if result._paths is not None:
            yield Variable(name, (*scan, run, time, *own), result[name], "paths", name)
        else:
            yield Variable(labels.new(f"{name}-mean"), (*scan, time, *own), result.mean(name), "mean", name)
            yield Variable(labels.new(f"{name}-sd"), (*scan, time, *own), result.std(name), "sd", name)
    if result._paths is not None:
        yield Variable(run, (run,), np.arange(result.runs), "run")
    yield Variable(labels.new("firings"), (*scan, run), result.firings, "firings")
    if "until" in result._settings:
        yield Variable(labels.new("stop_time"), (*scan, run), result.stop_times, "stop_time")
    if "max_firings" in result._settings:
        yield Variable(labels.new("exhausted"), (*scan, run), result.exhausted, "exhausted")


def xarray_of(result: Result) -> Any:
    xarray, variables = import_extra("xarray", "data"), list(variables_of(result))
    return xarray.Dataset(
        {each.name: (each.axes, each.values) for each in variables if not each.is_coordinate},
        {each.name: (each.axes, each.values) for each in variables if each.is_coordinate},
        attributes_of(result),
    )
