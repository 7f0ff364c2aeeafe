"""Writes a result to netCDF.

The root group is `to_xarray` for any reader. The group GROUP holds what else it takes to load the result
whole: a JSON manifest, and plain arrays. A change that an earlier reader would misread needs a new FORMAT.
"""

import json
import re
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sbml_ssa._ensemble.outputs import counters_of
from sbml_ssa._errors import import_extra
from sbml_ssa._results.dataset import attributes_of, variables_of
from sbml_ssa._results.final_state import by_id
from sbml_ssa._results.labels import unused
from sbml_ssa._results.result import Result

FORMAT = 1
GROUP = "sbml_ssa"
FINAL_STATE = ("variables", "slots", "finals", "triggers", "pending")
IN_USE = threading.Lock()  # the netCDF library is not safe for threads

_LONGEST_NAME = 200
_LEAST_COMPRESSED = 2**12  # bytes; for less, the index of the chunks is larger than the saving


def write_netcdf(result: Result, path: Path) -> None:
    library = import_extra("netCDF4", "data")
    try:
        with IN_USE, library.Dataset(path, "w") as file:
            _write(result, file)
    except RuntimeError as error:  # how the library tells of a full disk
        raise OSError(f"{error}; the disk may be full") from None


def _write(result: Result, file: Any) -> None:
    variables = list(variables_of(result))
    names = _legal_names([name for each in variables for name in (each.name, *each.axes)])
    file.setncatts({key: _storable(value) for key, value in attributes_of(result).items()})
    file.sbml_ssa_format = FORMAT
    coordinates = " ".join(names[each.name] for each in variables if each.role == "scanned")
    contents = []
    for each in variables:
        stored = _define(file, names[each.name], [names[axis] for axis in each.axes], each.values)
        contents.append((stored, each.values))
        if each.id:
            stored.long_name = _storable(each.name)
        if each.values.dtype == bool:
            stored.setncattr("dtype", "bool")  # xarray's convention, as is `coordinates`
        if not result._design.is_grid and not each.is_coordinate:
            stored.coordinates = coordinates
    group = file.createGroup(GROUP)
    for name, values in _other_arrays(result).items():
        axes = [f"{name}_axis{axis}" for axis in range(values.ndim)]
        contents.append((_define(group, name, axes, values), values))
    counters = (
        result._saved.counters if result._saved else counters_of(result._model) if result._model else []
    )
    group.manifest = json.dumps(
        {
            "variables": [(each.role, each.id, names[each.name]) for each in variables],
            "is_grid": result._design.is_grid,
            "notes": [(note, getattr(note, "kind", "")) for note in result.notes],
            "statistics": {name: int(count) for name, count in result.statistics.items()},
            "counters": counters,
        }
    )
    for stored, values in contents:  # last, since a write after a definition goes through all variables
        if values.size:
            stored[...] = values


def _other_arrays(result: Result) -> dict[str, NDArray[Any]]:
    arrays = {}
    if np.isfinite(ended_at := result._ledger.entries()["ended_at"]).any():
        arrays["ended_at"] = ended_at
    if result._moments is not None:
        arrays["squares"] = result._moments[1]
    if result._traces is not None:
        arrays["traces"] = result._traces
    if result._carry is not None:
        carry = result._carry if result._model is None else by_id(result._carry, result._model)
        arrays |= {name: getattr(carry, name) for name in FINAL_STATE}
    return arrays


def _define(group: Any, name: str, axes: Sequence[str], values: NDArray[Any]) -> Any:
    for axis, size in zip(axes, values.shape, strict=True):
        if axis not in group.dimensions:
            group.createDimension(axis, size)
    options = {"compression": "zlib", "complevel": 1} if values.nbytes >= _LEAST_COMPRESSED else {}
    kind = np.int8 if values.dtype == bool else values.dtype
    return group.createVariable(name, kind, axes, fill_value=False, **options)


def _legal_names(names: list[str]) -> dict[str, str]:
    """A name that netCDF allows stays, and `[X]` becomes `X_concentration`."""
    legal = {name: _legal(name) for name in names}
    taken = {GROUP, *(name for name in legal if legal[name] == name)}
    for name, wanted in legal.items():
        if wanted != name or name == GROUP:
            legal[name] = unused(wanted, taken)
            taken.add(legal[name])
    return legal


def _legal(name: str) -> str:
    name = re.sub(r"^\[(.+)\]", r"\1_concentration", name)
    return re.sub(r"^\W|[^\w()\[\],.+-]", "_", name, flags=re.ASCII)[:_LONGEST_NAME]


def _storable(value: Any) -> Any:
    return value.encode(errors="backslashreplace").decode() if isinstance(value, str) else value
