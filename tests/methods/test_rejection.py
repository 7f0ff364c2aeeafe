"""The rejection method, beyond the suites that every exact method runs."""

import numpy as np
import pytest
from joint_law import joint_p_value
from scipy import stats

import sbml_ssa as ssa
from sbml_ssa._ensemble import worker
from sbml_ssa._methods import bundles, ceilings, rejection
from sbml_ssa._native.jit import kernel
from sbml_ssa._native.struct import Floats, Indices, Struct
from sbml_ssa.test_suites import li_hu

LIMIT = 4.9  # an exact method passes it in one score of a million


def simulate(model, end, points=2, **options):
    return ssa.simulate(model, end, points, **{"method": "rejection", "seed": 1, **options})


def score(sample, mean):
    return abs(sample.mean() - mean) / stats.sem(sample)


class Trial(Struct):
    bins: ceilings.Ceilings
    changed: Indices
    bounds: Floats
    items: Indices
    heights: Floats


@kernel
def change_and_draw(trial: Trial) -> int:
    ceilings.sort_into_bins(trial.bins)
    for at in range(len(trial.changed)):
        ceilings.set_bound(trial.bins, trial.changed[at], trial.bounds[at])
    ceilings.draw(trial.bins, trial.items, trial.heights)
    return ceilings.needs_sorting(trial.bins)


def after_changes(first, changed, bounds, fractions):
    bins = ceilings.new_ceilings(len(first))
    bins.of_item[:] = first
    trial = Trial(
        bins=bins, changed=changed, bounds=bounds, items=np.zeros(len(fractions)), heights=fractions
    )
    return trial, change_and_draw(trial)


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_the_bins_tile_the_unit_interval_exactly_after_many_moves(scale):
    random, count, cells = np.random.default_rng(1), 700, 2**20
    bounds = scale * random.choice([0, 1, 3], 20_000) * random.uniform(1, 4, 20_000)
    changed, wanted = random.integers(count, size=len(bounds)), np.full(count, scale, float)
    trial, needs_sorting = after_changes(wanted, changed, bounds, (np.arange(cells) + 0.5) / cells)
    for item, bound in zip(changed, bounds, strict=True):
        wanted[item] = bound
    bins = trial.bins
    assert not needs_sorting
    assert ((wanted <= bins.of_item) & (bins.of_item <= 1.25 * wanted)).all()
    assert bins.total == bins.of_item.sum()
    accepted = np.bincount(trial.items[trial.heights < wanted[trial.items]], minlength=count)
    assert np.abs(accepted - cells * wanted / bins.total).max() <= 1


def test_the_extreme_uniforms_draw_members():
    trial, _ = after_changes([0, 0, 7, 0, 7, 7], [], [], np.array([2.0**-53, 1 - 2.0**-53]))
    assert trial.items.tolist() == [2, 5]


@pytest.mark.parametrize("bound", [1e9, 0])
def test_bins_ask_to_be_sorted_when_the_scale_has_changed(bound):
    assert after_changes([1, 1e-16], [0], [bound], np.zeros(0))[1]


MODELS = {
    "shared enzyme": "E + A => C; 2*E*A; C => E + B; 3*C; C => E + A; C; E + B => D; E*B; D => E + A; 5*D;"
    "E = 2; A = 9; B = 0; C = 0; D = 0",
    "dimers and bursts": "2 A => B; 0.2*A*(A - 1); B => 2 A; B; => 5 A; 0.4; A => ; A; A = 7; B = 0",
    "falling and waving laws": "=> A; 30/(1 + B^3); A => B; A; B => ; B*(1.1 + sin(A)); A = 12; B = 0",
    "no interval bound": "=> A; 4*(A + 1)/(2*A - A + 1); A => ; 1/(A - 3.5)^2; A = 6",
    "five changes": "A + B => C + D + E; 0.3*A*B; C + D + E => A + B; 0.1*C*D*E;"
    "A = 9; B = 7; C = 0; D = 1; E = 2",
}


