"""The methods that the plugin adds to RoadRunner objects."""

import dataclasses
import functools
import importlib.util
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from sbml_ssa._arguments import output_times, request_of, table_of
from sbml_ssa._ensemble.stepper import Stepper
from sbml_ssa._errors import ModelNote, UsageError, import_extra
from sbml_ssa._execution import execute
from sbml_ssa._methods.base import Method
from sbml_ssa._methods.registry import AUTO, resolve
from sbml_ssa._numbers import finite_number, whole_number
from sbml_ssa._results.assembly import result_of
from sbml_ssa._results.result import Result
from sbml_ssa.adapters._runner_link import Link, link_of

_DEFAULT_DURATION = 5.0  # as in roadrunner
_MOST_STEPPERS = 8
_originals: dict[str, Any] = {}


def install_tellurium_plugin(replace_gillespie: bool = False) -> None:
    """Add `ssa` and `ensemble` to all RoadRunner objects, old and new.

    With `replace_gillespie`, `r.gillespie(...)` runs on this package too, and so does `r.simulate(...)` while
    the integrator is "gillespie". Calling again without it undoes that.
    """
    roadrunner = import_extra("roadrunner", "tellurium")
    base = roadrunner.RoadRunner
    if not _originals:
        _originals.update(
            simulate=base.simulate,
            getSimulationData=base.getSimulationData,
            NamedArray=roadrunner._roadrunner.NamedArray,
        )
    base.ssa, base.ensemble, base.getSimulationData = ssa, ensemble, _last_data
    base.simulate = functools.wraps(_originals["simulate"])(
        _simulate_or_replace if replace_gillespie else _simulate_as_ever
    )
    if importlib.util.find_spec("tellurium") and (replace_gillespie or "gillespie" in _originals):
        extended = import_extra("tellurium.roadrunner.extended_roadrunner", "tellurium").ExtendedRoadRunner

        original = _originals.setdefault("gillespie", extended.gillespie)
        extended.gillespie = _gillespie if replace_gillespie else original


def ssa(
    self: Any,
    start: float | None = None,
    end: float | None = None,
    points: int | None = None,
    selections: Sequence[str] | None = None,
    seed: int | None = None,
    method: str | Method = "auto",
    *,
    steps: int | None = None,
    times: Sequence[float] | None = None,
) -> Any:
    """One exact stochastic run from the current values, which leaves this object at its final state.

    `start` is the current time by default. Without `points`, `steps` or `times` each firing is a row.
    """
    link, executable = link_of(self), self.model
    if isinstance(points, list | tuple) and selections is None:
        points, selections = None, points
    if steps is not None:
        if points is not None:
            raise UsageError("Give either points or steps, not both.")
        points = whole_number("steps", steps, 1) + 1
    if times is not None and start is None and len(times):
        start = times[0]
    start = executable.getTime() if start is None else finite_number("start", start)
    traces = points is None and times is None
    if times is None:
        end = start + _DEFAULT_DURATION if end is None else finite_number("end", end)
        grid = _even_times(start, end, 1 if traces else whole_number("points", points, 1))
    else:
        grid = output_times(start, end, points, times)
    columns = self.timeCourseSelections if selections is None else _listed(selections)
    select, order = _columns(tuple(columns))
    state = link.read(executable, start, link.program)
    _note_rounding(link, state.variables)
    integrator = self.getIntegratorByName("gillespie")
    seed = _seed_of(integrator, seed)
    chosen = link.choice(start, grid, state, traces) if method == AUTO else resolve(method)
    key = chosen, select, traces
    # Taken out while it runs, so that one that fails is dropped.
    stepper = link.steppers.pop(key, None) or Stepper(link.program, *key)
    when, values, final = stepper.run(start, grid, seed, state)
    if len(link.steppers) < _MOST_STEPPERS:
        link.steppers[key] = stepper
    link.write(executable, float(grid[-1]), final)
    integrator.setValue("seed", _next_seed(seed))
    if selections is not None:
        _remember_selections(self, columns)
    data = np.concatenate([when[None], values])[order].T.copy().view(_originals["NamedArray"])
    data.colnames = list(columns)
    self.__dict__["_sbml_ssa_data"] = data
    return data


