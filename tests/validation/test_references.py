"""The references against closed forms, each other and the official files."""

import json

import numpy as np
import pytest
from scipy import integrate, stats

import sbml_ssa as ssa
from sbml_ssa._form.states import Chain
from sbml_ssa.test_suites._dsmts import DSMTS
from sbml_ssa.test_suites._hard import HARD
from sbml_ssa.test_suites._official import read_suite
from sbml_ssa.validation._limits import NoReferenceError
from sbml_ssa.validation._master import solve_master
from sbml_ssa.validation._moments import solve_moments
from sbml_ssa.validation._reference import exact_reference

DECAY = "X => ; 0.5*X\nX = 30\n"


def law_at(text, time, name="X"):
    return exact_reference(ssa.load(text), np.array([0.0, time]), [name]).outputs[name].marginals[-1]


def assert_law(found, law):
    """The distance in total variation is within the bound that the solver reports."""
    exact = law.pmf(found.values)
    assert (np.abs(found.probabilities - exact).sum() + 1 - exact.sum()) / 2 <= found.error < 2e-8


def test_immigration_and_death_is_poisson():
    assert_law(law_at("=> X; 40\nX => ; 0.5*X\nX = 0", 3), stats.poisson(80 * -np.expm1(-1.5)))


def test_rates_far_apart():
    found = law_at("X => B; 1e16*X\nB => C; 0.5*B\nX = 12; B = 0; C = 0", 2, "B")
    assert_law(found, stats.binom(12, np.exp(-1)))


@pytest.mark.parametrize(
    ("law", "total"),
    [
        ("3*(1 + sin(time))", 3 * (6 - np.cos(5))),
        ("1e3*exp(-((time - 2.7)/1e-3)^2)", np.sqrt(np.pi)),
        ("piecewise(1e4, time > 1.23 && time < 1.2303, 0)", 3),
    ],
)
def test_rates_that_follow_the_time(law, total):
    assert_law(law_at(f"=> X; {law}\nX = 0", 5), stats.poisson(total))


@pytest.mark.parametrize(
    ("event", "since"),
    [
        ("at (time >= 1.3): X = 50", 1.7),
        ("at 0.9 after (time > 1.3): X = 50", 0.8),
        ("at (time >= 3): X = 50", 0),
    ],
)
def test_timed_events(event, since):
    assert_law(law_at(DECAY + event, 3), stats.binom(50, np.exp(-0.5 * since)))


def test_a_state_event_wraps_a_counter():
    found = law_at("=> X; 2\nX = 0\nat (X >= 5): X = 0", 4)
    counts = np.arange(100)
    np.testing.assert_allclose(found.probabilities, np.bincount(counts % 5, stats.poisson(8).pmf(counts)))


@pytest.mark.parametrize(("priority", "law"), [(0, {7: 1}), (2, {8: 1}), (1, {7: 0.5, 8: 0.5})])
def test_priorities_order_events_and_ties_are_even(priority, law):
    events = f"""X = 3
        at (time >= 1), priority=1, fromTrigger=false: X = 2*X
        at (time >= 1), priority={priority}, fromTrigger=false: X = X + 1"""
    found = law_at(events, 2)
    assert dict(zip(found.values, found.probabilities, strict=True)) == law


def test_the_floor_stops_a_constant_demand():
    found = law_at("X => ; 1.5\nX = 6", 4)
    used = stats.poisson(6)
    np.testing.assert_allclose(found.probabilities, [used.sf(5), *used.pmf([5, 4, 3, 2, 1, 0])])


def test_moment_and_master_equations_agree_on_covariances():
    chain = Chain(ssa.load("=> 2 M; 1\nM => M + P; 1.5*M\nM => ; M\nP => ; 0.7*P\nM = 1; P = 4"))
    times = np.array([0.5, 3.0])
    moments = solve_moments(chain, times)
    for point, law in enumerate(solve_master(chain, times)):
        np.testing.assert_allclose(law.probabilities @ law.states, moments.means[point], rtol=1e-8)
        covariance = np.cov(law.states.T, aweights=law.probabilities, ddof=0)
        np.testing.assert_allclose(covariance, moments.covariances[point], rtol=1e-7)


def test_the_pulse_of_the_short_suite_has_its_closed_form():
    [case] = [each for each in HARD if each.id == "timed-rate"]

    def survivors(t):
        return (3 * (1 + np.sin(2 * t)) + 150 * np.exp(-(((t - 2.7) / 0.02) ** 2))) * np.exp(-0.6 * (5 - t))

    mean = integrate.quad(survivors, 0, 5, points=[2.6, 2.7, 2.8], epsabs=1e-12)[0]
    assert_law(law_at(case.source, 5), stats.poisson(mean))


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("\n".join(f"=> S{i}; 50\n2 S{i} => ; S{i}*S{i}/99\nS{i} = 0" for i in range(8)), "states"),
        ("=> X; k\nX = 0; k = 1; k' = -k", "rate rule"),
        ("=> X; 1\nX = 0\nat 1 after (X > 2): X = 0", "very time of a firing"),
    ],
)
def test_what_has_no_reference_is_refused_with_the_reason(text, reason):
    model = ssa.load(text)
    with pytest.raises(NoReferenceError, match=reason):
        exact_reference(model, np.array([0.0, 10.0]), model.species)


@pytest.mark.parametrize("number", range(1, 40))
def test_the_built_in_dsmts_has_the_official_values(shared, number):
    [official] = read_suite(shared / "sbml-test-suite" / "stochastic" / f"{number:05}")
    case = DSMTS[number - 1]
    reference = exact_reference(ssa.load(case.source), case.times, official.select)
    for column in official.columns:
        exact = reference.outputs[column.select]
        # The files have five decimals or seven digits, and some deviations were rounded twice.
        np.testing.assert_allclose([exact.mean, exact.sd], [column.mean, column.sd], rtol=5e-7, atol=6e-6)


def test_the_awkward_cases_have_their_known_answers(shared):
    known = json.loads((shared / "cases" / "expected.json").read_text())
    solvable = {name: case for name, case in known.items() if "checks" in case}
    assert len(solvable) > 10
    for name, case in solvable.items():
        times, select = np.linspace(0, case["t_end"], 11), [check["name"] for check in case["checks"]]
        model = ssa.load(shared / "cases" / f"{name}.ant")
        reference = exact_reference(model, times, list(dict.fromkeys(select)))
        for check in case["checks"]:
            exact, point = reference.outputs[check["name"]], np.abs(times - check["time"]).argmin()
            expected = pytest.approx([check["mean"], check["sd"]], rel=1e-7, abs=1e-7)
            assert [exact.mean[point], exact.sd[point]] == expected, name


def test_an_assigned_concentration_fills_the_compartment_as_it_was_before_the_event():
    text = "compartment C = 0.5\nspecies S in C\nS = 2\nat (time >= 1): S = 0.2, C = 0.2"
    assert (
        law_at(text, 2, "S").values.tolist() == ssa.simulate(text, times=[2])["S"].ravel().tolist() == [0.1]
    )
