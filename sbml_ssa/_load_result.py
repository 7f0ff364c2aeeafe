"""`load_result`: reads what _results/netcdf.py wrote. Nothing in a file is ever run or unpickled."""

import dataclasses
import json
import math
import os
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from sbml_ssa._arguments import model_of
from sbml_ssa._ensemble.ledger import ENTRY, Ledger
from sbml_ssa._ensemble.memory import require_memory
from sbml_ssa._ensemble.outputs import Layout, with_counters
from sbml_ssa._ensemble.request import Carry
from sbml_ssa._errors import Error, UsageError, import_extra
from sbml_ssa._files import path_of
from sbml_ssa._form.model import Note
from sbml_ssa._results.design import Design, Floats
from sbml_ssa._results.final_state import by_slot
from sbml_ssa._results.fingerprint import fingerprint
from sbml_ssa._results.netcdf import FINAL_STATE, FORMAT, GROUP, IN_USE
from sbml_ssa._results.result import Result, Saved

_DAMAGE = (OSError, RuntimeError, ValueError, LookupError, AttributeError, TypeError)


def load_result(path: str | os.PathLike[str], model: Any = None) -> Result:
    """Read a netCDF file that `Result.save` or `sbml-ssa simulate -o` wrote.

    model: the model that was simulated, or anything that `load` accepts. It is needed only to go on from
        the result, and is checked against the hash in the file.
    """
    library, path = import_extra("netCDF4", "data"), path_of(path)
    if not os.path.isfile(path):
        raise UsageError(f"There is no file '{path}'. Name a .nc file that Result.save wrote.")
    model = None if model is None else model_of(model)
    try:
        with IN_USE, library.Dataset(path.absolute()) as file:  # absolute, so never taken for a URL
            _check(file, path)
            result = _read(file)
        return result if model is None else _with_model(result, model, path)
    except Error:
        raise
    except _DAMAGE as error:
        raise UsageError(
            f"Cannot read '{path}' ({getattr(error, 'strerror', None) or error}). It is damaged, or is not "
            "netCDF. Only a .nc file that Result.save wrote can be loaded."
        ) from None


def _check(file: Any, path: Path) -> None:
    if "sbml_ssa_format" not in file.ncattrs() or GROUP not in file.groups:
        raise UsageError(f"'{path}' is netCDF, but Result.save did not write it. Open it with xarray.")
    if file.sbml_ssa_format > FORMAT:
        raise UsageError(
            f"'{path}' has format {file.sbml_ssa_format}, and this release reads up to format {FORMAT}. "
            "Upgrade sbml-ssa."
        )
    size = sum(each.size for group in (file, file[GROUP]) for each in group.variables.values())
    require_memory(16 * size, f"Loading '{path}'", "Open it with xarray, which can read a part.")


def _read(file: Any) -> Result:
    file.set_auto_maskandscale(False)
    manifest, settings = json.loads(file[GROUP].manifest), json.loads(file.settings)
    arrays = {name: each[...] for name, each in file[GROUP].variables.items()}
    stored: dict[str, dict[str, Any]] = defaultdict(dict)  # by role and id
    for role, owner, name in manifest["variables"]:
        stored[role][owner] = file.variables[name]
    design = Design({name: each[:] for name, each in stored["scanned"].items()}, manifest["is_grid"])
    times, runs, has_paths = stored["time"][""][:], int(file.runs), "squares" not in arrays
    axes = (*design.shape, *[runs] * has_paths, len(times))
    layout, columns = _columns(stored["paths" if has_paths else "mean"], axes)
    entries = np.zeros(math.prod(design.shape) * runs, ENTRY)
    entries["firings"], entries["ended_at"] = (
        stored["firings"][""][...].ravel(),
        arrays.get("ended_at", np.inf),
    )
    if stored["exhausted"]:
        entries["exhausted"] = stored["exhausted"][""][...].ravel()
    carry = None
    if "finals" in arrays:
        carry = Carry(settings.get("continuations", 0) + 1, *(arrays[name] for name in FINAL_STATE))
    return Result(
        times=times,
        runs=runs,
        method=file.method,
        exact=file.accuracy == "exact",
        seed=int(file.seed),
        notes=tuple(Note(*note) for note in manifest["notes"]),
        statistics=manifest["statistics"],
        _layout=layout,
        _ledger=Ledger(entries),
        _design=design,
        _paths=columns if has_paths else None,
        _moments=None if has_paths else (columns, arrays["squares"].reshape(columns.shape)),
        _traces=arrays.get("traces"),
        _settings=settings,
        _saved=Saved(file.model_hash, file.sbml_ssa_version, tuple(manifest["counters"])),
        _carry=carry,
    )


def _columns(outputs: dict[str, Any], axes: tuple[int, ...]) -> tuple[Layout, Floats]:
    """The outputs side by side: by column, all but the last of `axes` as one, and time."""
    layout: Layout = {}
    shapes = {name: each.shape[len(axes) :] for name, each in outputs.items()}
    columns, first = np.empty((sum(map(math.prod, shapes.values())), math.prod(axes[:-1]), axes[-1])), 0
    for name, shape in shapes.items():
        layout[name], size = (first, shape), math.prod(shape)
        columns[first : first + size] = np.moveaxis(
            outputs[name][...].reshape(*columns.shape[1:], size), -1, 0
        )
        first += size
    return layout, columns


def _with_model(result: Result, model: Any, path: Path) -> Result:
    if fingerprint(model) != result.model_hash:
        raise UsageError(
            f"'{path}' was simulated from another model. Give that one, loaded with the same options, or "
            "leave out model: the result can then be read, but cannot go on."
        )
    assert result._saved is not None
    model, runs = with_counters(model, result._saved.counters), len(result._ledger.entries())
    return dataclasses.replace(
        result, _model=model, _carry=result._carry and by_slot(result._carry, model, runs)
    )