@pytest.mark.parametrize("name", MODELS)
def test_the_joint_law_is_that_of_the_master_equation(name):
    model, times = ssa.load(MODELS[name]), [0.2, 2.0]
    result = ssa.simulate(model, times=times, runs=40_000, method="rejection", seed=1)
    assert joint_p_value(model, times, np.dstack([result[each] for each in model.species])) > 1e-5


@pytest.fixture
def always_bundled(monkeypatch):
    monkeypatch.setattr(bundles, "SMALLEST_MEAN_SIZE", 0)
    monkeypatch.setattr(rejection, "SHORTEST_SPELL", 1)
    monkeypatch.setattr(rejection, "TRIALS_AN_EXIT", 10**6)


MANY_WAYS = ";".join(f"A => {'BC'[i % 2]}; {0.01 * (i % 7)}*A" for i in range(37))


@pytest.mark.parametrize(
    "text",
    [
        MODELS["shared enzyme"],
        MODELS["dimers and bursts"],
        f"{MANY_WAYS}; B + C => 2 A; 2*B*C; B => A; 3*B; C => A; C; A = 12; B = 0; C = 0",
    ],
    ids=["shared enzyme", "dimers and bursts", "a bundle of three blocks"],
)
def test_factored_bounds_keep_the_joint_law(text, always_bundled, monkeypatch):
    model, times = ssa.load(text), [1.0, 4.0]
    result = ssa.simulate(model, times=times, runs=30_000, method="rejection", seed=1)
    assert joint_p_value(model, times, np.dstack([result[each] for each in model.species])) > 1e-5
    monkeypatch.undo()
    unfactored = ssa.simulate(ssa.load(text), times=times, runs=100, method="rejection", seed=1)
    assert (unfactored.firings != result.firings[:100]).mean() > 0.5


def test_factored_bounds_give_up_a_huge_rate_and_report_a_bad_one(always_bundled):
    model = ssa.load(
        "=> A; 5; A => ; A; => X; 1; 2 X => Y; 1e16*X*(X - 1); bad: Y + Z => ; k*Y*Z; A = 0; X = 0; Y = 0;"
        "Z = 0; k = 1; at time > 30: k = -1; A => Z; 1e-2*A*Z; at time > 40: Z = 1"
    )
    result = simulate(model, 20, runs=2000)
    assert score(2 * result["Y"][:, -1] + result["X"][:, -1], 20) < LIMIT
    with pytest.raises(ssa.SimulationError, match="'bad'"):
        simulate(model, 50)


def test_many_rare_species_are_bundled_to_save_bounds_and_trials(monkeypatch):
    def counted():
        builder = ssa.ModelBuilder()
        builder.species(**{f"X{i}": int(i < 10) for i in range(200)})
        for i in range(200):
            for step in range(1, 13):
                builder.reaction(f"X{i} -> X{(i + step**2) % 200}", law=f"X{i}")
        result = simulate(builder.build(), 1000)
        assert abs(result.firings[0] - 120_000) < LIMIT * 120_000**0.5
        return result.statistics

    factored = counted()
    monkeypatch.setattr(rejection, "SHORTEST_SPELL", 10**9)
    assert all(factored[name] < count / 2 for name, count in counted().items())


def test_channels_too_fast_for_the_clock_keep_their_odds():
    model = "=> A; 1; A => B; 1e16*A; A => C; 3e16*A; => D; 1 + 2e16*A; A = 0; B = 0; C = 0; D = 0"
    result = simulate(model, 20, runs=3000)
    assert max(score(result[name][:, -1], mean) for name, mean in {"B": 5, "C": 15, "D": 30}.items()) < LIMIT


@pytest.mark.parametrize(
    "law", ["1e16*X*(X - 1)", "piecewise(1e16, X > 1, 0)", "piecewise(1e16, Y > 1001, 0)"]
)
def test_a_huge_bound_over_a_zero_rate_is_given_up(law):
    model = f"2 X => ; {law}; Y => Y + Z; 0.01*Y; Y => ; 1e-3; X = 101; Y = 1000; Z = 0"
    result = simulate(model, 10, max_firings=10_000)
    assert 50 < result["Z"][0, -1] < 150
    assert result.statistics["trials"] < 10_000


