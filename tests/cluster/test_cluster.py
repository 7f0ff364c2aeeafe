"""On a real cluster: worker processes on the loopback interface."""

import logging
import os
import platform
import socket
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster
from hypothesis import given
from hypothesis import strategies as st

import sbml_ssa as ssa
from sbml_ssa._cli.main import main
from sbml_ssa._ensemble import cluster
from sbml_ssa._ensemble.harvest import Harvest

MODEL = """
make: => X; k; decay: X => ; d * X; X = 0; k = 10; d = 0.5; n = 0
at 1 after X >= 4: n = n + X
"""
PATIENCE = 300  # seconds; a worker may have to compile its kernels


@pytest.fixture(scope="module")
def client():
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            silence_logs=logging.CRITICAL,
        ) as workers,
        Client(workers, set_as_default=False) as connected,
    ):
        yield connected


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def assert_same(spread, local):
    for part in ("_paths", "_moments", "_traces", "firings", "stop_times", "method", "statistics"):
        np.testing.assert_equal(getattr(spread, part), getattr(local, part), part)


@pytest.mark.parametrize(
    "options",
    [
        {"runs": 1},
        {"runs": 500, "select": ["X", "n", "decay", "firings(make)"], "values": {"k": 7}},
        {"runs": 37, "keep": "firings", "threads": 2},
        {"runs": 99, "until": "X > 14", "max_firings": 30},
    ],
    ids=str,
)
def test_paths_are_those_of_a_local_run(client, options):
    assert_same(
        ssa.simulate(MODEL, 3, seed=1, client=client, **options), ssa.simulate(MODEL, 3, seed=1, **options)
    )


@pytest.mark.parametrize(("keep", "runs"), [("paths", 1), ("moments", 13)])
def test_scans(client, keep, runs):
    arguments = {"grid": {"k": range(1, 20), "d": [0.1, 1]}, "end": 2, "seed": 1, "keep": keep, "runs": runs}
    assert_same(ssa.scan(MODEL, client=client, **arguments), ssa.scan(MODEL, **arguments))


def test_runs_go_on_with_their_pending_events(client):
    def in_two_calls(where):
        first = ssa.simulate(MODEL, 1, runs=60, seed=1, select="n", client=where)
        return ssa.simulate(first, 2, client=where)

    assert_same(spread := in_two_calls(client), in_two_calls(None))
    assert spread["n"][:, 10].any()


def test_moments_are_merged_without_gathering_paths(client, monkeypatch):
    parts, take_in = [], Harvest.take_in
    monkeypatch.setattr(Harvest, "take_in", lambda whole, part: take_in(whole, parts.append(part) or part))
    arguments = {"end": 1, "runs": 5000, "seed": 1, "keep": "moments"}
    assert_same(ssa.simulate(MODEL, client=client, **arguments), ssa.simulate(MODEL, **arguments))
    assert len(parts) > 2 and all(part.paths is None and not part.finals.size for part in parts)


def test_workers_compile_for_their_own_processor_and_only_once(client):
    def compilations():
        from sbml_ssa._compile import machine

        return machine._compiled.cache_info().misses

    older = {"SBML_SSA_LANES": "2"} | ({"SBML_SSA_CPU": "x86-64"} if platform.machine() == "x86_64" else {})
    client.run(lambda: os.environ.update(older), workers=list(client.nthreads())[:1])
    model = ssa.load("=> X; 9 / (1 + X^2); X => ; X; X = 0")
    arguments = {"end": 200, "runs": 2048, "seed": 1, "method": "direct"}
    before, here = client.run(compilations), compilations()
    results = [ssa.simulate(model, client=client, **arguments)]
    while 0 in (new := {count - before[worker] for worker, count in client.run(compilations).items()}):
        results.append(ssa.simulate(model, client=client, **arguments))  # one worker was slow to start
        assert len(results) < 50
    assert new == {1} and compilations() == here
    assert_same(results[-1], ssa.simulate(model, **arguments))


