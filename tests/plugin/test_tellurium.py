import subprocess
import sys

import numpy as np
import pytest
import tellurium as te

import sbml_ssa as ssa

CONVERSION = "compartment c = 2; species A in c, B in c; J: A => B; k*A*c; A = 50; B = 0; k = 0.1"


@pytest.fixture(autouse=True)
def plugin():
    ssa.install_tellurium_plugin()
    yield
    ssa.install_tellurium_plugin()


@pytest.fixture
def r():
    return te.loada(CONVERSION)


def test_it_answers_like_gillespie_and_leaves_the_final_state(r):
    theirs = r.gillespie(0, 10, 6)
    r.reset()
    ours = r.ssa(0, 10, 6, seed=1)
    assert (type(ours), ours.colnames, ours.shape) == (type(theirs), theirs.colnames, theirs.shape)
    np.testing.assert_array_equal(ours[0], theirs[0])
    np.testing.assert_array_equal(ours["[A]"], ssa.simulate(CONVERSION, 10, 6, seed=1)["A"][0] / 2)
    assert [r.getCurrentTime(), r["[A]"], r["[B]"]] == list(ours[-1])


def test_it_starts_from_the_current_values_and_time(r):
    r.simulate(0, 3, 2)
    r["A"], r.k = 7, 0
    result = r.ssa(end=5, points=3, selections=["A", "time", "k", "J"])
    assert np.array(result).tolist() == [[7, 3, 0, 0], [7, 4, 0, 0], [7, 5, 0, 0]]
    assert r.timeCourseSelections == ["A", "time", "k", "J"]


def test_without_points_it_gives_every_firing(r):
    result = r.ssa(0, 1000, ["time", "A"])
    assert list(result["A"]) == [*range(100, -1, -1), 0]
    assert (np.diff(result["time"]) > 0).all() and result["time"][-1] == 1000


def test_calls_differ_and_a_seed_repeats_them(r):
    def three():
        return [(r.reset(), tuple(r.ssa(0, 10, 11)["[A]"]))[1] for _ in range(3)]

    r.setSeed(12)
    first = three()
    r.setSeed(12)
    assert three() == first and len(set(first)) == 3


def test_a_loop_neither_reloads_nor_recompiles(r, monkeypatch):
    r.ssa(0, 1, 2)
    monkeypatch.setattr("sbml_ssa.adapters._runner_link.load", None)
    monkeypatch.setattr("sbml_ssa._compile.lanes.compiled", None)
    for k in (0.1, 0.3):
        left = []
        for seed in range(400):
            r.reset()
            r.k = k
            left.append(2 * r.ssa(0, 5, 2, seed=seed)[-1, 1])
        survives = np.exp(-5 * k)
        assert abs(np.mean(left) - 100 * survives) < 4.5 * np.sqrt(100 * survives * (1 - survives) / 400)


def test_edits_of_the_model_are_followed(r):
    r.ssa(0, 1, 2)
    r.setKineticLaw("J", "0")
    r.addParameter("unused", 1)
    r.reset()
    assert r.ssa(0, 100, 2)[-1, 1] == 50
    r.load(te.antimonyToSBML("J: A => n B; A; n = 1; A = 10; B = 0"))
    assert r.ssa(0, 100, 2, ["B"])[-1, 0] == 10
    r.reset()
    r.n = 3
    assert r.ssa(0, 100, 2, ["B"])[-1, 0] == 30


def test_events_go_on_from_call_to_call():
    r = te.loada(
        "=> X; 1; X = 0; n = 0; m = 0; first = 0; at time >= 2: n = n + 1; at 3 after time >= 2: m = m + 1; "
        "at time >= 0, t0 = false: first = first + 1"
    )
    for _ in range(2):
        assert [list(r.ssa(t, t + 3, 2, ["n", "m", "first"])[-1]) for t in (0, 3, 6)] == [
            [1, 0, 1],
            [1, 1, 1],
            [1, 1, 1],
        ]
        r.resetAll()
    r.simulate(0, 6, 2)
    assert list(r.ssa(6, 9, 2)[-1]) == [1, 1, 1]


