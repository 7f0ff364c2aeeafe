"""The entry point: chooses cases and methods, and runs each with each."""

import fnmatch
import functools
import numbers
import os
import secrets
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sbml_ssa._errors import UsageError, suggestion
from sbml_ssa._form.model import Model
from sbml_ssa.adapters._loading import load
from sbml_ssa.test_suites._case import Case
from sbml_ssa.test_suites._dsmts import DSMTS
from sbml_ssa.test_suites._hard import HARD, SHORT
from sbml_ssa.test_suites._official import read_suite
from sbml_ssa.validation._outcome import Outcome, Status
from sbml_ssa.validation._report import Report
from sbml_ssa.validation._sample import Simulator
from sbml_ssa.validation._trial import Settings, Trial

_SUITES = {"built-in": DSMTS + HARD, "dsmts": DSMTS, "hard": HARD, "short": SHORT}
_FEWEST_RUNS = 100  # with fewer, almost any simulator would pass
_POINTS = 11


def validate(
    suite: str | os.PathLike[str] | None = None,
    *,
    method: Any = "auto",
    runs: int = 10_000,
    seed: int | None = None,
    cases: str | Sequence[str] | None = None,
    model: Any = None,
    end: float | None = None,
    points: int | None = None,
    times: ArrayLike | None = None,
    select: str | Sequence[str] | None = None,
    values: Mapping[str, float] | None = None,
    against: Any = None,
    false_alarm_rate: float = 0.001,
    threads: int | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Report:
    """Test a method against exact answers, on a suite or on one model.

        validate(method="direct").passed                         # the built-in suite
        validate(model=model, end=5, method="direct").p_value    # against the model's master equation

    suite: a folder of official cases, or "built-in" (the default), "dsmts", "hard" or "short".
    method: a name, a method with options, a list of those, or "all".
    cases: ids or patterns such as "dsmts-003-*", to run part of the suite.
    model: anything that `load` accepts, with `end` and `points` (default 11) or `times`, and with `select`
        and `values` as in `simulate`.
    against: a method whose runs take the place of the exact answers, for models that have none.
    false_alarm_rate: the most often that exact methods fail, over all cases and methods together.
    progress: called with the number of outcomes so far, and their total.
    """
    runs = _whole("runs", runs, _FEWEST_RUNS)
    seed = secrets.randbits(32) if seed is None else _whole("seed", seed, 0)
    threads = None if threads is None else _whole("threads", threads, 1)
    if not (isinstance(false_alarm_rate, numbers.Real) and 0 < false_alarm_rate < 1):
        raise UsageError(f"The false-alarm rate must be between 0 and 1, not {false_alarm_rate!r}.")
    is_survey = isinstance(method, str) and method == "all"
    simulators = [_simulator(each, threads) for each in _methods(method, is_survey)]
    if model is None:
        if any(each is not None for each in (end, points, times, select, values)):
            raise UsageError("A suite sets its own times, outputs and values. Give these with a model only.")
        chosen = _matching(_suite(suite), cases)
    elif suite is not None or cases is not None:
        raise UsageError("Give either a suite and its cases, or a model.")
    else:
        chosen = [_own_case(model, _times(end, points, times), select, values)]

    total = len(chosen) * len(simulators)
    other = None if against is None else _simulator(against, threads)
    settings = Settings(runs, seed, false_alarm_rate / total, other)
    outcomes: list[Outcome] = []
    for case in chosen:
        trial = Trial(case, settings)
        for simulator in simulators:
            if progress:
                progress(len(outcomes), total)
            outcome = trial.outcome(simulator)
            if is_survey and not simulator.exact and outcome.status == Status.FAILED and outcome.series:
                outcome = replace(outcome, status=Status.BIASED)
            outcomes.append(outcome)
    subject = chosen[0].id if model is not None else os.fspath(suite or "built-in")
    return Report(subject, tuple(outcomes), runs, seed, float(false_alarm_rate), is_survey)


def _whole(name: str, value: Any, least: int) -> int:
    number: Any = value if isinstance(value, numbers.Real) and not isinstance(value, bool) else np.nan
    if not (number >= least and number % 1 == 0):
        raise UsageError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(number)


def _methods(method: Any, is_survey: bool) -> list[Any]:
    if is_survey:
        from sbml_ssa._methods.registry import METHODS

        return ["auto", *METHODS]
    if type(method) not in (list, tuple):
        return [method]
    if not method:
        raise UsageError("The list of methods is empty. Name at least one.")
    return list(method)


def _simulator(method: Any, threads: int | None) -> Simulator:
    if isinstance(method, Simulator):
        return method
    from sbml_ssa._methods.registry import resolve
    from sbml_ssa._simulate import simulate

    run = functools.partial(simulate, method=method, threads=threads)
    if isinstance(method, str) and method == "auto":
        return Simulator("auto", True, run)
    return Simulator(method if isinstance(method, str) else repr(method), resolve(method).exact, run)


def _suite(suite: Any) -> Sequence[Case]:
    if suite is None:
        return _SUITES["built-in"]
    if not isinstance(suite, str | os.PathLike) or Path(suite).is_file() or "\n" in str(suite):
        raise UsageError(
            "A suite is a folder or the name of a built-in one. "
            "To test on one model, give it with --model and --end (model= and end= in Python)."
        )
    if Path(suite).is_dir():
        return read_suite(suite)
    if suite not in _SUITES:
        raise UsageError(f"There is no folder or built-in suite '{suite}'. {suggestion(str(suite), _SUITES)}")
    return _SUITES[str(suite)]


def _matching(suite: Sequence[Case], cases: str | Sequence[str] | None) -> list[Case]:
    if cases is None:
        return list(suite)
    ids, wanted = [case.id for case in suite], set()
    for pattern in _names("cases", cases):
        if not (found := fnmatch.filter(ids, pattern)):
            raise UsageError(f"No case matches '{pattern}'. {suggestion(pattern, ids)}")
        wanted.update(found)
    return [case for case in suite if case.id in wanted]


def _names(what: str, given: Any) -> tuple[str, ...]:
    names = tuple(given) if np.iterable(given) and not isinstance(given, str) else (given,)
    if not names or not all(isinstance(each, str) for each in names):
        raise UsageError(f"{what} must be an id or a list of ids, not {given!r:.60}.")
    return tuple(dict.fromkeys(names))


def _times(end: Any, points: Any, times: Any) -> Any:
    if (end is None) == (times is None) or (times is not None and points is not None):
        raise UsageError("Say how long to simulate the model: give --end (in Python, either end= or times=).")
    if times is None:
        if not (isinstance(end, numbers.Real) and 0 < float(end) < np.inf):
            raise UsageError(f"The end must be a time after 0, not {end!r}.")
        return np.linspace(0, float(end), _whole("points", _POINTS if points is None else points, 2))
    try:
        grid = np.array(times, dtype=float)
    except (TypeError, ValueError):
        grid = np.empty(0)
    if not (
        grid.ndim == 1 and len(grid) and grid[0] >= 0 and 0 < grid[-1] < np.inf and all(np.diff(grid) > 0)
    ):
        raise UsageError(
            "The times must be an increasing list of numbers from 0 or later, that ends after 0."
        )
    return grid


def _own_case(source: Any, times: Any, select: Any, values: Any) -> Case:
    model = source if isinstance(source, Model) else load(source)
    if not isinstance(values or {}, Mapping) or not all(
        isinstance(v, numbers.Real) for v in (values or {}).values()
    ):
        raise UsageError(f"values must map ids to numbers, not {values!r:.60}.")
    names = () if select is None else _names("select", select)
    return Case(model.name or "model", model, times, select=names, values=dict(values or {}))
