"""Continuing a result, every firing, conditions, budgets, and reactions as outputs."""

import dataclasses

import numpy as np
import pytest
from scipy import stats

import sbml_ssa as ssa
from sbml_ssa._methods.registry import METHODS

BIRTH = "make: => X; k; X = 0; k = 5"
TURNOVER = "make: => X; k; decay: X => ; d * X; X = 0; k = 10; d = 0.5"
# Each birth is echoed 2 later, with the count as it was then.
ECHO = """
make: => X; 3; X = 0; seen = 0; echoes = 0; last = 0
notice: at X > seen: seen = X
echo: at 2 after X > seen: last = X
tally: at 2 after X > seen, fromTrigger = false: echoes = echoes + 1
"""
LEAST_P = 1e-4


def is_poisson(sample, mean):
    edges = np.unique(stats.poisson.ppf(np.linspace(0.1, 0.9, 9), mean))
    expected = np.diff(stats.poisson.cdf(edges, mean), prepend=0, append=1) * len(sample)
    return stats.chisquare(np.bincount(np.searchsorted(edges, sample)), expected).pvalue > LEAST_P


def test_runs_go_on_from_their_own_ends_with_fresh_randomness():
    first = ssa.simulate(BIRTH, 2, 3, runs=4000, seed=1)
    second = ssa.simulate(first, 4, 3)
    third = ssa.simulate(second, 6, 3)
    assert second.times.tolist() == [2, 3, 4] and np.array_equal(second["X"][:, 0], first["X"][:, -1])
    assert np.array_equal(second.firings, second["X"][:, -1] - second["X"][:, 0])
    assert is_poisson(third["X"][:, -1], 30)
    assert np.abs(np.corrcoef([first.firings, second.firings, third.firings]) - np.eye(3)).max() < 0.07
    assert np.array_equal(ssa.simulate(first, 4, 3, threads=1)["X"], second["X"])


def test_values_last_and_can_be_changed():
    first = ssa.simulate(
        BIRTH + "; twice = 2 * k", 1, runs=9, seed=1, values={"k": 0}, select=["X", "k", "twice"]
    )
    assert not ssa.simulate(first, 2)["X"].any()
    second = ssa.simulate(first, 2, values={"k": 50, "X": 7})
    assert (second["X"][:, 0] == 7).all() and (second["X"][:, -1] > 20).all()
    assert not second["twice"].any()  # an initial assignment is not made again
    assert (ssa.simulate(second, 3)["k"] == 50).all()


def test_drawn_parameters_stay_with_their_runs():
    first = ssa.simulate("=> X; k; X = 0; k = uniform(1, 9)", 1, runs=20, seed=1, select="k")
    assert len(set(first["k"][:, 0])) == 20 and np.array_equal(ssa.simulate(first, 2)["k"], first["k"])


def test_a_concentration_is_set_in_each_runs_own_volume():
    model = "compartment c = uniform(1, 9); species $B in c = 1; => X; 1; X = 0"
    first = ssa.simulate(model, 1, runs=5, seed=1, select="[B]")
    assert ssa.simulate(first, 2, values={"[B]": 3})["[B]"] == pytest.approx(np.full((5, 51), 3))


@pytest.mark.parametrize("runs", [1, 50])
def test_pending_events_fire_after_the_break(runs):
    first = ssa.simulate(ECHO, 3, 7, runs=runs, seed=1, select=["X", "echoes", "last"])
    second = ssa.simulate(first, 4, 3)
    third = ssa.simulate(second, 5, 3, until="X > 1000")
    for name in ("echoes", "last"):
        assert np.array_equal(np.hstack([second[name], third[name][:, 1:]]), first["X"][:, 2:])


def test_many_runs_branch_from_one_with_its_pending_events():
    first = ssa.simulate(ECHO, 3, 4, seed=2, select=["X", "echoes"])
    second = ssa.simulate(first, 5, 3, runs=40)
    assert (second["echoes"] == first["X"][0, 1:]).all() and len(set(second["X"][:, -1])) > 3


