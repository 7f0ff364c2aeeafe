import pickle

import numpy as np
import pytest

import sbml_ssa as ssa
from sbml_ssa._form.arrays import expanded
from sbml_ssa._form.evaluate import evaluate
from sbml_ssa._form.expr import walk
from sbml_ssa._form.initial import initial_values


def firings(model):
    """The rate at the start and the changes of each channel."""
    plain = expanded(model)
    state = initial_values(plain)
    return [(evaluate(plain._inline(c.law), state), dict(c.changes)) for c in plain._channels]


@pytest.fixture
def builder():
    builder = ssa.ModelBuilder("test")
    builder.parameters(k=0.5, rates=[1.0, 2.0, 3.0])
    builder.species(X=10, Y="8 * k", U=[5, 6, 7], W=np.arange(6).reshape(2, 3))
    builder.rules(total="X + Y", first="U[0]")
    return builder


def test_ids_keep_their_order(builder):
    builder.reaction("X -> Y", 1)
    builder.reaction("Y -> X", 1, id="back")
    builder.channel(1, {"k": 2})
    model = builder.build()
    assert model.species == ("X", "Y", "U", "W")
    assert model.parameters == ("k", "rates", "total", "first")
    assert model.reactions == ("R1", "back", "R3")


@pytest.mark.parametrize(
    ("equation", "rate", "changes"),
    [
        ("-> X", 0.5, {"X": 1}),
        ("2 X -> Y", 45, {"X": -2, "Y": 1}),
        ("X + X => Y", 45, {"X": -2, "Y": 1}),
        ("X+2Y->3*Y", 60, {"X": -1, "Y": 1}),
        ("X + Y -> Y", 20, {"X": -1}),
        ("W[1, 2] + W[1,02] -> X", 10, {"W[1,2]": -2, "X": 1}),
    ],
)
def test_mass_action(builder, equation, rate, changes):
    builder.reaction(equation, "k")
    assert firings(builder.build()) == [(rate, changes)]


def test_a_law_is_taken_as_written_and_can_be_read(builder):
    builder.reaction("2 X ->", law="total / (1 + k * 2)", id="decay")
    builder.reaction("-> Y", law="2 * decay")
    assert firings(builder.build()) == [(7, {"X": -2}), (14, {"Y": 1})]


def test_initial_formulas_follow_values(builder):
    assert initial_values(builder.build(), {"k": 2})["Y"] == 16


def test_a_whole_array_makes_a_copy_for_each_element(builder):
    builder.reaction("U -> X", "rates")
    assert firings(builder.build()) == [(r, {f"U[{i}]": -1, "X": 1}) for i, r in enumerate([5, 12, 21])]


def test_each_takes_flat_indices_or_one_for_each_axis(builder):
    builder.reaction("a -> b", "k * U[1]", each={"a": ("W", ([0, 1], 2)), "b": ("W", [3, 0])})
    assert firings(builder.build()) == [(6, {"W[0,2]": -1, "W[1,0]": 1}), (15, {"W[1,2]": -1, "W[0,0]": 1})]


def test_let_shares_a_draw_and_nothing_else_does(builder):
    assign = {"X": "p + normal(0, 1)", "k": "1 - p + normal(0, 1)"}
    builder.channel("k", assign, let={"p": "uniform(0, 1)"})
    values = dict(builder.build()._channels[0].assignments).values()
    assert sorted(n.value[0] for n in walk(values) if n.op == "draw") == ["normal", "normal", "uniform"]


def test_event(builder):
    builder.event("time >= 5", {"X": "X / 2"}, delay="exponential(k)", priority=2, persistent=False)
    (event,) = builder.build()._events
    assert [evaluate(event.trigger, {}, t) for t in (4.9, 5.0)] == [0, 1]
    assert (event.id, event.delay.op, event.priority.value) == ("E1", "draw", 2)
    assert (event.initially_true, event.persistent, event.values_from_trigger_time) == (True, False, True)


def test_a_model_is_independent_of_the_builder_and_its_input():
    start, index = np.array([1.0, 2.0]), np.array([0], np.int32)
    builder = ssa.ModelBuilder()
    builder.species(U=start)
    builder.reaction("a ->", 1, each={"a": ("U", index)})
    model = builder.build()
    start[0], index[0] = 9, 1
    builder.species(X=1)
    builder.reaction("X ->", 1)
    assert firings(model) == firings(pickle.loads(pickle.dumps(model))) == [(1, {"U[0]": -1})]


def test_counts_are_rounded_with_a_note():
    builder = ssa.ModelBuilder()
    builder.species(U=[0.5, 1.4], real=[0.5])
    builder.reaction("U ->", 1)
    with pytest.warns(ssa.ModelNote, match="'U' is rounded"):
        model = builder.build()
    assert [array.initial.tolist() for array in model._variable_arrays] == [[1, 1], [0.5]]


