"""What `auto` chooses, and what the choice may depend on."""

import dataclasses
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import sbml_ssa as ssa
from sbml_ssa._choice import costs
from sbml_ssa._ensemble import team
from sbml_ssa._methods.registry import METHODS
from sbml_ssa.test_suites import li_hu

ROOT = Path(__file__).parents[2]
BIRTH_DEATH = "X => 2 X; b*X; X => ; d*X; X = 100; b = 0.1; d = 0.11"


def ring(species, count):
    builder = ssa.ModelBuilder()
    builder.species(**{f"X{i}": count for i in range(species)})
    for i in range(species):
        builder.reaction(f"X{i} -> X{(i + 1) % species}", law=f"X{i}")
    return builder.build()


def chosen(model, end, **options):
    return ssa.simulate(model, end, seed=1, **options).method


@pytest.fixture(scope="module")
def population():
    return ssa.load(BIRTH_DEATH)


@pytest.fixture
def forecasts(monkeypatch):
    made, make = [], costs.forecast_of
    monkeypatch.setattr(costs, "forecast_of", lambda request: made.append(make(request)) or made[-1])
    return made


@pytest.mark.parametrize(
    ("name", "end"),
    {"birth_death": 50, "dimerisation": 50, "oregonator": 2, "vilar": 200, "mapk": 2000}.items(),
)
def test_small_models_go_to_direct_for_any_number_of_runs(name, end):
    model = ssa.load(ROOT / "benchmarks" / "workloads" / f"{name}.xml")
    assert [chosen(model, end, runs=runs) for runs in (1, 2, 9)] == ["direct"] * 3


def test_a_small_model_loads_no_other_method():
    script = f"import sys, sbml_ssa as ssa; ssa.simulate({BIRTH_DEATH!r}, 50); print(*sys.modules)"
    modules = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout
    loaded = {name for name, method in METHODS.items() if method.__module__ in modules.split()}
    assert loaded == {"direct"}
    assert "scipy.sparse" not in modules.split()


@pytest.mark.parametrize(
    ("values", "end"), [({"X": 1e7}, 5), ({"X": 10, "b": 1.1}, 16), ({"X": 1e8, "d": 1.1}, 40)], ids=str
)
def test_populations_that_are_grow_or_were_large_are_leapt(population, values, end):
    one, many = (ssa.simulate(population, end, runs=runs, seed=1, values=values) for runs in (1, 20))
    assert one.method == many.method == "window-leap"
    assert many.statistics["leapt_firings"] > 0.9 * many.firings.sum()
    assert np.array_equal(one["X"][0], many["X"][0])


@pytest.mark.parametrize(
    ("more", "expected"),
    [
        ("at time > 3: X = 1e8", "window-leap"),
        ("at time > 3: b = 3", "window-leap"),
        ("=> X; piecewise(1e8, time > 3, 0)", "window-leap"),
        ("b = 2; A => B; 1e3*A; B => A; 1e3*B; A = 1; B = 0", "window-leap"),
        ("b = 5; at X > 500: X = X/2", "direct"),
    ],
)
def test_events_time_and_growth_behind_fast_reactions_are_foreseen(more, expected):
    assert chosen(f"{BIRTH_DEATH}; {more}", 8, runs=9) == expected


@pytest.mark.parametrize("limit", [{"until": "X > 1000"}, {"max_firings": 1000}], ids=str)
def test_growth_that_is_cut_short_stays_with_direct(population, limit):
    assert chosen(population, 30, values={"b": 1.1}, **limit) == "direct"


def test_recorded_firings_are_not_leapt(population):
    assert chosen(population, 0.1, points=2, values={"X": 1e7}) == "window-leap"
    assert chosen(population, 0.1, points=2, values={"X": 1e7}, keep="firings") == "direct"


def test_a_continued_result_and_a_scan_are_judged_by_their_own_states(population):
    young = ssa.simulate(population, 3, seed=1, runs=9, values={"b": 1.1})
    assert (young.method, chosen(young, 3.5), chosen(young, 14)) == ("direct", "direct", "window-leap")
    assert ssa.scan(population, {"X": [10, 100]}, end=5, seed=1).method == "direct"
    assert ssa.scan(population, {"X": [10, 1e8]}, end=5, seed=1).method == "window-leap"


@pytest.mark.parametrize(
    ("make", "expected"),
    [
        (lambda: ring(400, 100), "rejection"),
        (lambda: ring(400, 1), "next-reaction"),
        (lambda: li_hu.kmp_chain(10), "optimized-direct"),
        (lambda: li_hu.kmp_chain(20_000), "hashing-leaping"),
    ],
)
def test_networks_get_the_method_that_suits_them(make, expected):
    model = make()
    one, many = (ssa.simulate(model, 1, 3, runs=runs, seed=1) for runs in (1, 3))
    named = ssa.simulate(model, 1, 3, seed=1, method=expected)
    assert one.method == many.method == expected
    assert np.array_equal(one[one.names[0]][0], many[one.names[0]][0])
    assert np.array_equal(one[one.names[0]], named[one.names[0]])


def test_only_a_long_run_that_would_leave_lanes_idle_changes_method(monkeypatch):
    model = ring(30, 100)
    assert [chosen(model, 1, runs=runs) for runs in (1, 16)] == ["direct", "direct"]
    for lanes, threads in [(1, 1), (4, 2), (8, 16)]:
        monkeypatch.setattr(team, "lane_count", lambda lanes=lanes: lanes)
        assert [chosen(model, 50, runs=runs, threads=threads) for runs in (1, 16)] == ["rejection", "direct"]


def test_the_forecast_is_near_the_mean_and_forgets_earlier_calls(population, forecasts):
    calls = [{"X": 1e4, "b": 0.3}, {"X": 5, "b": 0.0}, {"X": 1e4, "b": 0.3}]
    results = [ssa.simulate(population, 20, seed=seed, values=each) for seed, each in enumerate(calls)]
    assert forecasts[0] == forecasts[2] != forecasts[1]
    assert forecasts[0].firings == pytest.approx(results[0].firings[0], rel=0.3)


def test_a_fault_of_the_forecast_alone_is_not_the_users():
    """Only a fractional count triggers the event."""
    model = "X => ; X; X = 3; k = 1; at X > 0.1 && X < 0.9: X = -1"
    assert ssa.simulate(model, 50, seed=1)["X"][0, -1] == 0


def test_a_fault_of_the_model_is_told_by_the_run():
    with pytest.raises(ssa.SimulationError, match="'bad'"):
        ssa.simulate("bad: => X; 1/k; X = 0; k = 0", 1, seed=1)


def test_the_manual_lists_every_method_with_its_kind_and_options():
    rows = re.findall(
        r"^\| `([a-z-]+)` \| (exact|approximate) \| (.*?) ?\|", (ROOT / "docs/methods.md").read_text(), re.M
    )
    assert rows == [
        (name, "exact" if each.exact else "approximate", f"`{each()!r}`" if dataclasses.fields(each) else "")
        for name, each in METHODS.items()
    ]
