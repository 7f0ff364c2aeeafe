"""Stationary laws against closed forms and the truncated solution.

An L1 error is at worst half-normal, so with an estimate from 32 batches it passes five times that estimate
about once in 2,500 seeds. Limits of five standard errors are rarer still.
"""

import functools
import pickle

import numpy as np
import pytest
from scipy import stats

import sbml_ssa as ssa
from sbml_ssa.test_suites import milias_argeitis_lygeros as paper

CASES = {
    "toggle 1": (paper.toggle_1(), paper.TOGGLE_1_SETS, paper.TOGGLE_BOUNDS),
    "toggle 2": (paper.toggle_2(), paper.TOGGLE_2_SETS, paper.TOGGLE_BOUNDS),
    "schloegl": (paper.schloegl(), [{"X": (0, 220)}, {"X": (290, 900)}], {"X": (0, 1200)}),
    "exclusive": (
        paper.exclusive_switch(),
        [{"DB": 1, "A": (0, 3), "B": (4, 60)}, {"DA": 1, "A": (4, 60), "B": (0, 3)}],
        {"A": (0, 70), "B": (0, 70)},
    ),
    "three-way": (
        paper.three_way_switch(),
        [{**dict.fromkeys("xyz", (0, 1)), high: (3, 22)} for high in "zyx"],
        dict.fromkeys("xyz", (0, 22)),
    ),
}
BIRTH_DEATH = "X = 0; k = 10; => X; k; X => ; X"


@functools.cache
def truncated(name):
    model, sets, bounds = CASES[name]
    return ssa.stationary(model, sets, method="truncation", bounds=bounds)


def assert_agrees(law, exact):
    assert law.distance(exact) < 5 * law.error + exact.error
    assert (abs(law.switching_times - exact.switching_times) <= 5 * law.switching_stderr).all()


@pytest.mark.parametrize(
    ("name", "masses", "outside", "means"),
    [
        ("toggle 1", [0.698628, 0.280960], 0.0204118, [11.6308, 11.0178]),
        ("toggle 2", [0.472716, 0.527276], 8.52447e-6, [31.4975, 14.1663]),
    ],
)
def test_truncation_matches_an_independent_solution(name, masses, outside, means):
    law = truncated(name)
    found = [law.probability(box) for box in CASES[name][1]]
    assert found == pytest.approx(masses, abs=1e-6)
    assert [each.probability for each in law.sets] == pytest.approx(found)
    assert 1 - sum(found) == pytest.approx(outside, rel=1e-5)
    assert [law.mean("x"), law.mean("y")] == pytest.approx(means, abs=1e-4)


def test_schloegl_matches_the_product_formula():
    x = np.arange(1201.0)
    up, down = 0.015 * x * (x - 1) + 200, 1e-4 / 6 * x * (x - 1) * (x - 2) + 3.5 * x
    exact = np.cumprod(np.append(1, up[:-1] / down[1:]))
    law = truncated("schloegl")
    np.testing.assert_allclose(law.marginal("X"), exact / exact.sum(), rtol=1e-9)
    assert [each.peak for each in law.sets] == [{"X": 82}, {"X": 563}]
    assert law.switching_times[0, 1] == pytest.approx((np.cumsum(exact) / (up * exact))[82:563].sum())


@pytest.mark.parametrize("given", [True, False], ids=["given", "found"])
@pytest.mark.parametrize("name", CASES)
def test_the_law_and_the_switching_times_match_the_truncation(name, given):
    model, sets, _ = CASES[name]
    law = ssa.stationary(model, sets if given else None, tolerance=0.005, seed=1)
    assert law.error <= 0.005
    assert len(law.sets) == len(sets)
    assert_agrees(law, truncated(name))


@pytest.mark.parametrize("coupling", ["time", "balance"])
@pytest.mark.parametrize("inside", ["computation", "simulation"])
def test_each_variant_of_the_paper(inside, coupling):
    model, sets, _ = CASES["toggle 1"]
    law = ssa.stationary(model, sets, inside=inside, coupling=coupling, duration=200_000, seed=1)
    assert law.error < 0.02
    assert_agrees(law, truncated("toggle 1"))
    assert law.durations == pytest.approx([6_845_300, 2_752_900, 200_000], rel=0.03)
    assert abs(law.mean("x") - 11.6308) < 5 * law.stderr("x")
    assert abs(law.probability(sets[0]) - 0.698628) < 5 * law.stderr(sets[0])


@pytest.mark.slow
def test_a_switch_that_takes_1e14_time_units():
    options = {"values": {"k1": 300, "k2": 120}}
    law = ssa.stationary(paper.toggle_2(), tolerance=0.005, seed=1, **options)
    sets = [{"x": (0, 2), "y": (50, None)}, {"x": (50, None), "y": (0, 2)}]
    bounds = {"x": (0, 430), "y": (0, 200)}
    assert_agrees(law, ssa.stationary(paper.toggle_2(), sets, method="truncation", bounds=bounds, **options))
    assert law.switching_times[0, 1] > 1e14


