"""A run reaches its end or raises, and the message says where to look."""

import signal
import threading
import time

import numpy as np
import pytest

import sbml_ssa as ssa

DECAY = "loss: X => ; k*X; X = 100; k = 0.1"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("grow: => X; 5*(3.5 - X); fine: => Y; 100; X = 0; Y = 0", ["'grow'", "X = 4", "negative=", "time"]),
        ("grow: => X; k*X; fine: => Y; 100; X = 2; Y = 0; k = -1", ["'grow'", "is -2"]),
        ("grow: => X; 1/(3 - X); X = 0", ["'grow'", "inf", "X = 3"]),
        ("grow: => X; sqrt(2.5 - X); X = 0", ["'grow'", "nan"]),
        ("grow: => X; 20*cos(time); X = 0", ["'grow'", "negative="]),
        ("=> X; 1; X = 0; dose: at time > 1: X = -3", ["'dose'", "'X'", "-3"]),
        ("=> X; 1; X = 0; d = -1; late: at d after time > 1: X = 3", ["'late'", "delay"]),
        ("p = 0; up: at p < 1, t0 = false: p = 2; down: at p > 1: p = 0", ["set each other off", "'up'"]),
        ("y = 1; y' = piecewise(-1, y > 0, 1)", ["chatters", "'y'"]),
        ("y = 1; y' = y^2", ["'y'"]),
        ("y = 1; y' = 1e9*(2 - y)", ["'y'", "stiff"]),
        ("=> X; 1; X = 9007199254740990", ["'X'", "2^53"]),
    ],
)
def test_a_fault_is_named(text, words, direct, load):
    with pytest.raises(ssa.SimulationError) as error:
        ssa.simulate(load(text), end=100, runs=9, seed=1, method=direct)
    assert all(word in str(error.value) for word in words), error.value


def test_a_model_works_again_after_a_fault(load):
    model = load(DECAY)
    before = ssa.simulate(model, end=5, runs=20, seed=1)["X"]
    with pytest.raises(ssa.SimulationError, match="'loss'"):
        ssa.simulate(model, end=5, runs=20, seed=1, values={"k": -1})
    np.testing.assert_array_equal(ssa.simulate(model, end=5, runs=20, seed=1)["X"], before)


def test_a_negative_constant_is_no_fault_while_the_law_is_zero(direct, load):
    result = ssa.simulate(load(DECAY), end=5, values={"k": -1, "X": 0}, method=direct)
    assert result.firings.tolist() == [0]


@pytest.mark.parametrize("law", ["X", "X^2", "1e20"])
def test_an_explosion_is_refused_unless_there_is_a_budget(law, load):
    model = load(f"X => 2 X; {law}; X = 10")
    assert ssa.simulate(model, end=100, seed=1, max_firings=1000, method="direct").exhausted.all()
    with pytest.raises(ssa.SimulationError, match=r"'X' explodes.*max_firings"):
        ssa.simulate(model, end=100, seed=1, method="direct")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"end": -1}, "before the start"),
        ({"end": float("nan")}, "finite"),
        ({"end": None}, "give end"),
        ({"end": 10**400}, "finite"),
        ({"values": {"X": 10**400}}, "one number"),
        ({"points": 0}, "points"),
        ({"times": [1, 2]}, "not both"),
        ({"end": None, "times": [2, 1]}, "increasing"),
        ({"runs": 2.5}, "runs"),
        ({"seed": -1}, "seed"),
        ({"threads": 0}, "threads"),
        ({"method": "Direct"}, "Did you mean 'direct'"),
        ({"method": ssa.TauLeap}, r"TauLeap\(\)"),
        ({"values": {"loss": 1}}, "is a reaction"),
        ({"select": ["x"]}, "Did you mean 'X'"),
        ({"select": ["[k]"]}, "not a species"),
        ({"values": {"K": 1}}, "Did you mean 'k'"),
        ({"values": {"k": "2"}}, "one number"),
        ({"values": {"X": -1}}, "'X' starts at -1"),
        ({"keep": "all"}, "moments"),
        ({"until": "Y > 3"}, "'Y'"),
        ({"runs": 10**12}, 'GB.*keep="moments"'),
    ],
)
def test_a_bad_argument_is_explained(arguments, words, load):
    with pytest.raises(ssa.Error, match=words):
        ssa.simulate(load(DECAY), **{"end": 1} | arguments)


@pytest.mark.parametrize("runs", [1, 64])
def test_an_endless_job_can_be_interrupted(runs, load):
    model = load("A => B; A; B => A; B; A = 1000; B = 0")
    ssa.simulate(model, end=1, runs=runs)
    before = threading.active_count()
    timer = threading.Timer(0.2, signal.raise_signal, [signal.SIGINT])
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        ssa.simulate(model, end=1e12, runs=runs, threads=2)
    while threading.active_count() > before:  # a thread that went on would hang the test here
        time.sleep(0.01)


def test_long_work_shows_a_bar_when_asked(load, monkeypatch, capsys):
    monkeypatch.setattr("sbml_ssa._ensemble.progress._PATIENCE", 0)
    monkeypatch.setattr("sbml_ssa._ensemble.worker.SLICE", 100)
    ssa.simulate(load(DECAY), end=5, runs=500)
    assert "runs" not in capsys.readouterr().err
    ssa.simulate(load(DECAY), end=5, runs=500, threads=1, progress=True)
    assert "of 500 runs" in capsys.readouterr().err


def test_the_bar_shows_when_each_wave_is_done_in_one_slice(load, monkeypatch, capsys):
    monkeypatch.setattr("sbml_ssa._ensemble.progress._PATIENCE", 0)
    monkeypatch.setattr("sbml_ssa._ensemble.local._RUNS_A_WAVE", 100)
    ssa.simulate(load(DECAY), end=5, runs=500, threads=1, keep="moments", progress=True)
    assert "100 of 500 runs" in capsys.readouterr().err
