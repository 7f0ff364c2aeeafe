"""The exact leaps against the master equation, forced to leap far at low counts, where a bias is largest."""

from functools import cache

import numpy as np
import pytest
from joint_law import joint_p_value

import sbml_ssa as ssa
from sbml_ssa.test_suites._dsmts import DSMTS

ALARM = 1e-4
TIMES = (0.3, 1.0, 1.2)  # most leaps are cut by an output
MODELS = {
    "birth-death": "J0: X => 2 X; 1*X; J1: X => ; 1.1*X; X = 14",
    "dimers": "J0: 2 P => D; 0.01*P*(P - 1); J1: D => 2 P; 0.5*D; P = 30; D = 10",
    "shared": "J0: => A; 3; J1: A => B; A; J2: B => A; B; J3: B => ; B; A = 4; B = 4",
    "predation": "J0: A => 2 A; A; J1: A + B => 2 B; 0.1*A*B; J2: B => ; B; J3: => B; 1; A = 10; B = 10",
    "saturation": "J0: => S; 12/(1 + (P/8)^2.5); J1: S => P; 9*S/(6 + S); J2: P => ; 0.5*P; S = 9; P = 8",
    "six channels": "J0: => A; 4; J1: A => B; A; J2: B => A; B; J3: B => ; 0.5*B; J4: A + B => ; 0.05*A*B;"
    "J5: => B; 4; A = 6; B = 6",
    "floor": "J0: => X; 9; J1: 2 X => ; 6; X = 7",
    "bursts": "J0: => 5 X; 3; J1: X => ; 0.8*X; X = 16",
    "refill": "J0: X => ; X; J1: => X; 2; X = 30; at (X < 18): X = 30",
    "wave": "J0: => X; 12 + 4*sin(3*time); J1: X => ; 0.7*X; X = 15",
}
FORCED = {
    "er-leap": ssa.ERLeap(4),
    "hier-leap": ssa.HierLeap(4, blocks=[["J0", "J1"]]),
    "hier-leap, small blocks": ssa.HierLeap(3, blocks=[["J0"], ["J1"]]),
    "window-leap": ssa.WindowLeap(0.7),
}


@cache
def model_of(name):
    return ssa.load(MODELS[name])


def check_law(model, method, runs, times=TIMES):
    result = ssa.simulate(model, times=times, runs=runs, method=method, seed=1, threads=1)
    assert joint_p_value(model, times, np.stack([result[name] for name in model.species], -1)) > ALARM
    assert result.statistics["leapt_firings"] > 0.4 * result.firings.sum()
    return result.statistics


@pytest.mark.parametrize("runs", [10_000, pytest.param(100_000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("method", FORCED)
def test_long_leaps_at_low_counts(method, name, runs):
    check_law(model_of(name), FORCED[method], runs)


@pytest.mark.parametrize("runs", [30_000, pytest.param(400_000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("method", [ssa.ERLeap(6), ssa.HierLeap(6, blocks=[["J0", "J1"], ["J2", "J3"]])])
def test_early_and_late_acceptance_at_an_output(method, runs):
    """The output falls inside the first leap, and both ways to accept it are common."""
    model = ssa.load("J0: => A; 60; J1: A => B; A; J2: B => A; B; J3: B => ; B; A = 60; B = 60")
    counted = check_law(model, method, runs, times=(0.02,))
    assert counted["replays"] > 0.2 * runs and counted["rejections"] > 0.1 * runs
    late = counted["replays"] - counted["rejections"]
    assert counted["leaps"] - late > 0.1 * runs


@pytest.mark.parametrize("runs", [30_000, pytest.param(400_000, marks=pytest.mark.slow)])
def test_windows_that_the_run_leaves(runs):
    """Growth outruns the box, which is sized by the rates at the start of the window."""
    model = ssa.load("X => 2 X; X; X => ; 0.2*X; X = 4")
    assert check_law(model, ssa.WindowLeap(3.0), runs, times=(2.5,))["exits"] > 0.2 * runs


@pytest.mark.parametrize("method", FORCED)
def test_a_channel_that_assigns(method):
    builder = ssa.ModelBuilder()
    builder.species(X=15)
    builder.parameters(supply=5)
    builder.reaction("-> X", "supply", id="J0")
    builder.reaction("X ->", 0.8, id="J1")
    builder.channel("0.06 * X", {"supply": "25 - supply"})
    check_law(builder.build(), FORCED[method], 10_000)


REPLICATED = ["001-01", "001-03", "001-04", "002-01", "002-02", "003-01", "003-02"]


def check_replicates(case, copies, blocks, length, samples):
    """Section 4.3.1 of the thesis: copies on a grid without diffusion are independent runs of one."""
    [source] = [each.source for each in DSMTS if each.id == f"dsmts-{case}"]
    cell, times = ssa.load(source), (1.0, 5.0) if case == "001-03" else (5.0, 20.0)
    parts = np.array_split(np.arange(copies), blocks)
    method = ssa.HierLeap(
        length, [[f"{r}[{copy}]" for copy in part for r in cell.reactions] for part in parts]
    )
    result = ssa.simulate(ssa.grid(cell, copies), times=times, runs=samples // copies, method=method, seed=1)
    pooled = np.stack([np.moveaxis(result[name], 2, 1).reshape(-1, len(times)) for name in cell.species], -1)
    assert joint_p_value(cell, times, pooled) > ALARM
    assert result.statistics["leapt_firings"] > 0.5 * result.firings.sum()


@pytest.mark.parametrize("case", ["001-04", "002-01", "003-01"])
@pytest.mark.parametrize(("copies", "blocks", "length"), [(4, 2, 3), (100, 25, 6)])
def test_replicates(case, copies, blocks, length):
    check_replicates(case, copies, blocks, length, 4000)


@pytest.mark.slow
@pytest.mark.parametrize("case", REPLICATED)
@pytest.mark.parametrize(("copies", "blocks", "length"), [(2, 1, 3), (2, 2, 3), (50, 5, 8), (1000, 100, 18)])
def test_replicates_of_the_thesis(case, copies, blocks, length):
    check_replicates(case, copies, blocks, length, 10_000)


@pytest.mark.slow
@pytest.mark.parametrize("method", [ssa.ERLeap(4), ssa.HierLeap(4), ssa.WindowLeap(1.0)], ids=repr)
def test_whole_dsmts_with_forced_leaps(method):
    report = ssa.validate("dsmts", method=method, runs=2000, seed=1, false_alarm_rate=ALARM)
    assert report.passed, report


@pytest.mark.slow
@pytest.mark.parametrize("method", ["er-leap", "hier-leap", "window-leap"])
def test_whole_dsmts(method):
    report = ssa.validate("dsmts", method=method, runs=10_000, seed=1, false_alarm_rate=ALARM)
    assert report.passed, report
