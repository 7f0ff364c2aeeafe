"""Reads the tasks of a SED-ML document into trees."""

from __future__ import annotations

from dataclasses import dataclass
from xml.etree.ElementTree import Element

import numpy as np

from sbml_ssa._ensemble.memory import require_memory
from sbml_ssa._errors import ModelError, suggestion
from sbml_ssa._form.expr import symbols
from sbml_ssa._form.initial import settable
from sbml_ssa._native.struct import Floats
from sbml_ssa.adapters._notes import summary
from sbml_ssa.adapters._sedml_document import Document, Tell, deeper
from sbml_ssa.adapters._sedml_math import Calculation, finite, steps_of
from sbml_ssa.adapters._sedml_models import TIME_SYMBOLS, EditedModel, Models, Quantity
from sbml_ssa.adapters._sedml_simulations import Simulation, read_simulation
from sbml_ssa.adapters._xml import describe, flag, listed, required

Reading = str | tuple[EditedModel, Quantity | None]  # a range, or a quantity of a model, or its time


@dataclass(frozen=True)
class Formula:
    calculation: Calculation
    inputs: dict[str, Reading]


@dataclass(frozen=True)
class Setting:
    model: EditedModel
    quantity: Quantity
    formula: Formula


@dataclass(frozen=True, eq=False)
class Single:
    model: EditedModel
    simulation: Simulation

    @property
    def models(self) -> list[EditedModel]:
        return [self.model]

    @property
    def size(self) -> tuple[int, int]:
        """How many courses and output points it makes."""
        return 1, len(self.simulation.times)


@dataclass(frozen=True, eq=False)
class Repeat:
    name: str
    count: int
    resets: bool
    concatenates: bool
    ranges: dict[str, Floats | Formula]  # each after those that it reads
    settings: list[Setting]
    subtasks: list[tuple[list[Setting], Task]]
    models: list[EditedModel]
    size: tuple[int, int]


Task = Single | Repeat


