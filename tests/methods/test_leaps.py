"""All five leaps as they adapt, at large counts: triggers, limits, faults, options and reproducibility."""

import math
import pickle

import numpy as np
import pytest
from scipy import stats

import sbml_ssa as ssa
from sbml_ssa._compile.program import program_of
from sbml_ssa._ensemble import worker
from sbml_ssa._methods.hier_blocks import blocks_of
from sbml_ssa.test_suites import orendorff

EXACT, APPROXIMATE = ["er-leap", "hier-leap", "window-leap"], ["tau-leap", "r-leap"]
ALARM = 1e-4
exact = pytest.mark.parametrize("method", EXACT)
approximate = pytest.mark.parametrize("method", APPROXIMATE)
every = pytest.mark.parametrize("method", EXACT + APPROXIMATE)


def leapt_share(result):
    return result.statistics["leapt_firings"] / result.firings.sum()


def is_standard_normal(scores):
    scores = np.ravel(scores)
    squares = stats.chi2(len(scores))
    tail = min(squares.cdf(scores @ scores), squares.sf(scores @ scores))
    return 2 * min(tail, stats.norm.sf(abs(scores.sum()) / math.sqrt(len(scores)))) > ALARM


def step_scores(result, birth=0.11, death=0.1):
    paths = result["X"]
    mean, variance = orendorff.galton_watson_moments(paths[:, :-1], np.diff(result.times), birth, death)
    return (paths[:, 1:] - mean) / np.sqrt(variance)


@exact
def test_galton_watson_of_figure_3_2(method):
    result = ssa.simulate(orendorff.galton_watson(), 50, runs=40, method=method, seed=1)
    assert is_standard_normal(step_scores(result)) and leapt_share(result) > 0.99


@approximate
def test_approximate_leaps_err_as_eulers_method_does(method):
    """With frozen rates the mean grows by 1 + r h in a step h, and here the outputs set the step."""
    result = ssa.simulate(orendorff.galton_watson(10**9), 50, runs=100, method=method, seed=1)
    assert not result.exact and not is_standard_normal(step_scores(result))
    assert result.mean("X")[-1] == pytest.approx(1e9 * 1.01**50, rel=5e-5)


@pytest.mark.parametrize("method", [ssa.TauLeap, ssa.RLeap])
def test_the_error_falls_with_epsilon(method):
    model = ssa.load("X => ; X; X = 1e12")
    for epsilon in (0.03, 0.003):
        found = ssa.simulate(model, 2, 2, method=method(epsilon), seed=1)["X"][0, -1]
        assert 1 - found / (1e12 * math.exp(-2)) == pytest.approx(epsilon, rel=0.1)


@pytest.mark.parametrize(("method", "end"), [("er-leap", 1e-6), ("hier-leap", 1e-6), ("window-leap", 1e-4)])
def test_counts_of_10_to_the_15(method, end):
    result = ssa.simulate(orendorff.galton_watson(10**15), end, 201, method=method, seed=1)
    assert is_standard_normal(step_scores(result)) and result.firings[0] > 10**8


@exact
def test_a_rare_gene_does_not_stop_the_leaps(method):
    model = ssa.load(
        "Off => On; 2*Off; On => Off; 3*On; On => On + P; 3e4*On; P => ; 0.1*P; Off = 1; On = 0; P = 1e5"
    )
    assert ssa.validate(model=model, end=1, points=3, method=method, runs=1500, seed=1).p_value > ALARM
    assert leapt_share(ssa.simulate(model, 1, 3, method=method, runs=20, seed=1)) > 0.9


@exact
def test_a_nonlinear_grid_agrees_with_single_firings(method):
    model, samples = orendorff.willamowski_rossler_grid((2, 2)), []
    for each, seed in ((method, 1), ("next-reaction", 2)):
        samples.append(ssa.simulate(model, 5e-6, 2, runs=500, method=each, seed=seed))
    p_values = [stats.ks_2samp(*(each[name][:, -1].ravel() for each in samples)).pvalue for name in "XYZ"]
    assert min(p_values) > ALARM and leapt_share(samples[0]) > 0.9


