"""`uniformized` and `extrande`. A check of a mean or variance allows 4.5 standard errors."""

import math

import numpy as np
import pytest
from scipy import stats

import sbml_ssa as ssa
from sbml_ssa.test_suites import beentjes_baker as paper

PLAIN = ssa.Uniformized(plain=True)
METHODS = ["uniformized", PLAIN, "extrande"]
each_method = pytest.mark.parametrize("method", METHODS, ids=str)


def scores(sample, mean, variance):
    """How many standard errors the sample's mean and variance are off."""
    squares = (sample - mean) ** 2
    root = math.sqrt(len(sample))
    return abs(sample.mean() - mean) / sample.std() * root, abs(
        squares.mean() - variance
    ) / squares.std() * root


def birth_scores(sample):
    return scores(sample, 5 * math.e, 5 * math.e * (math.e - 1))


def built(*reactions, **species):
    builder = ssa.ModelBuilder()
    builder.species(**species)
    for equation, law in reactions:
        builder.reaction(equation, law=law)
    return builder.build()


@pytest.mark.parametrize("plain", [False, True])
@pytest.mark.parametrize(("rate", "headroom"), [(7.5, 1.5), (None, 1), (1, 2)])
def test_pure_birth_is_exact_through_breaches(rate, headroom, plain):
    method = ssa.Uniformized(rate, headroom, plain)
    result = ssa.simulate(paper.pure_birth(), 1, 1, runs=100_000, method=method, seed=1)
    assert max(birth_scores(result["X"][:, 0])) < 4.5
    assert result.statistics["breaches"] > 10_000


@pytest.mark.parametrize("keeps_start", [False, True])
@pytest.mark.parametrize("tests_last_step", [False, True])
def test_that_check_catches_each_fault_of_the_printed_algorithm(keeps_start, tests_last_step):
    sample = paper.pure_birth_as_printed(100_000, 1, keeps_start, tests_last_step)
    assert (max(birth_scores(sample)) < 4.5) == (keeps_start and tests_last_step)


@pytest.mark.parametrize(
    "method",
    [PLAIN, ssa.Uniformized(headroom=1), ssa.Uniformized(rate=30), ssa.Uniformized(3, 1.1, True)],
    ids=str,
)
def test_options_pass_the_short_suite(method):
    report = ssa.validate("short", method=method, runs=4000, seed=1, false_alarm_rate=1e-5)
    assert report.passed, report


@pytest.mark.parametrize(
    ("model", "method"),
    [
        (paper.isomerisation(), ssa.Uniformized(6)),
        (paper.isomerisation(), ssa.Uniformized(600, plain=True)),
        (paper.isomerisation(), ssa.Uniformized(6e8)),  # feasible only if virtual steps are skipped
        (paper.periodic_immigration(), ssa.Uniformized(21)),
    ],
    ids=str,
)
def test_real_and_virtual_steps_together_are_poisson_at_the_rate(model, method):
    result = ssa.simulate(model, 5, 4, runs=1000, method=method, seed=1)
    steps, expected = result.firings.sum() + result.statistics["virtual_firings"], 5000 * method.rate
    assert abs(steps - expected) < 4.5 * math.sqrt(expected)
    assert result.statistics["breaches"] == 0


@pytest.mark.parametrize("method", ["extrande", "uniformized", ssa.Uniformized(10, 1.1)], ids=str)
def test_the_rate_holds_between_proposals(method):
    """Adapting only after a breach is seen gives the mean 51.14, which is 12 standard errors off."""
    result = ssa.simulate(paper.periodic_immigration(), math.pi, 1, runs=100_000, method=method, seed=1)
    assert max(scores(result["X"][:, 0], 10 * math.pi + 20, 10 * math.pi + 20)) < 4.5
    assert result.statistics["virtual_firings"] > 10_000


def test_extrande_has_no_virtual_firing_where_its_bound_is_tight():
    result = ssa.simulate(paper.isomerisation(), 5, runs=100, method="extrande", seed=1)
    assert result.statistics == {"virtual_firings": 0}


@each_method
def test_a_bound_that_firings_have_loosened_is_renewed(method):
    """While X is 0 the window grows long, and over it the bound on the decay is huge."""
    model = built(("-> X", "0.05"), ("X -> Y", "X * exp(time)"), X=0, Y=0)
    result = ssa.simulate(model, 24, 1, runs=4000, method=method, seed=1)
    assert max(scores(result["Y"][:, 0], 1.2, 1.2)) < 4.5
    assert result.statistics["virtual_firings"] < 40 * result.firings.sum()


