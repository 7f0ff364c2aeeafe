"""Turns the outputs of a SED-ML document into tables, running each task that they read once."""

import functools
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from sbml_ssa._arguments import seed_of
from sbml_ssa._ensemble.memory import require_memory
from sbml_ssa._errors import Error, ModelError
from sbml_ssa._native.struct import Floats
from sbml_ssa._results.table import Table
from sbml_ssa.adapters._options import Options
from sbml_ssa.adapters._sedml_courses import Course, Queue
from sbml_ssa.adapters._sedml_document import Document, Tell, check
from sbml_ssa.adapters._sedml_math import Calculation, reduction_of
from sbml_ssa.adapters._sedml_models import EditedModel, Models, Quantity
from sbml_ssa.adapters._sedml_repeats import run_task
from sbml_ssa.adapters._sedml_simulations import Simulation, document_seed
from sbml_ssa.adapters._sedml_tasks import Repeat, TaskReader, is_time
from sbml_ssa.adapters._xml import describe, listed, required

_PLOTTED = re.compile(r"[xyz](DataReference(From|To)?|Error(Upper|Lower))")
_BYTES_A_COURSE, _BYTES_A_VALUE = 1000, 32


@dataclass(frozen=True)
class Choices:
    """What the user says beside the document."""

    options: Options
    method: str | None
    seed: int | None
    threads: int | None
    tell: Tell

    @functools.cached_property
    def drawn_seed(self) -> int:
        seed = seed_of(None)
        self.tell(f"The seed was drawn. Repeat these runs with --seed {seed}")
        return seed


@dataclass(frozen=True)
class _Generator:
    name: str
    calculation: Calculation
    variables: dict[str, tuple[str, Callable[[Course], Floats]]]  # the task, and what is read of each course
    reductions: dict[str, Callable[[Floats], Floats]]


