"""Checks the arguments of a simulation, and turns them into a Request."""

import math
import secrets
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from sbml_ssa._ensemble.memory import require_memory
from sbml_ssa._ensemble.outputs import with_counters
from sbml_ssa._ensemble.request import Carry, Request
from sbml_ssa._errors import UnknownIdError, UsageError, suggestion
from sbml_ssa._form.expr import Expr
from sbml_ssa._form.model import Model
from sbml_ssa._methods.base import Method
from sbml_ssa._methods.registry import resolve
from sbml_ssa._native.struct import Floats
from sbml_ssa._numbers import finite_number, fits_a_float, whole_number
from sbml_ssa._results.result import Result
from sbml_ssa._rounding import note_rounding

DEFAULT_POINTS = 51
_KEEPS = ("paths", "moments", "firings")


def _unwrapped(value: Any) -> Any:
    """The number in an array of no dimensions, as xarray's `sel` and `max` give."""
    is_wrapped = getattr(value, "shape", None) == () and np.asarray(value).dtype.kind in "biuf"
    return np.asarray(value).item() if is_wrapped else value


def seed_of(seed: Any) -> int:
    return secrets.randbits(63) if seed is None else whole_number("seed", seed, 0)


def model_of(source: Any) -> Model:
    if isinstance(source, Model):
        return source
    from sbml_ssa.adapters._loading import load

    return load(source)


def table_of(values: Mapping[str, float] | None) -> tuple[tuple[str, ...], Floats]:
    """The keys of `values`, which may be a row of a DataFrame, and a table with one row."""
    if values is not None and not hasattr(values, "items"):
        raise UsageError(f'values must map ids to numbers, as in {{"k": 2}}, not be {values!r}.')
    row: dict[str, Any] = {}
    for name, given in () if values is None else values.items():
        if name in row:
            raise UsageError(f"values sets {name!r} twice. Give it one value.")
        value = row[str(name) if isinstance(name, str) else name] = _unwrapped(given)
        if not fits_a_float(value) or math.isnan(value):
            advice = " To simulate several, use ssa.scan." * (
                np.iterable(value) and not isinstance(value, str)
            )
            raise UsageError(f"The value of {name!r} must be one number, not {given!r}.{advice}")
    return tuple(row), np.array([list(row.values())], np.float64)


def request_of(
    source: Any,
    given: tuple[str, ...],
    table: Floats,
    *,
    end: float | None = None,
    points: int | None = None,
    times: Any = None,
    start: float | None = None,
    runs: int | None = None,
    method: str | Method = "auto",
    seed: int | None = None,
    select: str | Sequence[str] | None = None,
    keep: str = "paths",
    until: str | None = None,
    max_firings: int | None = None,
) -> Request:
    """`runs` is for each row of the table. A Result as the source is continued."""
    if not isinstance(keep, str) or keep not in _KEEPS:
        raise UsageError(f"keep cannot be {keep!r}. {suggestion(str(keep), _KEEPS)}")
    chosen, carry = resolve(method), None
    runs = None if runs is None else whole_number("runs", runs, 1)
    start, end = _unwrapped(start), _unwrapped(end)
    if isinstance(source, Result):
        if start is not None and start != source.times[-1]:
            raise UsageError(
                f"The result goes on from time {source.times[-1]:g}, not {start}. Leave out start."
            )
        start, runs, seed = source.times[-1], runs or source.runs, source.seed if seed is None else seed
        model, carry = _continued(source, runs, len(table))
        table = np.repeat(table, math.prod(source._design.shape), axis=0)
        select = source.names if select is None else select
    start = finite_number("start", 0.0 if start is None else start)
    grid = output_times(start, end, points, times)
    model = model if carry else model_of(source)
    names = _selection(model, select)
    counting = with_counters(model, names)
    if carry and counting is not model:
        raise UsageError("Firings are counted from the start. Select firings(...) in the first call as well.")
    note_rounding(model, given, table, start, carry is None)
    return Request(
        model=counting,
        method=chosen,
        start=start,
        times=grid,
        seed=seed_of(seed),
        select=names,
        keep=keep,
        given=given,
        table=table,
        runs_a_row=runs or 1,
        until=None if until is None else formula_of(counting, until, "until"),
        max_firings=None if max_firings is None else whole_number("max_firings", max_firings, 0),
        carry=carry,
        until_text=until,
    )


