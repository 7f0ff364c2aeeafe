"""`ssa.estimate`. A check of a mean allows 4.5 standard errors."""

import math

import numpy as np
import pytest
from scipy import stats

import sbml_ssa as ssa
from sbml_ssa._stratified.estimator import combined
from sbml_ssa._stratified.strata import Stratum, strata_of
from sbml_ssa.test_suites import beentjes_baker as paper

ISOMERISATION = paper.isomerisation()


def agrees(found, mean):
    return abs(found.value - mean) < 4.5 * found.stderr


def arrivals(law):
    builder = ssa.ModelBuilder()
    builder.species(X=0)
    builder.reaction("-> X", law=law)
    return builder


def test_strata_end_at_the_quantiles():
    strata = strata_of(30, 6, 2**14)
    assert [each[:2] for each in strata] == [(0, 25), (26, 28), (29, 30), (31, 32), (33, 35), (36, math.inf)]


@pytest.mark.parametrize("mean", [0, 1e-9, 0.01, 1, 30, 1e6, 2.0**40])
@pytest.mark.parametrize("count", [1, 2, 6, 500])
def test_strata_divide_the_poisson_law(mean, count):
    strata = strata_of(mean, count, 1000)
    fewest, most, weights, runs = np.transpose(strata)
    assert len(strata) <= count
    assert [*fewest, math.inf] == [0, *(most + 1)]
    assert weights == pytest.approx(stats.poisson.cdf(most, mean) - stats.poisson.cdf(fewest - 1, mean))
    assert (weights > 0).all()
    assert (runs >= np.maximum(2, 1000 * weights)).all()


@pytest.mark.parametrize(
    ("rate", "strata", "excess"),
    [(6, 2, 0.07944), (6, 6, 0.12663), (6, 12, 0.13757), (60, 4, 0.010521), (600, 6, 0.001110)],
)
def test_our_strata_give_the_reductions_of_table_1(rate, strata, excess):
    fewest = [each.fewest for each in strata_of(5 * rate, strata, 2**14)]
    reduction = paper.isomerisation_variance(rate, [0]) / paper.isomerisation_variance(rate, fewest)
    assert reduction - 1 == pytest.approx(excess, rel=5e-4)


def test_isomerisation_has_the_papers_variances():
    found = ssa.estimate(ISOMERISATION, "X1", 5, runs=2**19, seed=1)
    assert (found.rate, found.strata, found.breached_runs) == (6, 6, 0)
    assert agrees(found, 7.030029)
    noise = 4.5 * math.sqrt(2 / found.runs)
    assert found.variance == pytest.approx(4.558964, rel=noise)
    assert found.stderr**2 * found.runs == pytest.approx(4.046566, rel=noise)
    assert found.variance_reduction == pytest.approx(1.12663, abs=0.0046)


def test_mapk_has_the_factors_of_table_2():
    factors = {"X1": 1.016, "X3": 1.045, "X4": 1.004, "X5": 1.052, "X6": 1.110, "X7": 1.112, "X8": 1.159}
    found = ssa.estimate(paper.mapk(), list(factors), 200, runs=2**13, rate=15, seed=1)
    for each, (name, factor) in zip(found, factors.items(), strict=True):
        assert each.expression == name
        assert each.variance_reduction == pytest.approx(
            factor, abs=0.003 + 9 * math.sqrt((factor - 1) / 2**13)
        )


@pytest.mark.parametrize(("rate", "strata"), [(0.05, 100), (1.5, 6), (30, 6), (30, 2)])
def test_steps_are_drawn_from_the_poisson_law_within_each_stratum(rate, strata):
    """Every step is real here, so X is the number of steps."""
    counts = np.arange(*stats.poisson.ppf([0.002, 0.998], rate) + np.array([0, 1]))
    found = ssa.estimate(
        arrivals(str(rate)).build(), [f"X == {n}" for n in counts], 1, runs=2**16, strata=strata, seed=1
    )
    for each, share in zip(found, stats.poisson.pmf(counts, rate), strict=True):
        assert each.value == pytest.approx(share, abs=4.5 * each.stderr + 1e-12)


@pytest.mark.parametrize("rate", [None, 1, 7.5, 12, 1e9])
def test_a_breach_is_no_bias(rate):
    first, second = ssa.estimate(paper.pure_birth(), ["X", "X^2"], 1, runs=2**17, rate=rate, seed=1)
    assert agrees(first, 5 * math.e)
    assert agrees(second, 5 * math.e * (6 * math.e - 1))
    assert (first.breached_runs > first.runs / 10) == (rate != 1e9)
    assert (first.variance_reduction > 1.1) == (rate not in (1, 1e9))


@pytest.mark.parametrize("rate", [None, 10, 19, 40])
def test_time_in_a_rate(rate):
    found = ssa.estimate(paper.periodic_immigration(), "X", math.pi, rate=rate, seed=1)
    assert agrees(found, 10 * math.pi + 20)
    assert (found.variance_reduction > 1.5) == (rate in (None, 40))