class Experiment:
    def __init__(self, document: Document, choices: Choices) -> None:
        self._document, self._choices, self._tell = document, choices, choices.tell
        self._models = Models(document, choices.options, self._tell)
        self._tasks = TaskReader(document, self._models, choices.method, self._tell)
        self._seed = document_seed(document.root, choices.method, self._tell)
        self._seeds_used: Counter[Any] = Counter()
        self._generators: dict[str, _Generator] = {}
        self._selected: dict[str, dict[EditedModel, dict[str, None]]] = defaultdict(dict)
        self._outcomes: dict[str, list[Course] | Error] = {}

    def tables(self) -> Iterator[tuple[Element, Table | Error]]:
        """Each output with its data, or with the reason why it has none. Refusals come before any run."""
        plans = {}
        for output in self._document.elements["output"].values():
            try:
                if output.tag == "figure":
                    self._tell(f"{describe(output)} only arranges plots, and is not drawn.")
                else:
                    plans[output] = self._columns(output)
            except Error as error:
                yield output, error
        if unused := self._document.unused():
            self._tell(f"Not used, as no output that is written needs them: {', '.join(unused)}.")
        for output, columns in plans.items():
            try:
                yield output, self._table(output, columns)
            except Error as error:
                yield output, error

    def _columns(self, output: Element) -> list[tuple[str, _Generator]]:
        if output.tag == "report":
            check(output)
            columns = [
                (each.get("label") or required(each, "id"), self._generator(required(each, "dataReference")))
                for each in listed(output, "listOfDataSets")
            ]
        elif output.tag in ("plot2D", "plot3D"):
            names = [name for each in output.iter() for key, name in each.items() if _PLOTTED.fullmatch(key)]
            columns = [(each.name, each) for each in map(self._generator, dict.fromkeys(names))]
            self._tell(f"{describe(output)} is not drawn. Its data are written as a report.")
        else:
            raise ModelError("Only reports and the data of plot2D and plot3D are written. Use another tool.")
        if not columns:
            raise ModelError("It lists no data. Add some, or remove it.")
        return columns

    def _generator(self, name: str) -> _Generator:
        if name not in self._generators:
            element = self._document.get("data generator", name)
            calculation = Calculation(element)
            variables = {key: self._variable(each) for key, each in calculation.variables.items()}
            reductions = {key: self._reduction(each) for key, each in calculation.variables.items()}
            self._generators[name] = _Generator(
                element.get("name") or name, calculation, variables, reductions
            )
        return self._generators[name]

    def _reduction(self, variable: Element) -> Callable[[Floats], Floats]:
        reduce = reduction_of(variable)
        if reduce is None:
            return lambda values: values
        task = self._tasks.read(required(variable, "taskReference"))
        if not isinstance(task, Repeat) or task.concatenates:
            raise ModelError(
                f"{describe(variable)} sums up a task without separate repeats. "
                'Refer to a repeatedTask with concatenate="false".'
            )
        return lambda values: reduce(values.reshape(task.count, -1), axis=0)

    def _variable(self, variable: Element) -> tuple[str, Callable[[Course], Floats]]:
        target = variable.get("target", "")
        if target.startswith("#") and "taskReference" not in variable.attrib:
            raise ModelError(
                f"{describe(variable)} reads '{target}', but no task. Outside data are not read."
            )
        name = required(variable, "taskReference")
        models = self._tasks.read(name).models
        if is_time(variable):
            return name, lambda course: course.times
        if target.startswith("#"):
            return name, functools.partial(_range_value, target[1:])
        if re.search(r"/@initial\w+$", target):
            raise ModelError(f"{describe(variable)} reads an initial value. End its target at the species.")
        if home := variable.get("modelReference"):
            if self._models.get(home) not in models:
                raise ModelError(
                    f"{describe(variable)} reads '{home}', which '{name}' does not run. Mend it."
                )
            models = [self._models.get(home)]
        quantities = {model: model.quantity(variable) for model in models}
        for model, quantity in quantities.items():
            self._selected[name].setdefault(model, {})[quantity.key] = None
        return name, functools.partial(_path, quantities)

    def _courses(self, name: str) -> list[Course]:
        if name not in self._outcomes:
            task, selected = self._tasks.read(name), self._selected[name]
            queue = Queue(
                selected, functools.partial(self._next_seed, name), self._choices.threads, self._tell
            )
            (courses, points), columns = task.size, 2 + sum(map(len, selected.values()))
            try:
                size = min(courses * _BYTES_A_COURSE + points * columns * _BYTES_A_VALUE, 10**30)
                require_memory(size, "Its results", "Ask for fewer repeats or steps.")
                self._outcomes[name] = run_task(task, queue)
            except Error as error:
                self._outcomes[name] = type(error)(f"In the task '{name}': {error}")
        outcome = self._outcomes[name]
        if isinstance(outcome, Error):
            raise outcome
        return outcome

    def _next_seed(self, task: str, simulation: Simulation) -> int:
        """A seed serves once, then begets others. A simulation's own starts anew in each task."""
        chosen = self._choices.seed
        written = self._seed if simulation.seed is None else simulation.seed
        if chosen is not None and written not in (None, chosen):
            self._tell(f"--seed takes the place of the document's seed {written}.")
        seed = chosen if chosen is not None else self._choices.drawn_seed if written is None else written
        stream = (seed, task if chosen is None and simulation.seed is not None else None)
        uses = self._seeds_used[stream]
        self._seeds_used[stream] += 1
        return (
            int(np.random.SeedSequence([seed, uses]).generate_state(1, np.uint64)[0] >> 1) if uses else seed
        )

    def _table(self, output: Element, columns: list[tuple[str, _Generator]]) -> Table:
        data = [self._data(generator) for _, generator in columns]
        keys: dict[str, Floats] = {}
        for task in dict.fromkeys(task for _, each in columns for task, _ in each.variables.values()):
            courses = self._courses(task)
            lengths = [len(each.simulation.times) for each in courses]
            if sum(lengths) not in map(len, data):  # its repeats are summed up
                continue
            for label in dict.fromkeys(label for each in courses for label in each.labels):
                keys[label] = np.repeat([float(each.labels.get(label, np.nan)) for each in courses], lengths)
        rows = max(map(len, (*data, *keys.values())))
        if any(len(each) < rows for each in data):
            self._tell(f"{describe(output)} has columns of several lengths. Short ones are filled with nan.")
        padded = [
            np.pad(each, (0, rows - len(each)), constant_values=np.nan) for each in (*keys.values(), *data)
        ]
        return Table({}, [*keys, *(label for label, _ in columns)], np.array(padded))

    def _data(self, generator: _Generator) -> Floats:
        values = {
            name: generator.reductions[name](np.concatenate([read(course) for course in self._courses(task)]))
            for name, (task, read) in generator.variables.items()
        }
        try:
            return np.array(generator.calculation(values), float, ndmin=1)
        except ValueError:
            raise ModelError(
                f"The data generator '{generator.name}' combines results of different lengths. "
                "Give its tasks the same repeats and steps."
            ) from None


def _path(quantities: dict[EditedModel, Quantity], course: Course) -> Floats:
    quantity = quantities.get(course.model)
    return (
        np.full(len(course.times), np.nan) if quantity is None else course.path(quantity.key) / quantity.unit
    )


def _range_value(name: str, course: Course) -> Floats:
    if name not in course.ranges:
        raise ModelError(f"'#{name}' is not a range of every run of the task. Choose another target.")
    return np.full(len(course.times), course.ranges[name])
