"""Runs one case with one simulator, and gives the verdict on it."""

import time
import warnings
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from sbml_ssa._errors import Error, ModelError, ModelNote, SimulationError, UsageError
from sbml_ssa._form.model import Model
from sbml_ssa._form.states import Floats
from sbml_ssa.adapters._loading import load
from sbml_ssa.test_suites._case import Case, Column
from sbml_ssa.validation import _evidence as evidence
from sbml_ssa.validation import _statistics as statistics
from sbml_ssa.validation._evidence import Finding
from sbml_ssa.validation._histograms import self_distance
from sbml_ssa.validation._limits import NoReferenceError
from sbml_ssa.validation._master import FULL_WORK
from sbml_ssa.validation._outcome import Outcome, Series, Status
from sbml_ssa.validation._reference import JOINT, SPARE_WORK, Expected, Reference, exact_reference, joint_sum
from sbml_ssa.validation._sample import Sample, Simulator, Tally, draw_sample

_SEMANTIC_RUNS = 2
_PRINTED_DECIMALS = 1e-5  # the stochastic suite prints five, or else seven digits
_PRINTED_DIGITS = 1e-6

_load_text = lru_cache(maxsize=128)(load)  # so that the built-in models keep their references and code


@dataclass(frozen=True)
class Settings:
    runs: int
    seed: int
    level: float  # the false-alarm rate of one case with one method
    against: Simulator | None = None


