"""Triggers as published models write their doses."""

import pytest

import sbml_ssa as ssa


@pytest.mark.parametrize(
    ("trigger", "count", "last"),
    [
        ("time % 28 == 27", 3, 83),
        ("time % 28 == 0 && time > 54", 2, 84),
        ("rem(time, 28) == 1", 4, 85),
        ("2*time == 110", 1, 55),
    ],
)
def test_an_equality_with_time_fires_at_its_instant(trigger, count, last):
    text = f"=> X; 1; n = 0; last = 0; at ({trigger}): n = n + 1, last = time"
    result = ssa.simulate(text, end=100, points=2, runs=10, select=["n", "last"], seed=1)
    assert set(result["n"][:, -1]) == {count}
    assert set(result["last"][:, -1]) == {last}