def ensemble(
    self: Any, start: float | None = None, end: float | None = None, points: int | None = None, **options: Any
) -> Result:
    """Runs from the current values, with the options of `sbml_ssa.simulate`.

    This object's state stays as it is. Without `seed` the object's seed is used, and moves on as in `ssa`.
    """
    link, executable = link_of(self), self.model
    if "selections" in options:
        options["select"] = _columns(tuple(_listed(options.pop("selections"))))[0]
    how = [options.pop(name, None) for name in ("threads", "client", "progress")]
    start = executable.getTime() if start is None else start
    given = table_of(options.pop("values", None))
    integrator, given_seed = self.getIntegratorByName("gillespie"), options.pop("seed", None)
    seed = _seed_of(integrator, given_seed)
    request = request_of(link.model, *given, start=start, end=end, points=points, seed=seed, **options)
    state = link.read(executable, request.start, request.program)
    _note_rounding(link, state.variables)
    result = result_of(*execute(dataclasses.replace(request, carry=state.repeated(request.runs)), *how))
    if given_seed is None:
        integrator.setValue("seed", _next_seed(seed))
    return result


@functools.lru_cache(maxsize=16)
def _even_times(start: float, end: float, points: int) -> Any:
    """The same array for the same call, by which a stepper knows that it is ready."""
    return output_times(start, end, points, None)


def _listed(selections: Any) -> list[str]:
    names = [selections] if isinstance(selections, str) else selections
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) and name for name in names):
        raise UsageError(f"selections must list ids, as in ['time', '[S1]'], not be {selections!r}.")
    return list(names)


@functools.lru_cache(maxsize=64)
def _columns(columns: tuple[str, ...]) -> tuple[tuple[str, ...], Any]:
    """The outputs, and the place of each column among the time and those."""
    select = tuple(dict.fromkeys(name for name in columns if name.lower() != "time"))
    places = {name: 1 + place for place, name in enumerate(select)}
    return select, np.array([places.get(name, 0) for name in columns], np.intp)


def _note_rounding(link: Link, variables: Any) -> None:
    counts = variables[: link.program.slots.count_end]
    if np.count_nonzero(counts % 1) and np.abs(counts - np.round(counts)).max() > 1e-6:
        warnings.warn("The current amounts are rounded to whole molecules.", ModelNote, stacklevel=3)


def _seed_of(integrator: Any, seed: Any) -> int:
    return integrator.getValue("seed") % 2**64 if seed is None else whole_number("seed", seed, 0)


def _next_seed(seed: int) -> int:
    """So that calls differ, and setting the object's seed repeats them. Seeds are hashed before use."""
    return (seed * 6364136223846793005 + 1442695040888963407) % 2**62


def _remember_selections(runner: Any, columns: list[str]) -> None:
    try:
        runner.timeCourseSelections = columns
    except RuntimeError:  # an id that only we have, such as a local parameter
        return


def _gillespie(self: Any, start: float | None = None, *args: Any, **options: Any) -> Any:
    """Like tellurium's `gillespie`, on sbml_ssa."""
    output_file = options.pop("output_file", args[3] if len(args) > 3 else None)
    if len(args) > 4:
        options["steps"] = args[4]
    has_grid = options.keys() & {"points", "steps", "times"} or (
        len(args) > 1 and not isinstance(args[1], list)
    )
    integrator = self.getIntegrator()
    if not has_grid and integrator.getName() == "gillespie" and not integrator.variable_step_size:
        options["steps"] = 50
    if start is None and options.get("times") is None:
        start = 0.0
    data = ssa(self, start, *args[:3], **options)
    if not output_file:
        return data
    np.savetxt(output_file, data, fmt="%.17g", delimiter=",", header=",".join(data.colnames), comments="")
    return f'Your results have been written to "{output_file}".'


def _simulate_as_ever(self: Any, *args: Any, **options: Any) -> Any:
    self.__dict__.pop("_sbml_ssa_data", None)
    return _originals["simulate"](self, *args, **options)


def _simulate_or_replace(self: Any, *args: Any, **options: Any) -> Any:
    is_stochastic = self.getIntegrator().getName() == "gillespie"
    return (_gillespie if is_stochastic else _simulate_as_ever)(self, *args, **options)


def _last_data(self: Any) -> Any:
    """The result of the last simulation by any simulator, which `plot` draws."""
    data = self.__dict__.get("_sbml_ssa_data")
    return _originals["getSimulationData"](self) if data is None else data
