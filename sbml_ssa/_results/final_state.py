"""The state in which runs ended, numbered so that it outlasts the compiler's choice of slots.

In a file, variables are numbered in the sorted order of their ids, an array's elements in C order.
"""

import dataclasses

import numpy as np

from sbml_ssa._compile.slots import Slots
from sbml_ssa._driver.agenda import EVENT, FIRST_VALUE
from sbml_ssa._ensemble.request import Carry
from sbml_ssa._form.model import Model
from sbml_ssa._native.struct import Indices


def by_id(carry: Carry, model: Model) -> Carry:
    order = _slots_by_id(model)
    numbers = np.full(len(carry.variables), -1, np.int32)
    numbers[order] = np.arange(len(order))
    kept = numbers[carry.slots] >= 0
    return dataclasses.replace(
        carry,
        variables=carry.variables[order],
        slots=numbers[carry.slots[kept]],
        finals=carry.finals[:, kept],
    )


def by_slot(carry: Carry, model: Model, runs: int) -> Carry:
    """Compiled code trusts these numbers, so a state that does not fit the model is a ValueError."""
    order, events = _slots_by_id(model), model._events
    values = max((len(event.assignments) for event in events), default=0)
    if not (
        carry.variables.shape == order.shape
        and np.isin(carry.slots, np.arange(len(order))).all()
        and carry.finals.shape == (runs, len(carry.slots))
        and carry.triggers.shape == (runs, len(events))
        and carry.pending.shape[1:] == (1 + FIRST_VALUE + values,)
        and np.isin(carry.pending[:, 1 + EVENT], np.arange(len(events))).all()
        and (np.diff(carry.pending[:, 0], prepend=0, append=runs - 1) >= 0).all()
    ):
        raise ValueError("its final states do not fit its model")
    slots = Slots(model)
    variables = slots.memory()[: slots.variable_end]
    variables[order] = carry.variables
    return dataclasses.replace(carry, variables=variables, slots=order[carry.slots])


def _slots_by_id(model: Model) -> Indices:
    slots = Slots(model)
    sizes = dict.fromkeys(model._initial, 1) | {a.id: a.initial.size for a in model._variable_arrays}
    parts = [slots.of(name) + np.arange(sizes[name]) for name in sorted(sizes)]
    return np.concatenate([np.zeros(0), *parts]).astype(np.int32)
