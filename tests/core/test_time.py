"""Rates, triggers and rules that change between firings."""

import math

import numpy as np
import pytest
from scipy import integrate, special, stats

import sbml_ssa as ssa

RUNS = 20_000


def assert_poisson(counts, mean):
    assert abs(counts.mean() - mean) < 4.5 * math.sqrt(mean / len(counts))
    assert abs(counts.var() - mean) < 4.5 * math.sqrt((mean + 2 * mean**2) / len(counts))


@pytest.mark.parametrize(
    ("law", "integral"),
    [
        ("2*time", 100),
        ("3*(1 + sin(7*time))", 30 + 3 * (1 - math.cos(70)) / 7),
        ("4e6*exp(-((time - 6.123)/1e-6)^2)", 4 * math.sqrt(math.pi)),
        ("piecewise(5e9, time > 3 && time < 3 + 1e-9, 0)", 5),
        ("floor(time)/9", 5),
        ("piecewise(sin(time)/time, time > 0, 1)^2", special.sici(20)[0] - math.sin(10) ** 2 / 10),
        ("1/sqrt(time + 1e-12)", 2 * math.sqrt(10)),
    ],
)
def test_a_source_makes_a_poisson_number(law, integral, direct, load):
    result = ssa.simulate(load(f"=> X; {law}; X = 0"), end=10, points=2, runs=4000, seed=1, method=direct)
    assert_poisson(result["X"][:, -1], integral)
    np.testing.assert_array_equal(result.firings, result["X"][:, -1])


def test_a_growing_hazard_gives_rayleigh_lifetimes(direct, load):
    model = load("X => ; time*X; X = 1")
    result = ssa.simulate(model, end=9, points=2, runs=RUNS, seed=1, until="X == 0", method=direct)
    assert stats.kstest(result.stop_times, stats.rayleigh.cdf).pvalue > 1e-4


def test_a_law_that_mixes_time_and_counts(direct, load):
    model = load("X => ; X/(X + time); X = 1")  # survives with probability 1 / (1 + t)
    alive = ssa.simulate(model, end=3, points=2, runs=RUNS, seed=1, method=direct)["X"][:, -1]
    assert stats.binomtest(int(alive.sum()), RUNS, 0.25).pvalue > 1e-4


def test_a_rate_follows_a_rate_rule(direct, load):
    result = ssa.simulate(load("=> X; k; X = 0; k = 10; k' = -k"), end=2, runs=4000, seed=1, method=direct)
    assert_poisson(result["X"][:, -1], 10 * (1 - math.exp(-2)))
    assert any("integrated" in note for note in result.notes)


def test_a_rate_rule_that_is_constant_between_jumps_is_exact(direct, load):
    model = load("X => ; X; X = 5; total = 0; total' = X")
    result = ssa.simulate(model, end=3, select=["X", "total"], keep="firings", seed=1, method=direct)
    trace = result.trace()
    areas = np.cumsum(trace["X"][0, :-1] * np.diff(trace.times))
    np.testing.assert_allclose(trace["total"][0, 1:], areas, rtol=1e-14)
    np.testing.assert_allclose(
        result["total"][0], np.interp(result.times, trace.times, [0, *areas]), rtol=1e-13
    )
    assert not any("integrated" in note for note in result.notes)


@pytest.mark.parametrize("size", [1, 1e-20])
def test_rate_rules_are_integrated_accurately(size, load):
    result = ssa.simulate(load("x = 1; v = 0; x' = v; v' = -x"), end=30, select="x", values={"x": size})
    np.testing.assert_allclose(result["x"][0] / size, np.cos(result.times), atol=3e-7)


@pytest.mark.parametrize(
    ("slope", "integral"),
    [
        ("1e4*exp(-((time - 61.23)/1e-4)^2)", math.sqrt(math.pi)),
        ("piecewise(1e6, time > 40 && time < 40 + 1e-6, 0)", 1),
        ("time + 20*exp(-((time - 61.23)/0.05)^2)", 5000 + math.sqrt(math.pi)),
        ("floor(time/10)", 450),
        ("rem(time, 0.5)", 25),
        ("ceil(time) - time", 50),
        ("piecewise(2, y < 7, 0)", 7),
        (
            "sin(time)*cos(time)^2",
            integrate.quad(lambda t: math.sin(t) * math.cos(t) ** 2, 0, 100, limit=500)[0],
        ),
    ],
)
def test_a_rate_rule_misses_no_pulse_or_switch(slope, integral, load):
    result = ssa.simulate(load(f"y = 0; y' = {slope}"), end=100, points=2, select="y")
    assert result["y"][0, -1] == pytest.approx(integral, rel=1e-6)


@pytest.mark.parametrize(
    ("trigger", "when"),
    [
        ("time >= 2.5", 2.5),
        ("time > 2.5", np.nextafter(2.5, 3)),
        ("time == 2.5", 2.5),
        ("time^2 >= 2", math.sqrt(2)),
        ("exp(-((time - 6)/1e-7)^2) > 0.5", 6 - 1e-7 * math.sqrt(math.log(2))),
        ("sin(time) < -0.9999999", math.pi + math.asin(0.9999999)),
    ],
)
def test_a_trigger_time_is_found_to_the_last_digits(trigger, when, load):
    result = ssa.simulate(load(f"p = 0; at {trigger}: p = time"), end=8, points=2, select="p")
    assert result["p"][0, -1] == pytest.approx(when, rel=1e-12, abs=0)


def test_an_output_holds_what_happens_at_its_time_and_nothing_later(load):
    model = load("p = 0; q = 0; at time >= 2: p = 1; at time > 2: q = 1")
    result = ssa.simulate(model, end=3, points=4, select=["p", "q"])
    assert (result["p"].tolist(), result["q"].tolist()) == ([[0, 0, 1, 1]], [[0, 0, 0, 1]])


def test_a_trigger_on_an_integrated_variable(load):
    result = ssa.simulate(load("y = 1; y' = -y; p = 0; at y < 0.25: p = time"), end=2, select="p")
    assert result["p"][0, -1] == pytest.approx(math.log(4), rel=1e-7)


def test_a_run_begins_at_its_start_time(load):
    result = ssa.simulate(load("=> X; 2*time; X = 0"), start=3, end=4, points=2, runs=RUNS, seed=1)
    assert (result["X"][:, 0] == 0).all()
    assert_poisson(result["X"][:, -1], 7)


@pytest.mark.parametrize("law", ["X*time/(X + Y)", "X*time*sqrt(X - 0.5)"])
def test_the_floor_covers_a_timed_law_that_is_undefined_at_zero(law, direct, load):
    result = ssa.simulate(load(f"X => ; {law}; X = 3; species Y = 0"), end=50, runs=9, seed=1, method=direct)
    assert (result["X"][:, -1] == 0).all()


def test_a_run_ends_before_a_timed_law_fails(direct, load):
    result = ssa.simulate(load("=> X; time/(3 - X); X = 0"), end=50, until="X == 3", seed=1, method=direct)
    assert result["X"][0, -1] == 3


def test_a_rate_rule_misses_a_pulse_nowhere(load):
    model = load("y = 0; y' = exp(-((time - peak)/0.2)^2); peak = 5")
    for peak in np.linspace(5, 95, 600):
        result = ssa.simulate(model, end=100, points=2, select="y", values={"peak": peak}, method="direct")
        assert result["y"][0, -1] == pytest.approx(0.2 * math.sqrt(math.pi), rel=1e-6), peak