@every
def test_a_trigger_is_met_at_the_very_firing(method):
    model = ssa.load("X => 2 X; X; X = 1e5; seen = 0; at (X >= 120000): seen = X")
    result = ssa.simulate(model, 0.3, 2, runs=100, method=method, seed=1, select="seen")
    assert (result["seen"][:, -1] == 120_000).all() and leapt_share(result) > 0.9


@every
def test_a_trigger_that_holds_for_one_count_is_not_missed(method):
    model = ssa.load("X => ; X; X = 1e6; hits = 0; at (X == 900000): hits = hits + 1")
    result = ssa.simulate(model, 0.2, 2, runs=20, method=method, seed=1, select="hits")
    assert (result["hits"][:, -1] == 1).all() and leapt_share(result) > 0.9


@exact
def test_the_time_at_which_a_condition_first_holds(method):
    model, counts = ssa.load("X => 2 X; X; X = 1e5"), np.arange(1e5, 1.1e5)
    result = ssa.simulate(model, 1, 2, runs=1000, method=method, seed=1, until="X >= 110000")
    assert is_standard_normal((result.stop_times - (1 / counts).sum()) / math.sqrt((counts**-2).sum()))
    assert (result["X"][:, -1] == 110_000).all() and leapt_share(result) > 0.9


@every
def test_rare_timed_and_assigning_channels_beside_a_large_population(method):
    builder = ssa.ModelBuilder()
    builder.species(X=10**6, Y=0)
    builder.parameters(ticks=0)
    builder.reaction("X ->", 0.01)
    builder.reaction("-> Y", law="8 * time")
    builder.channel("3", {"ticks": "ticks + 1"})
    result = ssa.simulate(builder.build(), 1, 2, runs=1000, method=method, seed=1, select=["Y", "ticks"])
    for name, mean in (("Y", 4), ("ticks", 3)):
        law = stats.poisson(1000 * mean)
        assert law.ppf(ALARM) < result[name][:, -1].sum() < law.isf(ALARM)
    assert leapt_share(result) > 0.9


@every
def test_a_population_that_dies_out_and_one_that_grows(method):
    dying = ssa.simulate("A => B; A; 2 B => ; 1e-3*B*(B - 1); A = 1e6; B = 0", 1e5, 2, method=method, seed=1)
    assert dying["A"][0, -1] == 0 and dying["B"][0, -1] == 0 and dying.firings[0] == 1.5e6
    growing = ssa.simulate("X => 2 X; X; X = 10", 13, 2, method=method, seed=1)
    assert growing.firings[0] == growing["X"][0, -1] - 10 and 0.95 < leapt_share(growing) < 1


@approximate
def test_no_count_goes_negative_and_no_rate_overshoots(method):
    ends = {
        "3 X => ; 1e4; X = 10001": 2,
        "=> X; 1000 - X; X = 0": 1000,
        "X + Y => ; X*Y; X = 5000; Y = 4999": 1,
    }
    for text, last in ends.items():
        result = ssa.simulate(text, 30, 4, runs=200, method=method, seed=1)
        assert result["X"].min() >= 0 and (result["X"][:, -1] == last).all()
        assert result.statistics["leaps"] > 200


@every
def test_a_rate_that_turns_negative_is_reported(method):
    with pytest.raises(ssa.SimulationError, match="J0"):
        ssa.simulate("J0: => Y; 1000000.5 - X; => X; 1e6; X = 0; Y = 0", 2, 2, method=method, seed=1)


@every
def test_the_budget_of_firings_is_kept(method):
    result = ssa.simulate(
        orendorff.galton_watson(10**7), 5, runs=5, method=method, seed=1, max_firings=123_456
    )
    same = ssa.simulate(
        orendorff.galton_watson(10**7), 5, method="next-reaction", seed=1, max_firings=123_456
    )
    assert result.exhausted.all() and (result.firings == same.firings[0]).all() and leapt_share(result) > 0.9