class Trial:
    """A case, with its model and reference found once for all methods."""

    def __init__(self, case: Case, settings: Settings) -> None:
        self._case, self._settings = case, settings

    def outcome(self, simulator: Simulator) -> Outcome:
        started = time.perf_counter()
        outcome = Outcome(self._case.id, self._case.title, simulator.name, Status.NOT_RUN, self._obstacle)
        if not self._obstacle:
            judge = self._judge_values if self._case.tolerance else self._judge_sample
            try:
                with np.errstate(all="ignore"):
                    outcome = judge(replace(outcome, notes=self._notes), simulator)
            except SimulationError as error:
                outcome = replace(outcome, status=Status.FAILED, message=str(error))
            except Error as error:
                outcome = replace(outcome, status=Status.REFUSED, message=str(error))
        return replace(outcome, seconds=time.perf_counter() - started)

    # What is known before any run

    @cached_property
    def _obstacle(self) -> str:
        """Why no method can be tested on this case."""
        if self._case.problem:
            return self._case.problem
        try:
            if not self._select:
                return "The model has nothing to test. Give it a species."
            _ = self._model, self._reference, self._other
        except NoReferenceError as error:
            return (
                f"There is no exact reference for this model. {str(error)[:1].upper()}{str(error)[1:]} "
                "Try an earlier end or smaller counts, or compare two methods with --against "
                "(against= in Python)."
            )
        except Error as error:
            if isinstance(error, UsageError) and isinstance(self._case.source, Model):
                raise  # the caller's own select or values
            return str(error)
        return ""

    @cached_property
    def _model(self) -> Model:
        source = self._case.source
        if isinstance(source, Model):
            return source
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ModelNote)  # the outcome keeps them
            return _load_text(source) if isinstance(source, str) else load(source)

    @cached_property
    def _select(self) -> tuple[str, ...]:
        return self._case.select or self._model.species

    @cached_property
    def _reference(self) -> Reference | None:
        case = self._case
        if case.tolerance or self._settings.against:
            return None
        try:
            work = SPARE_WORK if case.columns else FULL_WORK
            return exact_reference(self._model, case.times, self._select, case.values, work)
        except ModelError:
            if case.columns:
                return None
            raise

    @cached_property
    def _other(self) -> Sample | None:
        against = self._settings.against
        return self._sample(against, self._random("other")) if against and not self._case.tolerance else None

    @cached_property
    def _columns(self) -> dict[str, Column]:
        columns = () if self._settings.against else self._case.columns
        return {f"ln({each.select})" if each.logarithm else each.select: each for each in columns}

    @cached_property
    def _notes(self) -> tuple[str, ...]:
        notes = [str(each) for each in self._model.notes]
        for name, column in self._columns.items():
            if self._reference and (exact := self._reference.outputs.get(name)):
                excess = np.abs(column.mean - exact.mean) - _printed(column).mean_slack - exact.mean_slack
                if excess[point := excess.argmax()] > 0:
                    notes.append(
                        f"The files give {name} the mean {column.mean[point]:.8g} at time "
                        f"{self._case.times[point]:g}, but that of the model is {exact.mean[point]:.8g}."
                    )
        return tuple(notes)

    # Running

    def _random(self, purpose: str) -> np.random.Generator:
        """A case's numbers do not depend on which other cases or methods are run."""
        label = f"{purpose} {self._case.id}".encode(errors="replace")
        return np.random.default_rng([self._settings.seed, zlib.crc32(label)])

    def _simulate(self, simulator: Simulator, runs: int, seed: int) -> dict[str, Floats]:
        case, select = self._case, list(self._select)
        result = simulator.run(
            self._model, times=case.times, runs=runs, seed=seed, select=select, values=dict(case.values)
        )
        return {name: np.asarray(result[name], dtype=float) for name in select}

    def _sample(self, simulator: Simulator, random: np.random.Generator) -> Sample:
        reference = self._reference

        def outputs(runs: int, seed: int) -> Mapping[str, Floats]:
            paths = self._simulate(simulator, runs, seed)
            paths |= {
                name: _logarithm(c, paths[c.select]) for name, c in self._columns.items() if c.logarithm
            }
            if reference and reference.joint:
                paths[JOINT] = joint_sum(reference.joint, paths.__getitem__)
            for name, values in paths.items():
                if not np.isfinite(values).all():
                    raise SimulationError(f"In some runs {name} is infinite or not a number.")
            return paths

        def is_possible(name: str, point: int, values: Floats) -> Any:
            expected = reference.outputs.get(name) if reference else None
            if expected and expected.marginals:
                return statistics.is_possible(expected.marginals[point], values)
            return np.True_

        numbers = len(self._case.times) * (len(self._select) + 1)
        return draw_sample(outputs, self._settings.runs, numbers, random, is_possible)

    # Judging

    def _judge_values(self, outcome: Outcome, simulator: Simulator) -> Outcome:
        """A semantic case, in which every run must give the values of the files."""
        case, message, series = self._case, "", []
        assert case.tolerance
        paths = self._simulate(simulator, _SEMANTIC_RUNS, int(self._random("runs").integers(2**63)))
        for column in case.columns:
            found, unknown = paths[column.select], np.full(len(case.times), np.nan)
            wrong = np.argwhere(~case.tolerance.accepts(found, column.mean))
            run, point = wrong[0] if len(wrong) else (0, 0)
            if len(wrong) and not message:
                message = (
                    f"{column.select} is {found[run, point]:.8g} at time {case.times[point]:g}, "
                    f"not {column.mean[point]:.8g}."
                )
            rest = dict.fromkeys(
                ("sd", "expected_sd", "z", "y", "mean_error", "sd_error", "distance"), unknown
            )
            series.append(
                Series(
                    column.select, case.times, found[run], expected_mean=column.mean, histograms=None, **rest
                )
            )
        return replace(
            outcome,
            status=Status.FAILED if message else Status.PASSED,
            message=message,
            p_value=float(not message),
            runs=_SEMANTIC_RUNS,
            reference="files",
            series=tuple(series),
        )

    def _judge_sample(self, outcome: Outcome, simulator: Simulator) -> Outcome:
        case, settings, reference, random = self._case, self._settings, self._reference, self._random("runs")
        sample = self._sample(simulator, random)
        pointwise = self._pointwise_findings(sample, random)
        # The few tests of whole runs share a tenth of the level, or they would drown among the others.
        p_value, finding = _strongest([(pointwise, 0.9), (self._run_findings(sample, random), 0.1)])
        failed = not p_value > settings.level
        series = self._series(sample)
        message = f"The strongest evidence is {finding.subject}." if failed else ""
        if not failed and not any(each.sd.any() for each in series):
            message = "No output differs between runs, so this says little of the method."
        has_laws = any(each.histograms for each in series)
        return replace(
            outcome,
            status=Status.FAILED if failed else Status.PASSED,
            message=message,
            p_value=p_value,
            runs=settings.runs,
            reference=self._reference_name(),
            reference_error=np.nan if reference is None or reference.error is None else reference.error,
            z_outside=sum(_outside(each.z, case.mean_range) for each in series),
            y_outside=sum(_outside(each.y, case.sd_range) for each in series),
            self_distance=self_distance(settings.runs, 2 if self._other else 1) if has_laws else np.nan,
            detectable_shift=statistics.detectable_shift(
                settings.runs // 2 if self._other else settings.runs,
                0.9 * settings.level / max(len(pointwise), 1),
            ),
            series=series,
        )

    def _reference_name(self) -> str:
        if self._settings.against:
            return f"runs of {self._settings.against.name}"
        return ", ".join(
            ["files"] * bool(self._columns) + ([self._reference.name] if self._reference else [])
        )

    def _pointwise_findings(self, sample: Sample, random: np.random.Generator) -> list[Finding]:
        times, exact = self._case.times, self._reference.outputs if self._reference else {}
        found: list[Finding] = []
        for name, tallies in sample.tallies.items():
            if self._other:
                found += evidence.against_method(name, times, tallies, self._other.tallies[name], random)
            if name in exact:
                label = "a weighted sum of the counts" if name == JOINT else name
                found += evidence.against_reference(label, times, tallies, exact[name])
            if name in self._columns:
                marginals = exact[name].marginals if name in exact else ()
                found += evidence.against_files(
                    name, times, tallies, _printed(self._columns[name]), marginals
                )
        return found

    def _run_findings(self, sample: Sample, random: np.random.Generator) -> list[Finding]:
        p_value, lag = statistics.independence(sample.summaries, random)
        found = [Finding(p_value, f"a dependence between runs that are {lag:,} apart")]
        if self._reference and self._reference.error is not None:
            chance = float(statistics.at_least(sample.impossible, self._settings.runs, self._reference.error))
            found.append(Finding(chance, f"an impossible value, in {sample.impossible:,} of the runs"))
        return found

    def _series(self, sample: Sample) -> tuple[Series, ...]:
        exact = self._reference.outputs if self._reference else {}
        found = []
        for name in self._columns or self._select:
            laws: Any = exact[name].marginals if name in exact else ()
            if self._other:
                laws = self._other.tallies[name]
                expected = _estimated(laws)
            else:
                expected = _printed(self._columns[name]) if self._columns else exact[name]
            found.append(evidence.series(name, self._case.times, sample.tallies[name], expected, laws))
        return tuple(found)


