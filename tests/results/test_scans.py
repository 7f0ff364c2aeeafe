import numpy as np
import pandas as pd
import pytest

import sbml_ssa as ssa
from sbml_ssa._compile import machine
from sbml_ssa._compile.program import Program
from sbml_ssa._ensemble import local

MODEL = "make: => X; k; decay: X => ; d * X / (1 + X / K); X = 2 * k; k = 10; d = 0.5; K = 1000"
GRID = {"k": [1, 5, 20], "d": [0.1, 2]}
COMMON = {"end": 2, "points": 5, "seed": 1, "select": ["X", "decay", "k"], "method": "direct"}


@pytest.mark.parametrize("runs", [1, 7])
def test_each_point_has_the_runs_that_simulate_gives(runs):
    scan = ssa.scan(MODEL, GRID, runs=runs, values={"K": 9}, **COMMON)
    assert scan["X"].shape == (3, 2, runs, 5) and scan.firings.shape == (3, 2, runs) and scan.runs == runs
    for number, (i, j) in enumerate(np.ndindex(3, 2)):
        values = {"k": GRID["k"][i], "d": GRID["d"][j], "K": 9}
        alone = ssa.simulate(MODEL, runs=(number + 1) * runs, values=values, **COMMON)
        for name in scan:
            assert np.array_equal(scan[name][i, j], alone[name][-runs:])
            assert np.array_equal(scan.at(i, j)[name], alone[name][-runs:])
        assert np.array_equal(scan.at(i, j).firings, alone.firings[-runs:])


def test_every_form_of_table():
    frame = pd.DataFrame({"k": [1, 1, 5, 5, 20, 20], "d": [0.1, 2] * 3})
    expected = ssa.scan(MODEL, GRID, runs=3, **COMMON)["X"].reshape(6, 3, 5)
    for table in (frame, frame.to_dict("list"), frame.to_dict("records")):
        scan = ssa.scan(MODEL, table=table, runs=3, **COMMON)
        assert np.array_equal(scan["X"], expected) and scan.scanned["d"].tolist() == [0.1, 2] * 3


def test_statistics_are_for_each_point():
    paths = ssa.scan(MODEL, GRID, runs=3000, **COMMON)
    moments = ssa.scan(MODEL, GRID, runs=3000, keep="moments", **COMMON)
    one = paths.at(2, -1)
    assert np.array_equal(moments.mean("X"), paths.mean("X")) and paths.mean("X").shape == (3, 2, 5)
    assert moments.std("decay") == pytest.approx(paths.std("decay"), abs=1e-9)
    assert moments.at(2, 1).var("X") == pytest.approx(one.var("X"))
    assert np.array_equal(paths.quantile("X", [0.1, 0.9])[:, 2, 1], one.quantile("X", [0.1, 0.9]))
    counts, edges = paths.histogram("X")
    assert np.array_equal(counts[2, 1], one.histogram("X", bins=edges)[0]) and (counts.sum(-1) == 3000).all()


def test_one_run_a_point_fills_lanes_and_threads_from_one_compilation(monkeypatch):
    teams, programs, work, build = [], [], local.work_together, Program.__init__
    monkeypatch.setattr(local, "work_together", lambda team, *more: work(teams.append(team) or team, *more))
    monkeypatch.setattr(Program, "__init__", lambda *arguments: build(*(programs.append(1) or arguments)))
    ssa.scan(MODEL, {"k": np.linspace(1, 9, 100)}, 1, threads=2, method="direct")
    assert [[len(worker.courses) for worker in team] for team in teams] == [[machine.lane_count()] * 2]
    assert len(programs) == 1


def test_values_that_events_read():
    model = "=> X; 1; X = 0; n = 0; when = 1; size = 1; at time >= when: n = size"
    scan = ssa.scan(model, {"when": [0.5, 1.5], "size": [3, 4]}, 2, 3, runs=9, select="n")
    assert scan.mean("n").tolist() == [[[0, 3, 3], [0, 4, 4]], [[0, 0, 3], [0, 0, 4]]]


def test_first_passage_and_traces():
    scan = ssa.scan(
        "=> X; 1; X = 0; goal = 1", {"goal": [2, 5]}, 99, runs=4, until="X >= goal", keep="firings"
    )
    assert scan.firings.tolist() == [[2] * 4, [5] * 4]
    trace = scan.at(1).trace(3)
    assert trace["X"].tolist() == [[0, 1, 2, 3, 4, 5]] and trace.times[-1] == scan.stop_times[1, 3]
    with pytest.raises(ssa.UsageError, match=r"result.at\(0\)"):
        scan.trace()


@pytest.mark.parametrize("keep", ["paths", "moments"])
def test_a_scan_goes_on(keep):
    first = ssa.scan(MODEL, GRID, runs=4, **COMMON)
    second = ssa.simulate(first, 3, keep=keep, values={"K": 5})
    assert np.array_equal(second.mean("X")[..., 0], first.mean("X")[..., -1])
    assert second.mean("k")[:, 0, -1].tolist() == second.scanned["k"].tolist() == GRID["k"]
    assert np.array_equal(ssa.simulate(first.at(1, 1), 3)["X"][:, 0], first["X"][1, 1, :, -1])


def test_a_scan_goes_on_from_a_result_with_pending_events():
    model = "=> X; k; X = 0; k = 20; n = 0; at 1 after time >= 0.5: n = X"
    first = ssa.simulate(model, 1, 3, runs=6, seed=1, select=["X", "n"])
    scan = ssa.scan(first, {"k": [0, 100]}, 2)
    assert (scan["X"][..., 0] == first["X"][:, -1]).all() and (scan["n"][..., -1] == first["X"][:, 1]).all()
    assert not scan.firings[0].any() and scan.firings[1].all()


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        ({}, "either a grid"),
        ({"grid": GRID, "table": GRID}, "not both"),
        ({"grid": {}}, "one or more ids"),
        ({"grid": [1, 2]}, "maps"),
        *[
            ({"grid": {"k": bad}}, "'k' must be a list")
            for bad in ([], 3, ["1"], [np.nan], [[1, 2]], [1j], {1})
        ],
        ({"grid": {"kk": [1]}}, "'kk'"),
        ({"grid": GRID, "values": {"k": 1}}, "both scanned and in values"),
        ({"table": GRID}, "k has 3, d has 2"),
        ({"table": [{"k": 1}, {"d": 1}]}, "Row 1"),
        ({"grid": dict.fromkeys(["k", "d", "K"], range(10**5))}, "Scan fewer"),
        ({"grid": {"X": [1, -1]}}, "Where the scan has X = -1: Species 'X' starts at -1"),
        ({"grid": {"k": [1, 2], "d": [1, -2]}, "runs": 9}, "Where the scan has k = ., d = -2: .*'decay'"),
    ],
)
def test_refusals(arguments, told):
    with pytest.raises(ssa.Error, match=told):
        ssa.scan(MODEL, end=1, **arguments)


@pytest.mark.parametrize("index", [(0,), (3, 0), (0, 0.1), (0, 0, 0)])
def test_a_point_that_is_not_there(index):
    with pytest.raises(ssa.UsageError, match=r"shape \(3, 2\)"):
        ssa.scan(MODEL, GRID, 0).at(*index)
