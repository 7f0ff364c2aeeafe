"""Times, sizes and rates far from 1 give the right answer or an error."""

import math

import pytest

import sbml_ssa as ssa


def final(model, name, **options):
    return ssa.simulate(model, points=2, select=name, seed=1, **options)[name][:, -1]


@pytest.mark.parametrize(
    ("text", "start"),
    [("=> X; 1e7; X = 0", 1e9), ("=> X; k; X = 0; k = 0; at time >= 1e9: k = 1e7", 0)],
)
def test_waits_near_the_spacing_of_floats_are_refused(text, start, direct, load):
    with pytest.raises(ssa.SimulationError, match="too coarse"):  # they would give 6% too many firings
        final(load(text), "X", start=start, end=1e9 + 0.01, method=direct)


def test_a_late_start_is_fine_while_waits_are_resolved(direct, load):
    counts = final(load("=> X; 1e4; X = 0"), "X", start=1e9, end=1e9 + 1, runs=100, method=direct)
    assert counts.mean() == pytest.approx(1e4, abs=45)


@pytest.mark.parametrize(
    "law",
    ["k*X; k = 0; at time >= 1: k = 1e20", "piecewise(1e20*X, time >= 1, 0)", "1e20*X*Y; => Y; 9; Y = 0"],
)
def test_a_burst_may_take_no_time(law, direct, load):
    assert final(load(f"X = 5000; X => ; {law}"), "X", end=5, method=direct) == 0


def test_a_short_pulse_at_a_late_time_keeps_its_edges(direct, load):
    model = load("=> X; piecewise(1e6, time > 1e9 + 0.3 && time < 1e9 + 0.301, 0); X = 0")
    counts = final(model, "X", start=1e9, end=1e9 + 1, runs=100, method=direct)
    assert counts.mean() == pytest.approx(1000, abs=14)


def test_many_events_after_a_late_start_are_no_chatter(load):
    model = load("n = 0; due = 1e7; at time > due: due = due + 1/1024, n = n + 1")
    assert final(model, "n", start=1e7, end=1e7 + 200) == 200 * 1024


@pytest.mark.parametrize("size", [1e-15, 1e-18])
def test_a_tiny_variable_is_integrated_accurately_beside_a_large_one(size, load):
    volume = final(load("V = 1; V' = V*cos(time); c = 1; c' = 1"), "V", end=30, values={"V": size})
    assert volume / size == pytest.approx(math.exp(math.sin(30)), rel=1e-6)


def test_a_pulse_in_a_clock_of_the_model_is_not_missed(load):
    model = load("c = 0; c' = 2; y = 0; y' = exp(-((c - 61.23)/0.5)^2)")
    assert final(model, "y", end=100) == pytest.approx(math.sqrt(math.pi) / 4, rel=1e-6)


@pytest.mark.parametrize(
    ("slope", "start"), [("1/(time - 1.1)", 0), ("1/(time - 1.1)^2", 0), ("tan(time)", 0), ("-100*y", 1e12)]
)
def test_a_rate_rule_that_no_step_can_follow_is_refused(slope, start, load):
    with pytest.raises(ssa.SimulationError, match="'y' cannot be integrated"):
        final(load(f"y = 1; y' = {slope}"), "y", start=start, end=start + 2)


@pytest.mark.parametrize(
    ("slope", "integral"),
    [
        ("max(0, time - 1.1)", 0.405),
        ("sqrt(max(0, time - 1.1))", 0.9**1.5 / 1.5),
        ("tanh(1e30*(time - 1.1))", -0.2),
    ],
)
def test_a_kink_is_passed(slope, integral, load):
    assert final(load(f"y = 0; y' = {slope}"), "y", end=2) == pytest.approx(integral, rel=1e-5)


def test_a_negative_constant_is_no_fault_beside_a_large_count(direct, load):
    model = load("X + Y => ; k*X*Y; X = 1e15; Y = 0; k = -1")
    assert final(model, "X", end=1, method=direct) == 1e15


def test_gathering_constants_does_not_overflow(direct, load):
    model = load(f"X => Y; {'*'.join(['(X/K)^4'] * 7)}; X = 1e12; K = 1e12; Y = 0")
    assert final(model, "Y", end=100, runs=100, method=direct).mean() == pytest.approx(100, abs=4.5)