def _strongest(groups: list[tuple[list[Finding], float]]) -> tuple[float, Finding]:
    """One p-value for groups of tests that each have a share of the level, and the test that sets it."""
    weighed = [(each.p_value * len(group) / share, each) for group, share in groups for each in group]
    p_value, finding = weighed[int(np.argmin([p for p, _ in weighed]))]  # a NaN wins, and then fails
    return float(np.minimum(p_value, 1.0)), finding


def _printed(column: Column) -> Expected:
    """Where the deviation is printed as 0, the value must match."""
    mean_slack = _PRINTED_DECIMALS + _PRINTED_DIGITS * np.abs(column.mean)
    sd = np.zeros_like(column.mean) if column.sd is None else column.sd
    return Expected(column.mean, column.sd, mean_slack, (sd > 0) * (_PRINTED_DECIMALS + _PRINTED_DIGITS * sd))


def _logarithm(column: Column, paths: Floats) -> Floats:
    """The suite prints 0 for the logarithm of a value that is still 0 in every run."""
    return np.where((paths == 0) & (column.mean == 0) & (column.sd == 0), 0.0, np.log(paths))


def _estimated(tallies: list[Tally]) -> Expected:
    mean, sd = np.array([(each.mean, each.sd) for each in tallies]).T
    return Expected(mean, sd, np.zeros_like(mean), np.zeros_like(mean))


def _outside(scores: Floats, limits: tuple[float, float]) -> int:
    return int(((scores <= limits[0]) | (scores >= limits[1])).sum())