def test_real_variables_that_channels_assign_have_their_known_means():
    chain = li_hu.kmp_chain(4, constant_rates=True)
    result = simulate(chain, 60, runs=3000, values={"T_left": 4, "T_right": 0.5})
    energies = np.dstack([result[name].reshape(3000, 2, -1) for name in result.names])[:, -1].T
    assert max(map(score, energies, np.linspace(4, 0.5, 6)[1:-1])) < LIMIT


def test_many_laws_that_are_not_mass_action():
    model = ";".join(f"=> X; {k}/(1 + Y)" for k in range(1, 41)) + "; Y => ; 0*Y; X = 0; Y = 9"
    assert score(simulate(model, 1, runs=2000)["X"][:, -1], 82) < LIMIT


@pytest.mark.parametrize(
    "text",
    [
        "=> X; 1; bad: => Y; 1000.5 - X; X = 990; Y = 0",
        "=> X; 1; bad: => Y; 1/(X - 1001)^2; X = 990; Y = 0",
        "=> X; 1; bad: => Y; sqrt(1000 - X); X = 990; Y = 0",
        "=> X; 1; bad: X + Y => ; k*X*Y; X = 0; Y = 5; k = -1",
    ],
)
def test_a_bad_propensity_inside_the_box_is_reported(text):
    with pytest.raises(ssa.SimulationError, match="'bad'"):
        simulate(text, 100)


@pytest.fixture(scope="module")
def hub():
    """One busy species that 400 channels read, each with a partner of its own."""
    builder = ssa.ModelBuilder()
    builder.species(H=20_000, **{f"{kind}{i}": 200 for kind in "AB" for i in range(400)})
    for i in range(400):
        builder.reaction(f"H + A{i} -> B{i}", law=f"5e-5 * H * A{i}")
        builder.reaction(f"B{i} -> H + A{i}", law=f"B{i}")
    return builder.build()


def test_few_bounds_are_computed_and_few_trials_wasted(hub):
    result = simulate(hub, 2)
    assert result.statistics["bounds"] < 0.2 * result.firings[0]
    assert result.statistics["trials"] < 1.4 * result.firings[0]


def test_a_path_depends_on_neither_the_grid_the_slices_nor_earlier_runs(hub, monkeypatch):
    first = simulate(hub, 0.1, 3, runs=4, threads=1)
    monkeypatch.setattr(worker, "SLICE", 37)
    second = simulate(hub, 0.1, 201, runs=3, threads=3)
    assert np.array_equal(first["H"][:3], second["H"][:, ::100])
    assert np.array_equal(first.firings[:3], second.firings)


@pytest.mark.parametrize(
    ("name", "end", "runs"),
    [
        ("multistate", 2, 100),
        ("multisite2", 0.1, 30),
        ("egfr_net", 0.1, 30),
        pytest.param("BCR", 0.2, 10, marks=pytest.mark.slow),
        pytest.param("fceri_gamma2", 10, 30, marks=pytest.mark.slow),
    ],
)
def test_observables_agree_with_bngsim(shared, name, end, runs):
    bngsim, path = pytest.importorskip("bngsim"), shared / "networks" / f"{name}.net"
    peer = bngsim.Simulator(bngsim.Model.from_net(str(path)), method="ssa", codegen=False)
    theirs = peer.run_replicates(runs, t_span=(0, end), n_points=2, seed=1)
    names, means = (
        list(theirs[0].observable_names),
        np.mean([each.observables[-1] for each in theirs], axis=0),
    )
    ours = simulate(path, end, runs=10 * runs, select=names)
    scores = [
        abs(ours.mean(name)[-1] - mean) / (ours.std(name)[-1] * np.sqrt(1.1 / runs))
        for name, mean in zip(names, means, strict=True)
        if ours.std(name)[-1] > 1
    ]
    assert scores
    assert max(scores) < LIMIT