@pytest.mark.parametrize("start", [-1, [1, -1], 1e17])
def test_a_count_must_be_countable(start):
    builder = ssa.ModelBuilder()
    builder.species(X=start)
    builder.reaction("X ->", 1)
    with pytest.raises(ssa.UsageError, match="'X' starts at"):
        builder.build()


def pair(a, b):
    return {"a": ("U", a), "b": ("U", b)}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda b: b.species(Z=1, X=2), "species 'X' exists already"),
        (lambda b: b.species(time=1), "meaning of its own"),
        (lambda b: b.species(**{"2x": 1}), "cannot be an id"),
        (lambda b: b.species(Z=None), "must be a number"),
        (lambda b: b.species(Z=[[1], [1, 2]]), "must be a number"),
        (lambda b: b.species(Z=[]), "0 elements"),
        (lambda b: b.species(Z=2**53 + 1), "only counts up to"),
        (lambda b: b.species(Z=[1, np.nan]), "NaN"),
        (lambda b: b.species(Z="first"), r"reads the array 'U\[0\]'"),
        (lambda b: b.rules(loop="loop + 1"), "'loop' in rule 'loop' is unknown"),
        (lambda b: b.rules(all="U"), "whole array"),
        (lambda b: b.rules(noise="normal(0, 1)"), "draws a random number"),
        (lambda b: b.reaction("x -> Y", 1), "Did you mean 'X'"),
        (lambda b: b.reaction("X -> Y"), "either a mass-action constant or a law"),
        (lambda b: b.reaction("X -> Y", 1, law=1), "not both"),
        (lambda b: b.reaction("X -> Y", -1), "negative"),
        (lambda b: b.reaction("X -> Y", [1, 2]), "cannot be arrays"),
        (lambda b: b.reaction("X -> Y", 1, id="k"), "parameter 'k' exists"),
        (lambda b: b.reaction("X", 1), "one arrow"),
        (lambda b: b.reaction("X <-> Y", 1), "both ways"),
        (lambda b: b.reaction("X + -> Y", 1), "no species"),
        (lambda b: b.reaction("0.5 X -> Y", 1), "stoichiometry 0.5"),
        (lambda b: b.reaction("1000 X -> Y", 1), "order"),
        (lambda b: b.reaction("k -> Y", 1), "'k' is a parameter"),
        (lambda b: b.reaction("U[3] -> Y", 1), r"U\[0\] to U\[2\]"),
        (lambda b: b.reaction("U -> W", 1), "3 for 'U', 2x3 for 'W'"),
        (lambda b: b.reaction("U -> U[1]", 1), r"copy 1 .* both U\[1\]"),
        (lambda b: b.reaction("a -> b", 1, each=pair([0, 1], [2, 1])), r"copy 1 .* both U\[1\]"),
        (lambda b: b.reaction("a + b -> a", 1, each=pair([0], [0])), r"both U\[0\]"),
        (lambda b: b.reaction("a -> b", 1, each=pair([0, 1], [2])), "differ in number"),
        (lambda b: b.reaction("a -> b", 1, each=pair([0], [3])), "from 0 to 2"),
        (lambda b: b.reaction("a -> b", 1, each=pair([0], [-1])), "from 0 to 2"),
        (lambda b: b.reaction("a -> b", 1, each=pair([0], [1.0])), "whole numbers"),
        (lambda b: b.reaction("a -> b", 1, each=pair([0], (1, 2))), "along 2 axes"),
        (lambda b: b.reaction("a ->", 1, each={"a": ("X", [0])}), "no array 'X'"),
        (lambda b: b.reaction("a ->", 1, each={"a": "U"}), "must be a pair"),
        (lambda b: b.reaction("X ->", 1, each={"X": ("U", [0])}), "exists already"),
        (lambda b: b.channel("uniform(0, 1)", {"k": 1}), "draws a random number"),
        (lambda b: b.channel(1, {"total": 1}), "'total' is a rule"),
        (lambda b: b.channel(1, "k = 1"), "must be a dict"),
        (lambda b: b.channel(1, {"W[0,1]": 1, "W[0, 1]": 2}), "set twice"),
        (lambda b: b.channel(1, {"a": 1, "b": 2}, each=pair([1], [1])), r"both U\[1\]"),
        (lambda b: b.event("X > 3", {"U": 0}), "whole array"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(builder, call, message):
    before = builder.build()
    with pytest.raises(ssa.UsageError, match=message):
        call(builder)
    after = builder.build()
    for part in ("species", "parameters", "reactions", "_initial", "_rules", "_events", "_channel_arrays"):
        assert getattr(after, part) == getattr(before, part)
