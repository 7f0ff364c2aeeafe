"""A part of a result as a result: one point of a scan, or the trace of one run."""

import dataclasses
from typing import Any

import numpy as np

from sbml_ssa._ensemble.ledger import Ledger
from sbml_ssa._errors import UsageError, listing
from sbml_ssa._results.design import NO_SCAN
from sbml_ssa._results.result import Result


def require_no_scan(result: Result, what: str) -> None:
    if shape := result._design.shape:
        example = ", ".join("0" * len(shape))
        raise UsageError(f"{what} is of one point of a scan. Choose it first, as in result.at({example}).")


def trace_of(result: Result, run: Any) -> Result:
    if result._traces is None:
        raise UsageError('Single firings were not recorded. Simulate with keep="firings".')
    require_no_scan(result, "A trace")
    if not _is_index(run, result.runs):
        raise UsageError(f"There is no run {run!r}. Runs are numbered from 0 to {result.runs - 1}.")
    run %= result.runs
    single = _some_runs(result, range(run, run + 1))
    assert single._traces is not None
    return dataclasses.replace(
        single,
        times=single._traces[1],
        _paths=single._traces[2:, None],
        _traces=None,
        _settings={**result._settings, "is_trace": True},
    )


def point_of(result: Result, index: tuple[Any, ...]) -> Result:
    design = result._design
    if not design.values:
        raise UsageError("This result is not a scan, so it has no points to choose from. Use it as it is.")
    if len(index) != len(design.shape) or not all(map(_is_index, index, design.shape)):
        raise UsageError(
            f"The scan of {listing(design.values)} has the shape {design.shape}, so it has no point {index}. "
            "Give an index for each axis, counted from 0."
        )
    point = int(np.ravel_multi_index(index, design.shape, mode="wrap"))
    values = {name: float(column[point]) for name, column in design.columns().items()}
    moments = result._moments
    return dataclasses.replace(
        _some_runs(result, range(point * result.runs, (point + 1) * result.runs)),
        _moments=moments and (moments[0][:, point, None], moments[1][:, point, None]),
        _settings={**result._settings, "values": {**values, **result._settings.get("values", {})}},
    )


def _is_index(index: Any, size: int) -> bool:
    return isinstance(index, int | np.integer) and not isinstance(index, bool) and -size <= int(index) < size


def _some_runs(result: Result, runs: range) -> Result:
    place, traces = slice(runs.start, runs.stop), result._traces
    if traces is not None:
        traces = traces[:, slice(*np.searchsorted(traces[0], [runs.start, runs.stop]))].copy()
        traces[0] -= runs.start
    return dataclasses.replace(
        result,
        runs=len(runs),
        statistics={},
        _design=NO_SCAN,
        _ledger=Ledger(result._ledger.entries()[place]),
        _paths=None if result._paths is None else result._paths[:, place],
        _traces=traces,
        _carry=result._carry and result._carry.part(runs),
    )
