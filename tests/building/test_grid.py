import itertools
from collections import Counter

import numpy as np
import pytest

import sbml_ssa as ssa
from sbml_ssa._form.arrays import expanded
from sbml_ssa._form.evaluate import evaluate
from sbml_ssa._form.initial import initial_values


@pytest.fixture
def cell():
    builder = ssa.ModelBuilder("cell")
    builder.parameters(k=2.0)
    builder.species(X=10, Y="X / 2")
    builder.rules(total="X + Y")
    builder.reaction("X -> Y", law="k * total", id="convert")
    return builder


def rates(model, reaction, values=None):
    """The total rate at the start of each set of changes that the copies of one reaction make."""
    plain = expanded(model)
    state, totals = initial_values(plain, values), Counter()
    for channel in plain._channels:
        if channel.reaction.startswith(reaction):
            totals[channel.changes] += evaluate(plain._inline(channel.law), state)
    return totals


@pytest.mark.parametrize("edges", ["closed", "periodic", "absorbing"])
@pytest.mark.parametrize("shape", [(1,), (2,), (5,), (3, 4), (1, 3), (2, 3, 4)])
def test_hops_are_those_of_a_loop_over_cells(cell, shape, edges):
    start = np.arange(1, np.prod(shape) + 1).reshape(shape) * 2
    expected = Counter()
    for here, axis, step in itertools.product(np.ndindex(shape), range(len(shape)), (-1, 1)):
        there = list(here)
        there[axis] += step
        if edges == "periodic":
            there[axis] %= shape[axis]
        source, target = (f"X[{','.join(map(str, index))}]" for index in (here, there))
        if 0 <= there[axis] < shape[axis] and source != target:
            expected[(source, -1), (target, 1)] += 0.25 * start[here]
        elif edges == "absorbing":
            expected[((source, -1),)] += 0.25 * start[here]
    model = ssa.grid(cell.build(), shape, {"X": 0.25}, edges=edges, initial={"X": start})
    assert rates(model, "X.") == expected
    assert {i.dtype for a in model._channel_arrays for _, i in a.bindings.values()} == {np.dtype(np.int32)}


def test_rules_and_initial_assignments_hold_in_each_cell(cell):
    with pytest.warns(ssa.ModelNote, match="cannot be selected on a grid: total"):
        model = ssa.grid(cell.build(), 2, initial={"X": [2, 4]})
    assert list(rates(model, "convert").values()) == [6, 12]
    assert list(rates(model, "convert", {"k": 1}).values()) == [3, 6]
    assert (model.species, model.parameters) == (("X", "Y"), ("k",))


def test_a_parameter_can_differ_between_cells(cell):
    model = ssa.grid(cell.build(), (2, 2), initial={"k": [1, 3]})
    assert list(rates(model, "convert").values()) == [15, 45, 15, 45]


def test_diffusion_is_a_parameter(cell):
    model = ssa.grid(cell.build(), 2, {"Y": 1})
    assert list(rates(model, "Y.hop", {"Y.diffusion": 3}).values()) == [15, 15]


def test_what_channels_set_belongs_to_each_cell(cell):
    cell.channel(1, {"k": "k * X"})
    plain = expanded(ssa.grid(cell.build(), 2))
    assert repr(plain._channels[-1].assignments) == "(('k[1]', k[1] * X[1]),)"


def test_frozen_initial_values_are_noted(cell):
    cell.species(Z="5 * k")
    with pytest.warns(ssa.ModelNote, match="computed from k"):
        ssa.grid(cell.build(), 2)


def test_events_may_use_only_what_cells_share(cell):
    cell.event("time > 1", {"k": 0})
    assert len(ssa.grid(cell.build(), 2)._events) == 1
    cell.event("total > 20", {"k": 1}, id="brake")
    with pytest.raises(ssa.ModelError, match="Event 'brake' uses 'total'"):
        ssa.grid(cell.build(), 2)


def test_a_random_start_must_be_given(cell):
    cell.species(Z="poisson(3)")
    with pytest.raises(ssa.ModelError, match="'Z' is random"):
        ssa.grid(cell.build(), 2)
    assert ssa.grid(cell.build(), 2, initial={"Z": [1, 2]})._variable_arrays[2].initial.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"shape": 0}, "whole numbers above 0"),
        ({"shape": 2.5}, "whole numbers above 0"),
        ({"shape": (2, 2, 2, 2)}, "1, 2 or 3"),
        ({"shape": (10**6, 10**6)}, "fewer cells"),
        ({"edges": "periodical"}, "Did you mean 'periodic'"),
        ({"diffusion": 0.1}, "must be a dict"),
        ({"diffusion": {"k": 1}}, "no stored species 'k'"),
        ({"diffusion": {"X": -1}}, "0 or more"),
        ({"initial": {"X": [1, 2]}}, r"shape \(2,\)"),
        ({"initial": {"X": [2, -2, 2]}}, "'X' starts at -2"),
        ({"initial": {"X": 1, "[X]": 2}}, "twice"),
        ({"initial": {"Q": 1}}, "no 'Q'"),
        ({"model": "file.xml"}, "takes a Model"),
    ],
)
def test_bad_input(cell, arguments, message):
    with pytest.raises(ssa.UsageError, match=message):
        ssa.grid(**{"model": cell.build(), "shape": 3} | arguments)


def test_a_grid_of_grids_is_refused(cell):
    with pytest.raises(ssa.UsageError, match="holds arrays already"):
        ssa.grid(ssa.grid(cell.build(), 2), 2)