def test_a_trigger_that_holds_does_not_fire_again():
    model = "=> X; 1; X = 0; n = 0; at time >= 1, t0 = false: n = n + 1; at time >= 3: n = n + 10"
    first = ssa.simulate(model, 1, 2, runs=3, select="n")
    assert ssa.simulate(first, 4, 4)["n"].tolist() == [[1, 1, 11, 11]] * 3


def test_a_pending_event_can_be_cancelled_after_the_break():
    model = "=> X; 1; X = 0; n = 0; at 2 after (time >= 1 && time < 2.5), persistent = false: n = 1"
    assert not ssa.simulate(ssa.simulate(model, 2, select="n"), 5)["n"].any()


def test_time_and_rate_rules_go_on():
    model = "=> X; time; X = 0; a' = 2; a = 0; b' = -b; b = 1"
    second = ssa.simulate(ssa.simulate(model, 2, runs=2000, seed=1, select=["X", "a", "b"]), 4, 2)
    assert second["a"] == pytest.approx(np.tile([4, 8], (2000, 1)))
    assert second["b"][:, -1] == pytest.approx(np.exp(-4), rel=1e-5)
    assert is_poisson(second["X"][:, -1], 8)


def test_what_follows_an_approximate_result_is_approximate():
    second = ssa.simulate(dataclasses.replace(ssa.simulate(BIRTH, 1), exact=False), 2, method="direct")
    assert not second.exact and "approximate" in second.notes[-1]


@pytest.mark.parametrize(
    ("first", "then", "told"),
    [
        ({"keep": "moments"}, {}, 'keep="paths"'),
        ({"until": "X >= 1"}, {}, "cannot go on"),
        ({"max_firings": 1}, {}, "cannot go on"),
        ({"runs": 3}, {"runs": 6}, "Leave out runs"),
        ({}, {"start": 0}, "Leave out start"),
        ({}, {"end": 1}, "before the start"),
        ({}, {"select": "firings(make)"}, "first call"),
    ],
)
def test_refusals_to_go_on(first, then, told):
    with pytest.raises(ssa.UsageError, match=told):
        ssa.simulate(ssa.simulate(BIRTH, 5, seed=1, **first), **{"end": 9, **then})


@pytest.mark.parametrize(("runs", "end"), [(1, 2000), (30, 5)])
def test_a_trace_has_every_firing_of_the_same_path(runs, end):
    arguments = {"runs": runs, "seed": 3, "select": ["X", "decay"], "method": "direct"}
    result = ssa.simulate(TURNOVER, end, keep="firings", **arguments)
    assert np.array_equal(result["X"], ssa.simulate(TURNOVER, end, **arguments)["X"])
    for run in range(runs):
        trace = result.trace(run)
        counts = trace["X"][0]
        assert len(trace.times) == result.firings[run] + 2 and trace.times[[0, -1]].tolist() == [0, end]
        assert np.abs(np.diff(counts)).tolist() == [1] * result.firings[run] + [0]
        assert np.array_equal(
            counts[np.searchsorted(trace.times, result.times, "right") - 1], result["X"][run]
        )
        assert np.array_equal(trace["decay"][0], counts / 2)


def test_a_trace_has_the_events():
    trace = ssa.simulate(
        "X => ; X; X = 0; n = 0; at time >= 1.25: n = 4", 2, keep="firings", select="n"
    ).trace()
    assert trace.times.tolist() == [0, 1.25, 2] and trace["n"].tolist() == [[0, 4, 4]]


def test_first_passage_times_have_their_law():
    result = ssa.simulate(BIRTH, 50, runs=3000, seed=1, until="X >= 7", select=["X", "firings(make)"])
    assert stats.kstest(result.stop_times, stats.gamma(7, scale=1 / 5).cdf).pvalue > LEAST_P
    assert (result.firings == 7).all() and not result.exhausted.any()
    assert np.array_equal(result["X"] == 7, result.times >= result.stop_times[:, None])


@pytest.mark.parametrize(
    ("until", "expected"), [("X >= 0", 0), ("X < 0", np.inf), ("time >= 0.7", 0.7), ("time >= 2", 2)]
)
def test_conditions_at_the_edges(until, expected):
    assert ssa.simulate(BIRTH, 2, runs=9, until=until).stop_times.tolist() == [expected] * 9


