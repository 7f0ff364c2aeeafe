import numpy as np
import pytest

import sbml_ssa as ssa
from sbml_ssa._form.arrays import element_id, expanded, find_element
from sbml_ssa._form.expr import number, symbol
from sbml_ssa._form.initial import initial_values
from sbml_ssa._form.model import Channel, ChannelArray, Model, VariableArray

U = VariableArray("U", np.arange(6.0).reshape(2, 3))
HOP = ChannelArray(
    Channel("hop", symbol("k") * symbol("a"), (("a", -1), ("b", 1))),
    2,
    {"a": ("U", np.array([0, 5])), "b": ("U", np.array([1, 2]))},
)
MODEL = Model(
    "m", ("U",), ("hop",), ("k",), (), {"k": number(2)}, _variable_arrays=(U,), _channel_arrays=(HOP,)
)


def test_ids_and_indices_are_inverse():
    assert element_id(U, 5) == "U[1,2]"
    assert [find_element(MODEL, element_id(U, i)) for i in range(6)] == [("U", i) for i in range(6)]
    assert find_element(MODEL, "U[1, 0]") == ("U", 3)


@pytest.mark.parametrize("text", ["U", "k", "[U]", "V[0,0]", "U[a]"])
def test_other_text_is_no_element(text):
    assert find_element(MODEL, text) is None


@pytest.mark.parametrize("text", ["U[2,0]", "U[0]", "U[0,-1]", "U[0,0,0]"])
def test_an_index_must_fit(text):
    with pytest.raises(ssa.UsageError, match=r"U\[0,0\] to U\[1,2\]"):
        find_element(MODEL, text)


def test_expanded():
    plain = expanded(MODEL)
    assert plain.species == tuple(element_id(U, i) for i in range(6))
    assert plain.reactions == ("hop[0]", "hop[1]")
    assert initial_values(plain)["U[1,1]"] == 4
    law = symbol("k") * symbol("U[1,2]")
    assert plain._channels[1] == Channel("hop[1]", law, (("U[1,2]", -1), ("U[0,2]", 1)))
    assert expanded(plain) is plain
    with pytest.raises(ssa.UsageError, match="at most 7"):
        expanded(MODEL, 7)
