"""Where each value lives in the one float array that holds a run's state.

Slot 0 holds 1. Then come the variables that channels change (the dynamic ones), the other variables, and
last the constants and intermediate values. Slots that are not dynamic change only in the driver.
"""

from __future__ import annotations

import copy
from collections.abc import Hashable

import numpy as np

from sbml_ssa._errors import ModelError
from sbml_ssa._form.arrays import element_id, find_element
from sbml_ssa._form.expr import ONE, Expr, node
from sbml_ssa._form.model import Model
from sbml_ssa._native.struct import Floats, Indices

Slot = int | Indices  # one slot, or one for each copy of a template


def internal(*name: Hashable) -> Expr:
    """A symbol of the compiler's own. Its name is a tuple, so it is never an id of a model."""
    return node("symbol", (), name)


CLOCK = internal("time")
DOUBT = internal("doubt")  # see timed.py


class Slots:
    def __init__(self, model: Model) -> None:
        self._model = model
        self.arrays = {array.id: array for array in model._variable_arrays}
        self.counted, assigned = self._written()
        self._index: dict[Hashable, int] = {}
        self._constants = {ONE: 0}
        self.size = 1
        self._index[DOUBT.value] = self.reserve(1)
        names = [*model._initial, *self.arrays]
        self._place([name for name in names if name in self.counted])
        self.count_end = self.size
        self._place([name for name in names if name in assigned])
        self.dynamic_end = self.size
        self._place([name for name in names if name not in self._index])
        self.variable_end = self.size

    def _written(self) -> tuple[set[str], set[str]]:
        """The variables and whole arrays that channels add to, and the others that they assign."""
        model = self._model
        assigned = {name for channel in model._channels for name, _ in channel.assignments}
        for array in model._channel_arrays:
            bound = array.bindings
            assigned.update(bound[n][0] if n in bound else n for n, _ in array.template.assignments)
        counted, assigned = ({self._owner(name) for name in names} for names in (model._counted, assigned))
        return counted, assigned - counted

    def _owner(self, name: str) -> str:
        element = None if name in self._model._initial else find_element(self._model, name)
        return element[0] if element else name

    def _place(self, names: list[str]) -> None:
        for name in names:
            self._index[name] = self.reserve(self.arrays[name].initial.size if name in self.arrays else 1)

    def reserve(self, count: int) -> int:
        """The first of `count` new slots."""
        self.size += count
        return self.size - count

    def of(self, name: Hashable) -> int:
        """The slot of a variable or an internal symbol; of an array, its first."""
        slot = self._index.get(name)
        if slot is None:
            if isinstance(name, tuple):
                slot = self._index[name] = self.reserve(1)
            elif element := find_element(self._model, str(name)):
                slot = self._index[element[0]] + element[1]
            else:
                raise ModelError(f"'{name}' is used, but the model does not define it. Give it a value.")
        return slot

    def of_leaf(self, leaf: Expr) -> int:
        if leaf.op != "number":
            return self.of(CLOCK.value if leaf.op == "time" else leaf.value)
        if leaf not in self._constants:
            self._constants[leaf] = self.reserve(1)
        return self._constants[leaf]

    def is_dynamic(self, leaf: Expr) -> bool:
        return leaf.op == "symbol" and self.of(leaf.value) < self.dynamic_end

    def is_count(self, leaf: Expr) -> bool:
        return leaf.op == "symbol" and self.of(leaf.value) < self.count_end

    def name(self, slot: int) -> str:
        """The id of the variable in a slot."""
        first, name = max((s, n) for n, s in self._index.items() if s <= slot and isinstance(n, str))
        return element_id(self.arrays[name], slot - first) if name in self.arrays else name

    def variables_alone(self) -> Slots:
        """The same variables in the same slots, for use with another array."""
        other = copy.copy(self)
        other._index = {name: slot for name, slot in self._index.items() if slot < self.variable_end}
        other._constants, other.size = {ONE: 0}, self.variable_end
        return other

    def memory(self) -> Floats:
        """An array for all slots so far, with the constants in place."""
        memory = np.zeros(self.size)
        memory[list(self._constants.values())] = [constant.value for constant in self._constants]
        return memory