def test_rules_rate_rules_and_conservation_are_carried_back():
    r = te.loada("A => B; 100*A; A = 9; B = 1; w = 0; w' = 2; total := A + B")
    assert list(r.ssa(0, 4, 2, ["total", "w"])[-1]) == [10, 8] and (r.w, r.B) == (8, 10)
    r = te.loada("A => B; 100*A; A = 9; B = 1")
    r.conservedMoietyAnalysis = True
    r.ssa(0, 4, 2)
    assert (r.A, r.B) == (0, 10)


def test_an_error_leaves_the_object_as_it_was(r):
    r.k = -1
    with pytest.raises(ssa.SimulationError, match="'J'"):
        r.ssa(0, 10, 3)
    with pytest.raises(ssa.UsageError, match="'C'"):
        r.ssa(0, 10, 3, ["time", "C"])
    r.k = 0
    assert np.array(r.ssa(0, 10, 2)).tolist() == [[0, 50, 0], [10, 50, 0]]


def test_rounding_is_noted(r):
    r.ssa(0, 0, 1)
    r["A"] = 2.4
    with pytest.warns(ssa.ModelNote, match="rounded"):
        assert r.ssa(0, 0, 1, ["A"])[0, 0] == 2


def test_an_ensemble_starts_from_the_object_and_leaves_it_alone(r):
    r["A"], r.k = 30, 0.2
    result = r.ensemble(0, 5, 6, runs=50, seed=3, select=["A", "firings(J)"])
    expected = ssa.simulate(CONVERSION, 5, 6, runs=50, seed=3, values={"A": 30, "k": 0.2})
    np.testing.assert_array_equal(result["A"], expected["A"])
    np.testing.assert_array_equal(result["firings(J)"], 30 - result["A"])
    assert (r["A"], r.getCurrentTime()) == (30, 0)
    assert (r.ensemble(0, 5, runs=9, values={"k": 0}, selections=["time", "[A]"])["[A]"] == 15).all()


def test_the_seed_of_the_object_repeats_ensembles(r):
    def two():
        r.setSeed(5)
        return [r.ensemble(0, 5, 6, runs=20)["A"].tolist() for _ in range(2)]

    first, second = two()
    assert first != second and two() == [first, second]


def test_plot_draws_the_last_result(r):
    import matplotlib.pyplot as plt

    plt.switch_backend("Agg")
    result = r.ssa(0, 10, 7)
    r.plot()
    np.testing.assert_array_equal(plt.gca().lines[0].get_ydata(), result["[A]"])
    plt.close("all")
    r.simulate(0, 1, 3)
    assert len(r.getSimulationData()) == 3


def test_existing_scripts_run_on_our_engine(r, tmp_path):
    expected = r.ssa(0, 10, 6, seed=4)
    ssa.install_tellurium_plugin(replace_gillespie=True)
    r.reset()
    np.testing.assert_array_equal(r.gillespie(0, 10, 6, seed=4), expected)
    r.reset()
    assert r.simulate(0, 10, 6)[-1, 1] == pytest.approx(50 * np.exp(-1), rel=1e-4)
    r.reset()
    r.integrator = "gillespie"
    r.integrator.seed = 4
    np.testing.assert_array_equal(r.simulate(0, 10, steps=5), expected)
    r.integrator.variable_step_size = False
    assert r.simulate(0, 10).shape == (51, 3)
    r.simulate(0, 10, 4, output_file=str(tmp_path / "out.csv"))
    assert len((tmp_path / "out.csv").read_text().splitlines()) == 5
    ssa.install_tellurium_plugin()
    r.reset()
    assert not np.array_equal(r.gillespie(0, 10, 6, seed=4), expected)


@pytest.mark.parametrize("imports", ["libsbml, tellurium", "tellurium, libsbml"])
def test_both_import_orders(imports):
    script = (
        f"import {imports}, sbml_ssa; r = tellurium.loada({CONVERSION!r}); "
        "sbml_ssa.install_tellurium_plugin(); print(r.ssa(0, 10, 2, seed=1)[-1, 1])"
    )
    printed = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout
    assert float(printed) == ssa.simulate(CONVERSION, 10, 2, seed=1)["A"][0, -1] / 2
