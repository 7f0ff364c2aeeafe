"""The entry point: chooses cases and methods, and runs each with each."""

import fnmatch
import functools
import numbers
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sbml_ssa._arguments import model_of, request_of, seed_of, table_of
from sbml_ssa._errors import UsageError, suggestion
from sbml_ssa._form.arrays import element_ids
from sbml_ssa._methods.registry import AUTO, METHODS, resolve
from sbml_ssa._numbers import whole_number
from sbml_ssa._simulate import simulate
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
    runs = whole_number("runs", runs, _FEWEST_RUNS)
    seed = seed_of(seed)
    threads = None if threads is None else whole_number("threads", threads, 1)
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
        chosen = [_own_case(model, values, end, points, times, select)]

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


def _methods(method: Any, is_survey: bool) -> list[Any]:
    if is_survey:
        return [AUTO, *METHODS]
    if type(method) not in (list, tuple):
        return [method]
    if not method:
        raise UsageError("The list of methods is empty. Name at least one.")
    return list(method)


def _simulator(method: Any, threads: int | None) -> Simulator:
    if isinstance(method, Simulator):
        return method
    run = functools.partial(simulate, method=method, threads=threads, progress=False)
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
    patterns = list(cases) if np.iterable(cases) and not isinstance(cases, str) else [cases]
    if not patterns or not all(isinstance(each, str) for each in patterns):
        raise UsageError(f"cases must be an id or a list of ids, not {cases!r:.60}.")
    for pattern in map(str, patterns):
        if not (found := fnmatch.filter(ids, pattern)):
            raise UsageError(f"No case matches '{pattern}'. {suggestion(pattern, ids)}")
        wanted.update(found)
    return [case for case in suite if case.id in wanted]


def _own_case(model: Any, values: Any, end: Any, points: Any, times: Any, select: Any) -> Case:
    if end is None and times is None:
        raise UsageError("Say how long to simulate the model: give --end (in Python, end= or times=).")
    if points is None and times is None:
        points = _POINTS
    request = request_of(
        model_of(model), *table_of(values), end=end, points=points, times=times, select=select
    )
    if request.times[-1] == 0:
        raise UsageError("Nothing has happened by time 0. Give an end after 0.")
    arrays = {each.id: element_ids(each) for each in request.model._variable_arrays}
    outputs = tuple(element for name in request.select for element in arrays.get(name, [name]))
    name = request.model.name or "model"
    return Case(name, request.model, request.times, select=outputs, values=dict(values or {}))
