import numpy as np
import pytest

import sbml_ssa as ssa
from sbml_ssa._form.expr import TIME, number, symbol
from sbml_ssa._form.model import Channel
from sbml_ssa._form.states import Chain, TooManyStatesError, generator, reachable

X, Y = symbol("X"), symbol("Y")


def chain(*channels, **start):
    made = tuple(Channel(f"r{i}", law, tuple(changes.items())) for i, (law, changes) in enumerate(channels))
    initial = {name: number(value) for name, value in start.items()}
    return Chain(ssa.Model(species=tuple(start), _initial=initial, _channels=made))


def test_the_floor_stops_a_law_that_does_not_vanish():
    pairs = chain((number(3), {"X": -2, "Y": 1}), X=5, Y=0)
    states = reachable(pairs)
    assert states.rows.tolist() == [[5, 0], [3, 1], [1, 2]]
    assert pairs.propensities(states.rows).tolist() == [[3, 3, 0]]


@pytest.mark.parametrize("law", [3 - X, (3 - X) * TIME])
def test_a_state_behind_a_vanishing_law_is_not_reached(law):
    assert reachable(chain((law, {"X": 1}), X=0)).rows.ravel().tolist() == [0, 1, 2, 3]


def test_generator_within_bounds():
    queue = chain((number(2), {"X": 1}), (X * 3, {"X": -1}), X=0)
    states = reachable(queue, bounds=(np.zeros(1), np.full(1, 2)))
    rates, exits = generator(queue, states)
    assert rates.toarray().tolist() == [[-2, 2, 0], [3, -5, 2], [0, 6, -8]]
    assert exits.tolist() == [0, 0, 2]
    assert states.find(np.array([[2.0], [3.0], [-0.0]])).tolist() == [2, -1, 0]


def test_an_endless_space_is_refused():
    with pytest.raises(TooManyStatesError, match="5,000 states of X, Y"):
        reachable(chain((number(1), {"X": 1}), (X, {"Y": 1}), X=0, Y=0), limit=5000)


def test_a_negative_law_is_named_with_its_state():
    crowded = chain((2 - X, {"X": 1}), X=3)
    with pytest.raises(ssa.ModelError, match=r"'r0' is -1 .* X = 3"):
        crowded.propensities(crowded.start[None])