@each_method
def test_timed_channels_of_one_shape_keep_their_own_constants(method):
    reactions = [("-> A", "7 * time"), ("-> B", "5"), ("-> C", "11 * time"), ("D ->", "D * time")]
    result = ssa.simulate(built(*reactions, A=0, B=0, C=0, D=10), 2, 1, runs=5000, method=method, seed=1)
    kept = math.exp(-2)
    laws = {"A": (14, 14), "B": (10, 10), "C": (22, 22), "D": (10 * kept, 10 * kept * (1 - kept))}
    assert max(max(scores(result[name][:, 0], *law)) for name, law in laws.items()) < 4.5


@each_method
def test_firings_get_their_times_where_something_reads_them(method):
    builder = ssa.ModelBuilder()
    builder.species(X=0)
    builder.parameters(last=0)
    builder.reaction("-> X", "3")
    builder.channel("2", {"last": "time"})
    model, options = builder.build(), {"method": method, "seed": 1}
    age = 20 - ssa.simulate(model, 20, 1, runs=4000, select="last", **options)["last"][:, 0]
    stops = ssa.simulate(model, 20, 1, runs=4000, until="X >= 4", **options).stop_times
    waits = np.diff(ssa.simulate(model, 1000, keep="firings", **options).trace().times[:-1])
    for sample, law in (
        (age, stats.expon(0, 1 / 2)),
        (stops, stats.gamma(4, 0, 1 / 3)),
        (waits, stats.expon(0, 1 / 5)),
    ):
        assert stats.kstest(sample, law.cdf).pvalue > 1e-5


@each_method
def test_long_stretches_are_cut_without_bias(method):
    counts = ssa.simulate(built(("-> X", "3000"), X=0), 1, 1, runs=1000, method=method, seed=1)["X"][:, 0]
    assert max(scores(counts, 3000, 3000)) < 4.5


@pytest.mark.parametrize("method", [*METHODS, ssa.Uniformized(1e300)], ids=str)
def test_the_rate_comes_down_after_a_huge_one(method):
    model = built(("A ->", "1e200 * A"), ("-> X", "4"), A=3, X=0)
    result = ssa.simulate(model, 2, 1, start=1, runs=2000, method=method, seed=1)
    assert not result["A"].any()
    assert max(scores(result["X"][:, 0], 4, 4)) < 4.5


@each_method
@pytest.mark.parametrize("model", [paper.mapk(), paper.periodic_immigration()], ids=repr)
def test_a_run_depends_on_its_seed_and_number_alone(method, model, monkeypatch):
    usual = ssa.simulate(model, 300, 4, runs=6, method=method, seed=1, threads=1)
    monkeypatch.setattr("sbml_ssa._ensemble.worker.SLICE", 7)
    sliced = ssa.simulate(model, 300, 4, runs=3, method=method, seed=1, threads=2)
    for name in usual:
        assert np.array_equal(usual[name][:3], sliced[name])


@each_method
@pytest.mark.parametrize(("law", "shown"), [("2.5 - X", "-0.5"), ("1 - time", "-"), ("1 / (3 - X)", "inf")])
def test_a_bad_propensity_is_an_error(method, law, shown):
    with pytest.raises(ssa.SimulationError, match=f"propensity of reaction .* is {shown}"):
        ssa.simulate(built(("-> X", law), X=0), 100, method=method, seed=1)


@each_method
def test_the_budget_of_firings_is_kept(method):
    result = ssa.simulate(paper.pure_birth(), 10, runs=5, max_firings=20, method=method, seed=1)
    assert result.exhausted.all()
    assert (result.firings == 20).all()


@pytest.mark.parametrize("method", [*METHODS, ssa.Uniformized(5), ssa.Uniformized(5, plain=True)], ids=str)
def test_events_fire_in_a_model_without_reactions(method):
    builder = ssa.ModelBuilder()
    builder.species(X=1)
    builder.event("time >= 1", {"X": "7"})
    assert ssa.simulate(builder.build(), 2, 3, method=method)["X"].tolist() == [[1, 7, 7]]


@pytest.mark.parametrize(
    "options",
    [
        {"rate": 0},
        {"rate": math.inf},
        {"rate": "6"},
        {"headroom": 0.9},
        {"headroom": math.nan},
        {"plain": "no"},
    ],
    ids=str,
)
def test_bad_options_are_named(options):
    with pytest.raises(ssa.UsageError, match=f"^{next(iter(options))} must be"):
        ssa.Uniformized(**options)
