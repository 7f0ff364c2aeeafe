import numpy as np
import pytest
from scipy import stats

import sbml_ssa as ssa


def test_a_threshold_is_never_passed(direct, load):
    model = load("=> X; 50; X = 0; n = 0; at X >= 5: X = 0, n = n + 1")
    result = ssa.simulate(model, end=10, runs=50, seed=1, select=["X", "n"], method=direct)
    assert result["X"].max() == 4
    np.testing.assert_array_equal(5 * result["n"][:, -1] + result["X"][:, -1], result.firings)


def test_an_event_repairs_a_law_that_would_be_negative(direct, load):
    model = load("=> X; 10*(4.5 - X); X = 0; at X >= 5: X = 0")
    assert ssa.simulate(model, end=10, runs=20, seed=1, method=direct)["X"].max() == 4


def test_an_event_changes_a_rate_at_once(direct, load):
    model = load("=> X; k; X = 0; k = 0; at time >= 2: k = 1e3; at time >= 2.01: k = 0")
    counts = ssa.simulate(model, end=3, points=4, runs=5000, seed=1, method=direct)["X"]
    assert (counts[:, :3] == 0).all()
    assert abs(counts[:, 3].mean() - 10) < 4.5 * np.sqrt(10 / 5000)


def test_thousands_of_events_can_be_pending(direct, load):
    model = load(
        "=> X; 1000; X = 0; seen = 0; late = 0; at X > seen: seen = X; "
        "at 3 after X > seen, fromTrigger = false: late = late + 1"
    )
    result = ssa.simulate(model, end=6, points=7, runs=3, seed=1, select=["X", "late"], method=direct)
    np.testing.assert_array_equal(result["late"][:, 3:], result["X"][:, :4])
    assert result["late"][:, -1].min() > 2500


def test_equal_priorities_are_drawn_fairly(load):
    model = load("p = 0; " + "; ".join(f"at time >= 1, priority = 1: p = {n}" for n in (1, 2, 3)))
    last = ssa.simulate(model, end=1, points=2, runs=9000, seed=1, select="p")["p"][:, -1]
    assert stats.chisquare(np.bincount(last.astype(int))[1:]).pvalue > 1e-4


def test_an_event_that_does_not_persist_is_dropped(load):
    model = load(
        "X => ; X; X = 1; p = 0; q = 0; at 1 after X > 0, t0 = false, persistent = false: p = 1; "
        "at 1 after X > 0, t0 = false: q = 1"
    )
    result = ssa.simulate(model, end=1, points=2, runs=200, seed=1, select=["X", "p", "q"])
    np.testing.assert_array_equal(result["p"][:, -1], result["X"][:, -1])
    assert (result["q"][:, -1] == 1).all() and 0 < result["p"].sum() < 200


@pytest.mark.parametrize(("value", "count"), [("2.5", 3), ("2.49", 2), ("-1e-17", 0)])
def test_a_count_is_rounded_after_an_event(value, count, load):
    model = load(f"X => ; 0*X; X = 9; at time >= 1: X = {value}")
    assert ssa.simulate(model, end=1, points=2)["X"].tolist() == [[9, count]]


def test_a_channel_assigns_from_the_state_before_it_fires():
    builder = ssa.ModelBuilder()
    builder.parameters(a=1, b=2, last=0)
    builder.channel(5, {"a": "b", "b": "a", "last": "time"})
    trace = ssa.simulate(builder.build(), end=3, seed=1, keep="firings").trace()
    assert trace["a"][0, :4].tolist() == [1, 2, 1, 2]
    np.testing.assert_array_equal(trace["last"][0, :-1], trace.times[:-1])