def formula_of(model: Model, text: Any, argument: str) -> Expr:
    """A formula in the model's ids, in which a species X is its count and [X] its concentration."""
    from sbml_ssa._form.arrays import find_element
    from sbml_ssa._form.expr import ONE, substitute, symbol, symbols
    from sbml_ssa._form.parse import parse

    if not isinstance(text, str):
        raise UsageError(f'{argument} must be a formula as text, such as "X >= 100", not {text!r}.')
    known = dict.fromkeys([*model._initial, *model._rules])
    formula = parse(text, known)
    species = [name[1:-1] for name in symbols(formula) if name[0] == "[" and name[1:-1] in model.species]
    sizes = model._molecules_per_concentration
    formula = substitute(formula, {f"[{name}]": symbol(name) / sizes.get(name, ONE) for name in species})
    for name in symbols(formula):
        if name not in known and not find_element(model, name):
            raise UnknownIdError(
                f"{argument} reads '{name}', which the model lacks. {suggestion(name, known)}"
            )
    return formula


def output_times(start: float, end: Any, points: Any, times: Any) -> Floats:
    if times is None:
        if end is None:
            raise UsageError("Say how long to simulate: give end, or times.")
        end, points = (
            finite_number("end", end),
            whole_number("points", DEFAULT_POINTS if points is None else points, 1),
        )
        if end < start:
            raise UsageError(f"The end time {end:g} is before the start time {start:g}. Give a later end.")
        require_memory(24 * points, f"{points:,} points", "Ask for fewer.")
        return _even_times(start, end, points)
    if end is not None or points is not None:
        raise UsageError("Give either times, or end and points, not both.")
    try:
        kind, grid = np.asarray(times).dtype.kind, np.array(times, np.float64, ndmin=1)
    except (TypeError, ValueError):
        raise UsageError(f"times must be a list of numbers, not {times!r}.") from None
    if kind in "mM":  # they would turn into counts of their own unit, often nanoseconds
        raise UsageError("times holds dates or durations. Give plain numbers, in the model's unit of time.")
    if grid.ndim != 1 or not grid.size or not np.isfinite(grid).all() or (np.diff(grid) < 0).any():
        raise UsageError("times must be a list of one or more finite numbers, in increasing order.")
    if grid[0] < start:
        raise UsageError(
            f"times begins at {grid[0]:g}, before the start time {start:g}. Give an earlier start."
        )
    return grid


def _even_times(start: float, end: float, points: int) -> Floats:
    """Each is the float nearest its decimal value: a third of 0.3 is 0.1, and so shows an event at 0.1."""
    if points == 1:
        return np.array([end])
    first, last, steps = Fraction(str(start)), Fraction(str(end)), points - 1
    unit = math.lcm(first.denominator, last.denominator)
    low, high = int(first * unit), int(last * unit)
    if max(abs(low), abs(high), unit) * steps > 2**53:  # too many digits to be meant as a decimal
        return np.minimum(np.linspace(start, end, points), end)
    return (low * steps + np.arange(points) * (high - low)) / (unit * steps)


def _selection(model: Model, select: Any) -> tuple[str, ...]:
    if select is None:
        return model.species or model.parameters
    try:
        names = tuple(dict.fromkeys([select] if isinstance(select, str) else select))
    except TypeError:
        names = (select,)
    if not all(isinstance(name, str) and name for name in names):
        raise UsageError(f'select must list ids, as in ["X", "[Y]"], not be {select!r}.')
    if "time" in names and "time" not in model._initial and "time" not in model._rules:
        raise UsageError("The times are part of every result, as result.times. Leave 'time' out of select.")
    return tuple(map(str, names))


def _continued(result: Result, runs: int, rows: int) -> tuple[Model, Carry]:
    """For each of `rows` rows of values, `runs` runs go on from each point of the result."""
    if result._carry is None:
        raise UsageError('This result holds no final states to go on from. Simulate with keep="paths".')
    if result._model is None:
        raise UsageError("A loaded result needs its model to go on. Load it by load_result(path, model).")
    if np.isfinite(result._ledger.entries()["ended_at"]).any():
        raise UsageError(
            "Some runs were ended by `until` or `max_firings`, so they cannot go on. Simulate anew."
        )
    if runs != result.runs and (result.runs > 1 or result.scanned):
        raise UsageError(
            f"The result has {result._size()}, so {runs:,} cannot go on from it. Leave out runs."
        )
    copies, carry = rows * runs // result.runs, result._carry
    require_memory(3 * copies * carry.finals.nbytes, "The states to go on from", "Ask for fewer runs.")
    return result._model, carry.repeated(copies)