def test_a_failed_run_raises_its_own_error_and_frees_the_cluster(client):
    with pytest.raises(ssa.SimulationError, match=r"Where the scan has d = -1: .*'decay'"):
        ssa.scan(MODEL, {"d": [-1, 1]}, 3, runs=200, client=client)
    wait_for(lambda: not client.cluster.scheduler.tasks)


def test_an_interrupt_stops_the_runs_under_way(client, monkeypatch):
    def busy():
        return sum(client.run(lambda dask_worker: len(dask_worker.active_threads)).values())

    def interrupt(*_):
        wait_for(busy)
        raise KeyboardInterrupt

    monkeypatch.setattr(Harvest, "take_in", interrupt)
    with pytest.raises(KeyboardInterrupt):
        ssa.scan("=> X; k; X => ; X; X = 0; k = 0", {"k": [0, 100]}, 1e12, client=client)
    wait_for(lambda: not busy())


def test_the_command(client, tmp_path, capsys):
    (tmp_path / "m.ant").write_text(MODEL)
    words = ["simulate", str(tmp_path / "m.ant"), "--end", "2", "--runs", "300", "--seed", "1"]
    tasks_before = client.cluster.scheduler.n_tasks
    assert main([*words, "--scheduler", client.scheduler.address]) == 0
    spread = capsys.readouterr().out
    assert main(words) == 0 and capsys.readouterr().out == spread
    assert client.cluster.scheduler.n_tasks > tasks_before


def test_a_scheduler_that_is_not_there(tmp_path, capsys, monkeypatch):
    (tmp_path / "m.ant").write_text(MODEL)
    monkeypatch.setattr(cluster, "_SECONDS_TO_CONNECT", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        port = deaf.getsockname()[1]
        for address in (f"tcp://127.0.0.1:{port}", f"nonsense://127.0.0.1:{port}", ""):
            assert main(["simulate", str(tmp_path / "m.ant"), "--end", "1", "--scheduler", address]) == 2
            assert "No Dask scheduler answers" in capsys.readouterr().err


def test_clients_that_cannot_serve(client, monkeypatch):
    closed = Client(client.cluster, set_as_default=False)
    closed.close()
    for bad, told in [(client.cluster, "must be a dask"), (closed, "is closed")]:
        with pytest.raises(ssa.UsageError, match=told):
            ssa.simulate(MODEL, 1, client=bad)
    monkeypatch.setattr(cluster, "__version__", "0.0.1")
    with pytest.raises(ssa.UsageError, match=r"Install 0\.0\.1 on every worker"):
        ssa.simulate(MODEL, 1, client=client)


def test_killing_a_worker_loses_nothing(client):
    arguments = {"end": 400, "points": 5, "runs": 2000, "seed": 1}
    pids, scheduler = client.run(os.getpid), client.cluster.scheduler

    def worker_in_mid_run():
        return next(
            (w.address for w in scheduler.workers.values() if w.processing and len(w.has_what) > 1), None
        )

    with ThreadPoolExecutor(1) as pool, pytest.MonkeyPatch.context() as patch:
        killed, take_in = [], Harvest.take_in
        # Fetching waits, so that the victim also holds finished runs that nobody else has.
        patch.setattr(Harvest, "take_in", lambda *parts: wait_for(lambda: killed) and take_in(*parts))
        running = pool.submit(ssa.simulate, MODEL, client=client, **arguments)
        victim = wait_for(worker_in_mid_run)
        psutil.Process(pids[victim]).kill()
        killed.append(victim)
        assert_same(running.result(PATIENCE), ssa.simulate(MODEL, **arguments))
    assert victim not in scheduler.workers


@given(st.integers(1, 10**5), st.integers(1, 300), st.sampled_from([0, 100, 10**6]))
def test_tasks_cover_the_runs_in_order_and_occupy_the_threads(runs, threads, most):
    ranges = list(cluster.ranges_of(runs := runs if most else runs % 999 + 1, threads, most))
    assert [each.start for each in ranges] + [runs] == [0] + [each.stop for each in ranges]
    assert all(0 < len(each) <= max(1, min(most, -(-runs // threads))) for each in ranges)