def test_a_stop_is_the_first_firing_that_meets_the_condition():
    arguments = {"runs": 20, "seed": 4, "method": "direct", "keep": "firings"}
    free = ssa.simulate(TURNOVER, 4, **arguments)
    stopped = ssa.simulate(TURNOVER, 4, until="decay >= 9", **arguments)
    for run, time in enumerate(stopped.stop_times):
        trace = free.trace(run)
        assert time == min(trace.times[trace["X"][0] >= 18], default=np.inf)
        assert stopped.trace(run).times[-1] == min(time, 4)
    assert 0 < np.isinf(stopped.stop_times).sum() < 20


def test_a_budget_marks_just_the_runs_that_need_more():
    arguments = {"runs": 200, "seed": 1, "select": ["X", "make"], "method": "direct"}
    free, capped = ssa.simulate(BIRTH, 2, **arguments), ssa.simulate(BIRTH, 2, max_firings=10, **arguments)
    assert np.array_equal(capped.exhausted, free.firings > 10) and (free.firings == 10).any()
    assert np.array_equal(capped.firings, np.minimum(free.firings, 10))
    assert np.array_equal(capped["X"], np.where(free["X"] > 10, np.nan, free["X"]), equal_nan=True)
    assert np.array_equal(np.isnan(capped["make"]), free["X"] > 10)
    assert np.array_equal(np.isnan(capped.stop_times), capped.exhausted)


def test_a_budget_ends_an_explosion():
    assert ssa.simulate("X => 2 X; X^2; X = 10", 100, runs=9, max_firings=1000).exhausted.all()


def test_rates_and_firing_counts_of_reactions():
    select = ["X", "decay", "firings(make)", "firings(decay)"]
    first = ssa.simulate(TURNOVER, 2, runs=30, seed=1, select=select, method="direct")
    assert np.array_equal(first["X"], ssa.simulate(TURNOVER, 2, runs=30, seed=1, method="direct")["X"])
    assert np.array_equal(first["firings(make)"][:, -1] + first["firings(decay)"][:, -1], first.firings)
    for result in (first, ssa.simulate(first, 4)):
        assert np.array_equal(result["firings(make)"] - result["firings(decay)"], result["X"])
        assert np.array_equal(result["decay"], result["X"] / 2)


def test_a_reversible_reaction_counts_both_ways_and_has_a_net_rate():
    result = ssa.simulate(
        "R: A -> B; 2 * A - B; A = 9; B = 0", 3, runs=5, select=["A", "B", "R", "firings(R)"]
    )
    assert np.array_equal(result["firings(R)"][:, -1], result.firings)
    assert np.array_equal(result["R"], 2 * result["A"] - result["B"])


@pytest.mark.slow
@pytest.mark.parametrize("method", [name for name, kind in METHODS.items() if kind.exact])
def test_every_exact_method_scans_goes_on_stops_and_traces(method):
    rates, common = [2, 30, 900], {"runs": 1000, "seed": 1, "method": method}
    scan = ssa.simulate(ssa.scan(TURNOVER, {"k": rates}, 1, 2, **common), 2, 2, method=method)
    for point, rate in enumerate(rates):
        assert is_poisson(scan["X"][point, :, -1], 2 * rate * (1 - np.exp(-1)))
    passage = ssa.simulate(BIRTH, 500, 2, until="X >= 200", **common)
    assert stats.kstest(passage.stop_times, stats.gamma(200, scale=1 / 5).cdf).pvalue > LEAST_P
    capped = ssa.simulate(BIRTH, 40, 2, max_firings=200, **common)
    assert stats.binomtest(int(capped.exhausted.sum()), 1000, stats.poisson.sf(200, 200)).pvalue > LEAST_P
    traced = ssa.simulate(BIRTH, 40, keep="firings", seed=1, method=method)
    assert traced.trace()["X"][0, :-1].tolist() == list(range(traced.firings[0] + 1))
