"""Bad models and arguments get an error that names the fault."""

import pytest

import sbml_ssa as ssa
from sbml_ssa._stationary import blocks, complement
from sbml_ssa.test_suites import milias_argeitis_lygeros as paper

BIRTH_DEATH = "X = 0; k = 10; => X; k; X => ; X"


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(complement, "MOST_STEPS", 2**24)
    monkeypatch.setattr(complement, "_LONGEST_ABSENCE", 2**15)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (BIRTH_DEATH + "; reset: at X > 20: X = 0", "events .reset"),
        (BIRTH_DEATH + "; k' = 1", "Rate rules change k"),
        ("X = 0; inflow: => X; 2 + sin(time); X => ; X", "'inflow' depends on time"),
        ("X = 500; => X; 2*X; X => ; X + 0.002*X^2", "X = 0 is absorbing"),
        ("X = 0; W = 0; => X; 1; X => W; X", "'W' is made but never consumed"),
        ("X = 5; => X; 2 + 2*X; X => ; X", "'X' can pass"),
        ("X = 0; inflow: => X; 5.5 - X; X => ; X", "'inflow' is -"),
        ("species X = 1", "No reaction changes a species"),
    ],
)
def test_models_without_a_stationary_law(model, message):
    with pytest.raises(ssa.ModelError, match=message):
        ssa.stationary(model, seed=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sets": [{"X": (0, 9)}, {"X": (9, 30)}]}, "Sets 1 and 2 overlap: both hold the state X = 9"),
        ({"sets": [{"X": (5, None)}]}, "Set 1 is too large.*upper limit for X"),
        ({"sets": [{"X": (0, 400)}]}, "Set 1 is never left"),
        ({"sets": [{"x": (0, 9)}]}, "Did you mean 'X'"),
        ({"sets": [{"X": (9, 0)}]}, "range of 'X'"),
        ({"sets": [(0, 9)]}, "Set 1 must map species"),
        ({"sets": {"X": (0, 9)}}, "sets must be a list"),
        ({"sets": []}, "sets must be a list"),
        ({"method": "truncated"}, "Did you mean 'truncation'"),
        ({"method": "truncation"}, "truncation is too large"),
        ({"method": "long-run"}, "needs a duration"),
        ({"bounds": {"X": (0, 9)}}, "bounds does not apply"),
        ({"inside": "guess"}, "computation, simulation"),
        ({"coupling": 1}, "time, balance"),
        ({"paths": 100}, "only to inside='simulation'"),
        ({"paths": 3, "inside": "simulation"}, "paths must be"),
        ({"tolerance": 0}, "tolerance must be"),
        ({"duration": float("nan")}, "duration must be"),
        ({"tolerance": 0.1, "duration": 1}, "only one"),
        ({"seed": -1}, "seed must be"),
        ({"values": {"K": 1}}, "Did you mean 'k'"),
        ({"values": {"k": "fast"}}, "value of 'k'"),
    ],
)
def test_bad_arguments(options, message, monkeypatch):
    monkeypatch.setattr(blocks, "MOST_STATES", 5000)
    with pytest.raises(ssa.Error, match=message):
        ssa.stationary(BIRTH_DEATH, **options)


def test_a_set_that_breaks_a_conservation_law():
    with pytest.raises(ssa.UsageError, match="Set 1 holds no state"):
        ssa.stationary("A = 9; B = 0; A => B; A; B => A; B", [{"A": (0, 2), "B": (0, 2)}], seed=1)


def test_a_well_without_a_set_is_noticed(impatient):
    with pytest.raises(ssa.SimulationError, match=r"stay near x = \d\d, y = 0"):
        ssa.stationary(paper.toggle_2(), paper.TOGGLE_2_SETS[:1], values={"y": 30}, seed=1)


def test_sets_that_are_too_narrow_to_switch(impatient):
    with pytest.raises(ssa.SimulationError, match="too few to weigh it"):
        ssa.stationary(paper.toggle_2(), [{"x": 0, "y": (28, 31)}, {"x": (58, 61), "y": 0}], seed=1)


def test_two_pairs_of_sets_do_not_vouch_for_themselves(impatient):
    model = "G = 1; H = 0; X = 0; G => H; 1e-12*G; H => G; 1e-12*H; => X; 10; X => ; X"
    sets = [{"G": gene, "X": span} for gene in (0, 1) for span in ((0, 8), (11, 40))]
    with pytest.raises(ssa.SimulationError, match="too few to weigh it"):
        ssa.stationary(model, sets, seed=1)


@pytest.mark.parametrize("options", [{}, {"method": "truncation", "bounds": {"X": (0, 60)}}])
def test_two_fates_have_no_single_law(impatient, options):
    model = "G = 1; H = 0; K = 0; X = 0; G => H; G; G => K; G; => X; 9*H + 3*K; X => ; X"
    with pytest.raises(ssa.Error, match=r"reached only 0 times|no single stationary law"):
        ssa.stationary(model, seed=1, **options)


def test_a_tolerance_that_is_missed_is_a_warning(impatient):
    with pytest.warns(RuntimeWarning, match="above the tolerance of 1e-05"):
        law = ssa.stationary(paper.toggle_1(), paper.TOGGLE_1_SETS, tolerance=1e-5, seed=1)
    assert law.error > 1e-5


def test_paths_through_a_very_stable_set_are_refused():
    with pytest.raises(ssa.UsageError, match="inside='computation'"):
        ssa.stationary(paper.toggle_2(), paper.TOGGLE_2_SETS, inside="simulation", duration=2e4, seed=1)


def test_bad_questions_to_a_law():
    law = ssa.stationary(BIRTH_DEATH, method="truncation", bounds={"X": (0, 40)})
    for ask, message in [
        (lambda: law.mean("x"), "Did you mean 'X'"),
        (lambda: law.marginal("k"), "'k' is no species"),
        (lambda: law.marginal(), "at least one species"),
        (lambda: law.probability([0, 2]), "A box maps"),
        (lambda: law.distance(None), "another stationary law"),
        (lambda: law.plot("X", "X", "X"), "one or two species"),
    ]:
        with pytest.raises(ssa.UsageError, match=message):
            ask()
