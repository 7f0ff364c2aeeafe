"""Several threads and processes of the user's, at once."""

import functools
import multiprocessing
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import sbml_ssa as ssa

MODEL = "make: => X; k; X => ; X; X = 0; k = 20; n = 0; at 0.5 after X > 15: n = n + 1"


def test_threads_that_share_a_model_and_threads_that_load_their_own():
    def call(number, model):
        source = MODEL.replace("; X;", f"; X / (1 + X^{number});") if number % 4 == 3 else model
        options = {
            "runs": [1, 40][number % 2],
            "values": {"k": 10 + number},
            "select": ["X", "firings(make)"],
        }
        return ssa.simulate(
            source, 20, seed=number, keep=["paths", "moments", "firings"][number % 3], **options
        )

    with ThreadPoolExecutor(6) as pool:
        together = list(pool.map(functools.partial(call, model=ssa.load(MODEL)), range(24)))
    alone = ssa.load(MODEL)
    for number, result in enumerate(together):
        assert np.array_equal(result.mean("X"), call(number, alone).mean("X"))


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("start", sorted({"fork", "spawn"} & set(multiprocessing.get_all_start_methods())))
def test_multiprocessing_workers(start):
    call, model = functools.partial(ssa.simulate, end=3, runs=20, seed=1, threads=2), ssa.load(MODEL)
    expected = call(model)  # so a forked worker inherits compiled code and idle workers
    with multiprocessing.get_context(start).Pool(2) as pool:
        results = pool.map_async(call, [model, MODEL, model], chunksize=1).get(300)
        drawn = pool.map_async(functools.partial(ssa.simulate, end=1), [model] * 4, chunksize=1).get(300)
    for result in results:
        assert np.array_equal(result["X"], expected["X"])
    assert np.array_equal(ssa.simulate(results[0], 4)["X"], ssa.simulate(expected, 4)["X"])
    assert len({result.seed for result in drawn}) == 4


SMALL_KERNEL = """
import numpy as np
from sbml_ssa._ensemble.moments import Moments
moments = Moments(1, range(1), 1)
moments.add(np.arange(5.0).reshape(1, 5, 1), 0, 5)
print(moments.centred())
"""
EVERY_KERNEL = f"import sbml_ssa as ssa; print(ssa.simulate({MODEL!r}, 3, runs=20, seed=1)['X'].tolist())"


@pytest.mark.parametrize(
    "script",
    [pytest.param(SMALL_KERNEL, id="small"), pytest.param(EVERY_KERNEL, id="all", marks=pytest.mark.slow)],
)
def test_two_processes_fill_a_cold_cache_at_once(script, tmp_path):
    def run(_):
        environment = os.environ | {"SBML_SSA_CACHE": str(tmp_path)}
        command = [sys.executable, "-c", script]
        return subprocess.run(
            command, env=environment, capture_output=True, text=True, timeout=900, check=True
        )

    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(run, range(2))
    later = run(2)
    assert first.stdout == second.stdout == later.stdout != ""
    assert "compiling" in first.stderr + second.stderr and "compiling" not in later.stderr
