"""Random models, held to the master equation and to their own traces."""

import numpy as np
import pytest
from random_models import END, random_model

import sbml_ssa as ssa
from sbml_ssa._methods.registry import METHODS

EXACT = ["auto", *(name for name, method in METHODS.items() if method.exact)]


def assert_exact(seed, method):
    text = random_model(seed)
    report = ssa.validate(
        model=ssa.load(text), end=END, points=5, method=method, seed=seed, threads=1, false_alarm_rate=1e-6
    )
    if all(each.status == "not run" for each in report.outcomes):  # about one model in 300
        pytest.skip("The model has too many states for the master equation.")
    assert report.passed, f"{text}\n{report}"


@pytest.mark.parametrize("seed", range(30))
def test_direct_is_exact(seed, direct):
    assert_exact(seed, direct)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(30, 500))
def test_direct_is_exact_on_many(seed, direct):
    assert_exact(seed, direct)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(500, 600))
def test_every_exact_method_is_exact(seed):
    assert_exact(seed, EXACT)


@pytest.mark.parametrize("seed", range(600, 610))
def test_outputs_on_any_grid_are_those_of_the_trace(seed, direct):
    model = ssa.load(random_model(seed) + "\nq = 0; q' = A - q; at 0.3 after A > 2: A = 1, q = q/2")
    options = {"runs": 19, "seed": seed, "select": ["A", "p"], "method": direct, "threads": 1}
    traced = ssa.simulate(model, end=END, keep="firings", **options)
    traces = [traced.trace(run) for run in range(19)]
    uneven = np.append(np.sort(np.random.default_rng(seed).uniform(1, END, 40)), END)
    for times in (np.linspace(0, END, 2001), uneven, np.linspace(3, END, 3), np.array([END])):
        result = ssa.simulate(model, times=times, **options)
        for run, trace in enumerate(traces):
            latest = np.searchsorted(trace.times, times, "right") - 1
            for name in options["select"]:
                np.testing.assert_array_equal(result[name][run], trace[name][0, latest])