def test_the_quickly_left_layers_of_a_deep_well_are_one_set():
    law = ssa.stationary(paper.toggle_2(), values={"k1": 120, "k2": 52}, tolerance=0.005, seed=1)
    assert len(law.sets) == 2
    assert law.error <= 0.005


@pytest.mark.parametrize("mean", [0.01, 10, 10_000])
def test_a_single_well_is_one_set(mean):
    law = ssa.stationary(BIRTH_DEATH, values={"k": mean}, seed=1)
    marginal = law.marginal("X")
    assert len(law.sets) == 1
    assert abs(marginal - stats.poisson.pmf(np.arange(len(marginal)), mean)).sum() < 0.005


def test_walkers_on_their_way_make_no_sets():
    law = ssa.stationary("M = 0; P = 0; => M; 5; M => ; M; => P; 10*M; P => ; 0.2*P", seed=1)
    assert len(law.sets) == 1
    assert (law.mean("P"), law.std("P") ** 2) == pytest.approx((250, 250 * (1 + 10 / 1.2)), rel=0.005)


@pytest.mark.parametrize("sets", [None, [{"A": (0, 1)}, {"A": (2, 3)}]], ids=["closed", "touching"])
def test_sets_that_cover_a_finite_model(sets):
    law = ssa.stationary("A = 3; B = 0; A => B; A; B => A; 2*B", sets, seed=1)
    assert law.marginal("A") == pytest.approx(stats.binom.pmf(range(4), 3, 2 / 3))


def test_conservation_laws_hold_in_every_state():
    law = ssa.stationary(paper.exclusive_switch(), duration=1000, seed=1)
    assert (law.states[:, :3].sum(axis=1) == 1).all()


def test_a_set_that_is_left_for_good_has_no_weight():
    model = "G = 1; H = 0; X = 0; G => H; 1e-7*G; => X; 3*G + 30*H; X => ; X"
    law = ssa.stationary(model, [{"G": 1, "X": (0, 30)}, {"H": 1, "X": (0, 150)}], seed=1)
    assert law.mean("X") == pytest.approx(30)
    assert np.isnan(law.switching_times[1, 0])


def test_the_error_of_a_truncation_shows_bounds_that_are_too_tight():
    tight, wide = (ssa.stationary(BIRTH_DEATH, method="truncation", bounds={"X": (0, n)}) for n in (15, 60))
    assert 0.01 < tight.distance(wide) < tight.error
    assert wide.error < 1e-12


def test_a_long_run():
    options = {"values": {"k": 8}, "seed": 1}
    law = ssa.stationary(BIRTH_DEATH, [{"X": (0, 9)}], method="long-run", duration=50_000, **options)
    assert law.distance(ssa.stationary(BIRTH_DEATH, **options)) < 5 * law.error < 0.1
    assert abs(law.sets[0].probability - stats.poisson.cdf(9, 8)) < 5 * law.sets[0].stderr
    assert law.steps == pytest.approx(16 * 50_000, rel=0.02)


def test_a_seed_reproduces_the_law():
    run = functools.partial(ssa.stationary, paper.toggle_1(), paper.TOGGLE_1_SETS, duration=1e5)
    first = run()
    assert first.distance(run(seed=first.seed)) == 0 < first.distance(run(seed=first.seed + 1))


def test_rules_and_concentrations_can_be_read_also_after_pickling():
    model = "compartment c = 4; species X in c = 0; twice := 2*X; => X; 10; X => ; X*c"
    law = pickle.loads(pickle.dumps(ssa.stationary(model, seed=1)))
    assert [law.mean(name) for name in ("X", "[X]", "twice")] == pytest.approx([10, 2.5, 5], rel=1e-4)
    assert law.probability({"[X]": (None, 1)}) == pytest.approx(stats.poisson.cdf(4, 10), rel=1e-4)


def test_plots_show_the_marginal_and_the_peaks():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    one, two = figure.subplots(2)
    law = truncated("three-way")
    law.plot("z", ax=one)
    assert one.patches[0].get_data().values == pytest.approx(law.marginal("z"))
    assert [text.get_text() for text in one.texts] == ["set 1", "sets 2, 3"]
    law.plot("x", "z", ax=two)
    assert two.collections[0].get_array()[10, 0] == law.marginal("x", "z")[0, 10]


@pytest.mark.slow
@pytest.mark.parametrize("given", [True, False], ids=["given", "found"])
@pytest.mark.parametrize("name", ["toggle 1", "toggle 2"])
def test_default_settings_beat_the_paper(name, given):
    model, sets, _ = CASES[name]
    assert ssa.stationary(model, sets if given else None, seed=1).distance(truncated(name)) <= 0.005


@pytest.mark.slow
@pytest.mark.parametrize(("name", "duration"), [("toggle 1", 20_000), ("toggle 2", 2500), ("toggle 2", 2e5)])
def test_standard_errors_are_calibrated(name, duration):
    model, sets, _ = CASES[name]
    exact = truncated(name).sets[0].probability
    firsts = [ssa.stationary(model, sets, duration=duration, seed=seed).sets[0] for seed in range(100)]
    scores = [(each.probability - exact) / each.stderr for each in firsts]
    assert stats.kstest(scores, stats.t(31).cdf).pvalue > 1e-3
