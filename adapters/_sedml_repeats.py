"""Walks through a task's repeats, keeping the state of each model, and queues its time courses."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from sbml_ssa._errors import ModelError
from sbml_ssa.adapters._sedml_courses import Course, Queue
from sbml_ssa.adapters._sedml_models import EditedModel
from sbml_ssa.adapters._sedml_tasks import Formula, Reading, Repeat, Setting, Single, Task

Values = Mapping[str, float]
Assigned = Mapping[EditedModel, Values]


@dataclass(frozen=True)
class _State:
    """A model at its start or at the end of a course, with the values that were set since."""

    course: Course | None = None
    values: Values = field(default_factory=dict)


_START = _State()


def run_task(task: Task, queue: Queue) -> list[Course]:
    walk = _Walk(queue)
    walk.visit(task, "", {}, {}, {})
    queue.run()
    return walk.courses


class _Walk:
    def __init__(self, queue: Queue) -> None:
        self.courses: list[Course] = []
        self._queue = queue
        self._states: dict[EditedModel, _State] = {}

    def visit(self, task: Task, prefix: str, labels: Values, ranges: Values, assigned: Assigned) -> None:
        """`assigned` is what the enclosing tasks have set in their present repeats."""
        if isinstance(task, Single):
            state = self._states.get(task.model, _START)
            course = Course(task.model, task.simulation, state.course, state.values, labels, ranges)
            self._states[task.model] = _State(course)
            self.courses.append(course)
            self._queue.waiting.append(course)
            return
        name = prefix + task.name
        if task.resets:
            self._reset(task, assigned)
        readings: dict[
            Reading, float
        ] = {  # a functional range sees the models as they are before the first repeat
            reading: self._read(reading, ranges)
            for each in task.ranges.values()
            if isinstance(each, Formula)
            for reading in each.inputs.values()
            if not isinstance(reading, str)
        }
        for index in range(task.count):
            if task.resets:
                self._reset(task, assigned)
            current = _range_values(task, index, ranges, readings)
            by_task = self._apply(task.settings, current, assigned)
            for position, (settings, subtask) in enumerate(task.subtasks):
                own = {name: index, f"{name}.subTask": position} if task.subtasks[1:] else {name: index}
                inner = labels if task.concatenates else {**labels, **own}
                self.visit(subtask, f"{name}.", inner, current, self._apply(settings, current, by_task))

    def _reset(self, task: Repeat, assigned: Assigned) -> None:
        changed = [each.model for settings, _ in task.subtasks for each in settings]
        for model in (*task.models, *changed, *(each.model for each in task.settings)):
            self._states[model] = _State(None, assigned.get(model, {}))
            if model in assigned:
                self._queue.tell(f"The reset of '{task.name}' keeps the values that enclosing tasks set.")

    def _apply(self, settings: list[Setting], ranges: Values, assigned: Assigned) -> Assigned:
        for setting in settings:
            model, formula, key = setting.model, setting.formula, setting.quantity.key
            inputs = {name: self._read(reading, ranges) for name, reading in formula.inputs.items()}
            value = float(formula.calculation(inputs)) * setting.quantity.unit
            if math.isnan(value):
                raise ModelError(
                    f"A setValue gives '{key}' NaN where the ranges are {ranges}. Mend its math."
                )
            state = self._states.get(model, _START)
            self._states[model] = _State(state.course, _with(state.values, key, value))
            assigned = {**assigned, model: _with(assigned.get(model, {}), key, value)}
        return assigned

    def _read(self, reading: Reading, ranges: Values) -> float:
        if isinstance(reading, str):
            return ranges[reading]
        model, quantity = reading
        state = self._states.get(model, _START)
        time = 0.0 if state.course is None else float(state.course.times[-1])
        if quantity is None:
            return time
        if state.course is None:
            return model.value(quantity, model.model._initial, state.values, time)
        self._queue.run()
        return model.value(quantity, state.course.final_state(), state.values, time)


def _with(values: Values, key: str, value: float) -> Values:
    """A concentration takes the place of an amount set before, and the other way round."""
    return {name: each for name, each in values.items() if name.strip("[]") != key.strip("[]")} | {key: value}


def _range_values(task: Repeat, index: int, outer: Values, readings: Mapping[Reading, float]) -> Values:
    values = dict(outer)
    for name, each in task.ranges.items():
        if isinstance(each, Formula):
            inputs = {n: values[r] if isinstance(r, str) else readings[r] for n, r in each.inputs.items()}
            values[name] = float(each.calculation(inputs))
        else:
            values[name] = float(each[index])
    return values
