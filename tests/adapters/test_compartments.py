"""Species whose compartment changes during a run."""

import numpy as np
import pytest

import sbml_ssa as ssa

CELL = "compartment c = 2; species S in c = 3\n"


def last(text, select):
    result = ssa.simulate(CELL + text, end=2, points=2, select=select, seed=1)
    return [result[name][0, -1] for name in select]


@pytest.mark.parametrize(
    ("text", "amount", "concentration"),
    [
        ("at (time > 1): c = 4", 6, 1.5),
        ("c' = 1", 6, 1.5),
        ("at (time > 1): S = 5, c = 4", 10, 2.5),
        ("at 1 after (time > 0.5): S = 5; at (time > 1): c = 4", 20, 5),
        ("c' = 1; S' = 1", 20, 5),
        ("c := 2 + time; S' = 1", 20, 5),
        ("c := 2 + time; S' = 1; at (time >= 1): S = 0", 4, 1),
    ],
)
def test_amounts_and_concentrations(text, amount, concentration):
    assert last(text, ["S", "[S]"]) == pytest.approx([amount, concentration], rel=1e-6)


def test_growth_dilutes_a_reaction():
    result = ssa.simulate(CELL + "c' = 1; S => ; S", end=2, points=2, runs=10_000, seed=1)
    survival = 2 / 4  # exp(-integral of 1 / (2 + t))
    assert result.mean("S")[-1] == pytest.approx(6 * survival, abs=5 * np.sqrt(6 * survival**2 / 10_000))