def test_a_narrow_pulse_does_not_set_the_rate_of_a_whole_run():
    model = arrivals("1 + if(time > 1 and time < 1 + 1e-8, 1e9, 0)").build()
    found = ssa.estimate(model, "X", 10, runs=2000, seed=1)
    assert agrees(found, 20)
    assert found.rate < 20


def test_strata_last_through_events():
    builder = arrivals("20")
    builder.parameters(early=0, reached=0)
    builder.event("time >= 1.5", {"early": "X"})
    builder.event("X >= 5", {"reached": "time"})
    whole, early, reached = ssa.estimate(builder.build(), ["X", "early", "reached"], 3, start=1, seed=1)
    assert agrees(whole, 40)
    assert agrees(early, 10)
    assert agrees(reached, 1.25)
    assert early.variance == pytest.approx(10, rel=0.05)
    assert whole.variance_reduction > 10


def test_intervals_cover_the_mean_as_often_as_they_say():
    found = [ssa.estimate(ISOMERISATION, "X1", 5, runs=24, seed=seed, threads=1) for seed in range(1000)]
    covered = sum(low < 7.030029 < high for low, high in (each.interval(0.8) for each in found))
    assert stats.binomtest(covered, len(found), 0.8).pvalue > 1e-5
    variances = [each.variance for each in found]
    assert np.mean(variances) == pytest.approx(4.558964, abs=4.5 * stats.sem(variances))


def test_one_stratum_is_plain_sampling():
    sample = np.array([1.0, 2.0, 6.0, 7.0])
    fields = combined(
        [Stratum(0, math.inf, 1.0, 4)], sample.mean(keepdims=True), sample.var(ddof=1, keepdims=True)
    )
    expected = {
        "value": 4,
        "stderr": stats.sem(sample),
        "variance": sample.var(ddof=1),
        "_degrees_of_freedom": 3,
    }
    assert fields == pytest.approx(expected)


def test_expressions_read_concentrations_rules_time_and_values():
    model = "compartment c = 2; species X in c; X = 10; k = 1; twice := 2*X; X => ; c*k*X"
    texts = ["X", "[X]", "twice * time", "k"]
    amount, concentration, product, k = ssa.estimate(model, texts, 3, values={"k": 0.1}, runs=2000, seed=1)
    assert agrees(amount, 20 * math.exp(-0.3))
    assert (concentration.value, product.value) == pytest.approx((amount.value / 2, amount.value * 3))
    assert (k.value, k.stderr, k.variance_reduction, k.interval()) == (0.1, 0, 1, (0.1, 0.1))


def test_integrated_rate_rules_are_noted():
    found = ssa.estimate("=> X; k; k' = -k; k = 5; X = 0", "X", 1, runs=1000, seed=1)
    assert agrees(found, 5 - 5 / math.e)
    assert any("were integrated" in note for note in found.notes)


@pytest.mark.parametrize(("end", "values"), [(0, {}), (5, {"c1": 0})])
def test_where_nothing_can_fire(end, values):
    found = ssa.estimate(ISOMERISATION, "X1", end, runs=100, values=values)
    assert (found.value, found.stderr, found.strata, found.runs) == (20, 0, 1, 100)


def test_the_seed_alone_decides(monkeypatch):
    drawn = ssa.estimate(paper.pure_birth(), "X", 1, runs=500, threads=1)
    assert ssa.estimate(paper.pure_birth(), "X", 1, runs=500, seed=drawn.seed + 1).stderr != drawn.stderr
    monkeypatch.setattr("sbml_ssa._stratified.sampling._VALUES_A_BATCH", 100)
    monkeypatch.setattr("sbml_ssa._ensemble.worker.SLICE", 7)
    assert ssa.estimate(paper.pure_birth(), "X", 1, runs=500, threads=3, seed=drawn.seed) == drawn


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"expression": "X3"}, "reads 'X3'.*Choose from: X1, X2"),
        ({"expression": "X1 +"}, "a value is missing"),
        ({"expression": []}, "expression must be a formula"),
        ({"expression": ["X1", 2]}, "expression must be a formula"),
        ({"expression": "normal(X1, 1)"}, "draws a random number"),
        ({"expression": "1 / X2", "end": 0.01}, "'1 / X2' is inf .* where X2 = 0"),
        ({"expression": "X1 * 1e200"}, "Multiply it by a constant"),
        ({"expression": "X1 * 1e-200"}, "Multiply it by a constant"),
        ({"end": None}, "end must be"),
        ({"end": -1}, "before the start"),
        ({"runs": 11}, "6 strata need at least 12 runs"),
        ({"strata": 0}, "strata must be"),
        ({"rate": -1}, "rate must be above 0"),
        ({"rate": 1e15}, "Give a lower rate"),
        ({"threads": 0}, "threads must be"),
        ({"values": {"c3": 1}}, "no 'c3' to set(?!.*stratum)"),
    ],
    ids=str,
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ssa.Error, match=message):
        ssa.estimate(ISOMERISATION, **{"expression": "X1", "end": 5, "runs": 100, "seed": 1, **arguments})


def test_a_confidence_is_a_share():
    with pytest.raises(ssa.UsageError, match="between 0 and 1"):
        ssa.estimate(ISOMERISATION, "X1", 5, runs=100).interval(95)
