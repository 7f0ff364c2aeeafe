"""Parameter scans."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sbml_ssa._arguments import request_of, table_of
from sbml_ssa._ensemble.memory import require_memory
from sbml_ssa._errors import Error, UsageError, listing
from sbml_ssa._execution import execute
from sbml_ssa._methods.base import Method
from sbml_ssa._results.assembly import result_of
from sbml_ssa._results.design import Design, Floats
from sbml_ssa._results.result import Result


def scan(
    model: Any,
    grid: Mapping[str, Sequence[float] | Any] | None = None,
    end: float | None = None,
    points: int | None = None,
    *,
    table: Any = None,
    times: Sequence[float] | Any = None,
    start: float | None = None,
    runs: int | None = None,
    method: str | Method = "auto",
    seed: int | None = None,
    threads: int | None = None,
    select: str | Sequence[str] | None = None,
    values: Mapping[str, float] | None = None,
    keep: str = "paths",
    until: str | None = None,
    max_firings: int | None = None,
    client: Any = None,
    progress: bool | None = None,
) -> Result:
    """Simulate `runs` runs at each of many values of parameters or initial amounts, all independent.

    grid: for each id, a list of values. Every combination is simulated, and each id is an axis of the result.
    table: instead of a grid, one point a row, which is one axis: columns of equal length by id, a DataFrame,
        or a list of mappings.
    values: what is set at every point.

    The other arguments are those of `simulate`.
    """
    design, (fixed, row) = _design_of(grid, table), table_of(values)
    if twice := [name for name in fixed if name in design.values]:
        raise UsageError(f"{listing(twice)} is both scanned and in values. Leave it out of one.")
    if isinstance(model, Result) and model.scanned:
        raise UsageError("A scan cannot be scanned again. Choose one of its points with result.at(...).")
    given, size = (*design.values, *fixed), math.prod(design.shape)
    require_memory(24 * size * len(given), f"A scan of {size:,} points", "Scan fewer values.")
    request = request_of(
        model,
        given,
        np.column_stack([*design.columns().values(), np.repeat(row, size, axis=0)]),
        end=end,
        points=points,
        times=times,
        start=start,
        runs=runs,
        method=method,
        seed=seed,
        select=select,
        keep=keep,
        until=until,
        max_firings=max_firings,
    )
    try:
        return result_of(*execute(request, threads, client, progress), model, design)
    except Error as error:
        if error._run is not None:
            point = error._run // request.runs_a_row
            where = listing(f"{name} = {each[point]:.15g}" for name, each in design.columns().items())
            error.args = (f"Where the scan has {where}: {error}",)
        raise


def _design_of(grid: Any, table: Any) -> Design:
    if (grid is None) == (table is None):
        raise UsageError('Give either a grid, such as {"k": [1, 2, 5]}, or a table, but not both.')
    columns = grid if table is None else _columns_of(table)
    if not isinstance(columns, Mapping) or not columns:
        raise UsageError(
            'A grid maps one or more ids to lists of values, as in {"k": [1, 2, 5]}. '
            "table= takes such columns, a DataFrame, or a list of mappings."
        )
    values = {name: _axis(name, column) for name, column in columns.items()}
    if table is not None and len(set(map(len, values.values()))) > 1:
        lengths = listing(f"{name} has {len(column)}" for name, column in values.items())
        raise UsageError(f"The columns of a table must be equally long, but {lengths}. Did you mean a grid?")
    return Design(values, is_grid=table is None)


def _columns_of(table: Any) -> Any:
    if hasattr(table, "columns"):
        return {name: table[name] for name in table.columns}
    if not isinstance(table, Sequence) or not table or not all(isinstance(row, Mapping) for row in table):
        return table
    for number, row in enumerate(table):
        if row.keys() != table[0].keys():
            raise UsageError(
                f"Row {number} of the table sets {listing(map(str, row))}, and row 0 sets "
                f"{listing(map(str, table[0]))}. Set the same ids in every row."
            )
    return {name: [row[name] for row in table] for name in table[0]}


def _axis(name: Any, column: Any) -> Floats:
    try:
        values = np.array(column).astype(np.float64, casting="same_kind")
    except (TypeError, ValueError):
        values = np.zeros(0)
    if values.ndim != 1 or not values.size or np.isnan(values).any():
        raise UsageError(
            f"The values to scan for {name!r} must be a list of one or more numbers, without NaN. "
            "A single fixed value goes in `values`."
        )
    return values