class TaskReader:
    def __init__(self, document: Document, models: Models, method: str | None, tell: Tell) -> None:
        self._document, self._models, self._method, self._tell = document, models, method, tell
        self._simulations: dict[str, Simulation] = {}
        self._tasks: dict[tuple[str, tuple[str, ...]], Task] = {}

    def read(self, name: str, within: tuple[str, ...] = (), ranges: tuple[str, ...] = ()) -> Task:
        """`ranges` are those of the enclosing tasks."""
        within = deeper(within, name, "task")
        if (name, ranges) not in self._tasks:
            element = self._document.get("task", name)
            task = self._single(element) if element.tag == "task" else self._repeat(element, within, ranges)
            self._tasks[name, ranges] = task
        return self._tasks[name, ranges]

    def _single(self, element: Element) -> Single:
        name = required(element, "simulationReference")
        if name not in self._simulations:
            simulation = self._document.get("simulation", name)
            self._simulations[name] = read_simulation(simulation, self._method, self._tell)
        edited = self._models.get(required(element, "modelReference"))
        for line in summary(edited.model.notes):
            self._tell(line)
        return Single(edited, self._simulations[name])

    def _repeat(self, element: Element, within: tuple[str, ...], outer: tuple[str, ...]) -> Repeat:
        members = listed(element, "listOfRanges")
        own = {required(each, "id"): each for each in members}
        parts = sorted(listed(element, "listOfSubTasks"), key=_order)
        if not parts or len(own) < len(members):
            raise ModelError(
                f"{describe(element)} needs a subTask, and ranges with distinct ids. Give it them."
            )
        known = (*outer, *own)
        ranges: dict[str, Floats | Formula] = {}
        for name in own:
            self._add_range(name, own, known, ranges, ())
        count = _count(element, own, ranges)
        settings = self._settings(element, known)
        subtasks = [(self._settings(p, known), self.read(required(p, "task"), within, known)) for p in parts]
        models = [model for _, task in subtasks for model in task.models]
        for setting in settings + [each for settings_of_part, _ in subtasks for each in settings_of_part]:
            if setting.model not in models:
                self._tell(
                    f"{describe(element)} sets a value in '{setting.model.name}', which it does not run."
                )
        courses, points = (count * sum(task.size[i] for _, task in subtasks) for i in (0, 1))
        required(element, "resetModel")
        resets, concatenates = flag(element, "resetModel", False), flag(element, "concatenate", False)
        models = list(dict.fromkeys(models))
        return Repeat(
            within[-1], count, resets, concatenates, ranges, settings, subtasks, models, (courses, points)
        )

    def _add_range(
        self,
        name: str,
        own: dict[str, Element],
        known: tuple[str, ...],
        ranges: dict[str, Floats | Formula],
        within: tuple[str, ...],
    ) -> None:
        if name in ranges or name not in own:
            return
        if own[name].tag != "functionalRange":
            ranges[name] = _listed_values(own[name])
            return
        formula = self._formula(own[name], known)
        for each in formula.inputs.values():
            if isinstance(each, str):
                self._add_range(each, own, known, ranges, deeper(within, name, "range"))
        ranges[name] = formula

    def _settings(self, owner: Element, ranges: tuple[str, ...]) -> list[Setting]:
        settings = []
        for change in listed(owner, "listOfChanges"):
            edited = self._models.get(required(change, "modelReference"))
            quantity, model = edited.quantity(change), edited.model
            variable, _ = settable(model, quantity.key)
            if variable in symbols(*map(model._inline, model._initial.values())):
                self._tell(f"Where '{variable}' is set before a model's first run, initial values follow it.")
            settings.append(Setting(edited, quantity, self._formula(change, ranges)))
        return settings

    def _formula(self, element: Element, ranges: tuple[str, ...]) -> Formula:
        calculation = Calculation(element, ranges)
        inputs: dict[str, Reading] = {name: name for name in calculation.reads}
        for name, variable in calculation.variables.items():
            if variable.get("target", "").startswith("#"):
                inputs[name] = _known_range(variable, variable.attrib["target"][1:], ranges)
                continue
            home = variable.get("modelReference") or element.get("modelReference")
            edited = self._models.get(home or required(variable, "modelReference"))
            inputs[name] = (edited, None if is_time(variable) else edited.quantity(variable))
        if "range" in element.attrib:
            _known_range(element, element.attrib["range"], ranges)
        return Formula(calculation, inputs)


def is_time(variable: Element) -> bool:
    return variable.get("symbol") in TIME_SYMBOLS and not variable.get("target")


def _order(subtask: Element) -> float:
    return finite(subtask, "order") if "order" in subtask.attrib else np.inf


def _known_range(element: Element, name: str, ranges: tuple[str, ...]) -> str:
    if name not in ranges:
        raise ModelError(
            f"{describe(element)} refers to '{name}', which is no range. {suggestion(name, ranges)}"
        )
    return name


def _count(element: Element, own: dict[str, Element], ranges: dict[str, Floats | Formula]) -> int:
    master = _known_range(element, required(element, "range"), tuple(own))
    within: tuple[str, ...] = ()
    while isinstance(values := ranges[master], Formula):
        within = deeper(within, master, "range")
        master = _known_range(own[master], required(own[master], "range"), tuple(own))
    for name, each in ranges.items():
        if not isinstance(each, Formula) and len(each) < len(values):
            raise ModelError(f"The range '{name}' is shorter than '{master}'. Give it {len(values)} values.")
    return len(values)


def _listed_values(element: Element) -> Floats:
    if element.tag == "vectorRange":
        try:
            values = np.array([float(each.text or "") for each in element.findall("value")])
        except ValueError:
            values = np.zeros(0)
        if not values.size:
            raise ModelError(f"{describe(element)} is empty or has a value that is no number. Mend it.")
        return values
    start, end, points = finite(element, "start"), finite(element, "end"), steps_of(element) + 1
    require_memory(24 * points, describe(element), "Give it fewer steps.")
    kind = element.get("type", "linear").strip().lower()
    if kind == "linear":
        return np.linspace(start, end, points)
    if kind != "log" or min(start, end) <= 0:
        raise ModelError(f"{describe(element)} must be 'linear', or 'log' between positive ends. Mend it.")
    return np.geomspace(start, end, points)