@pytest.mark.parametrize(
    "method", [*EXACT, *APPROXIMATE, ssa.ERLeap(9), ssa.HierLeap(9), ssa.WindowLeap(1.0)], ids=str
)
def test_a_trace_holds_every_firing(method):
    result = ssa.simulate(orendorff.galton_watson(10**6), 0.01, 2, method=method, seed=1, keep="firings")
    steps = np.diff(result.trace()["X"][0])
    assert np.abs(steps).max() == 1 and np.count_nonzero(steps) == result.firings[0] > 1000


@every
def test_a_count_past_2_to_the_53_is_an_error(method):
    with pytest.raises(ssa.SimulationError, match="X"):
        ssa.simulate(f"=> 7 X; 1e9; X = {2**53 - 10**8}", 1, 2, method=method, seed=1)


@every
@pytest.mark.parametrize("cells", [1, 3])
def test_a_run_depends_on_the_seed_and_its_number_alone(method, cells, monkeypatch):
    model = orendorff.willamowski_rossler_grid(cells)

    def paths(runs, threads, **more):
        return ssa.simulate(model, 1e-4, 3, runs=runs, threads=threads, method=method, seed=1, **more)["X"]

    first = paths(4, 1)
    paths(1, 1, values={"k1": 5})
    assert np.array_equal(paths(3, 2), first[:3])
    monkeypatch.setattr(worker, "SLICE", 50)
    assert np.array_equal(paths(4, 1), first)


@exact
def test_low_counts_get_single_firings(method):
    result = ssa.simulate(orendorff.galton_watson(20), 10, runs=50, method=method, seed=1)
    assert result.statistics["leaps"] == 0 < result.firings.min()


@every
def test_a_model_without_reactions(method):
    result = ssa.simulate("x = 1; at (time >= 0.5): x = 2", 2, 3, method=method, seed=1)
    assert result["x"].tolist() == [[1, 2, 2]]


def test_found_blocks_are_the_cells_of_a_grid():
    program = program_of(orendorff.willamowski_rossler_grid((5, 5)))
    blocks = blocks_of(program, ())
    reactions_by_cell = blocks.of_channel[: 10 * 25].reshape(10, 25)
    assert blocks.count == 25 and (reactions_by_cell == reactions_by_cell[0]).all()


def test_a_given_block_may_name_all_copies_of_a_reaction():
    model = orendorff.willamowski_rossler_grid(3)
    blocks = blocks_of(program_of(model), [[model.reactions[0]], [f"{model.reactions[1]}[2]"]])
    assert np.diff(blocks.members.start)[:2].tolist() == [3, 1]


@pytest.mark.parametrize(
    ("make", "word"),
    [
        (lambda: ssa.ERLeap(0), "length"),
        (lambda: ssa.ERLeap(2.5), "length"),
        (lambda: ssa.HierLeap(10**7), "length"),
        (lambda: ssa.HierLeap(blocks=["J0", "J1"]), "lists of reaction ids"),
        (lambda: ssa.HierLeap(blocks=3), "lists of reaction ids"),
        (lambda: ssa.HierLeap(blocks=[[0]]), "id of a reaction"),
        (lambda: ssa.HierLeap(blocks=[["J0"], ["J0"]]), "twice"),
        (lambda: ssa.simulate("J0: X => ; X; X = 1", 1, method=ssa.HierLeap(blocks=[["J9"]])), "J9.*J0"),
        (lambda: ssa.WindowLeap(0), "window"),
        (lambda: ssa.WindowLeap(math.nan), "window"),
        (lambda: ssa.TauLeap(1), "epsilon"),
        (lambda: ssa.RLeap("small"), "epsilon"),
    ],
)
def test_bad_options(make, word):
    with pytest.raises(ssa.UsageError, match=word):
        make()


def test_options_are_hashable_and_can_be_pickled():
    method = ssa.HierLeap(5, blocks=[["J0"], ["J1"]])
    assert {method} == {pickle.loads(pickle.dumps(method))}
