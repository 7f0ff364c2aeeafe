"""Small models of the kinds that break simulators, against their exact answers in expected.json."""

import json
from pathlib import Path

import numpy as np
import pytest

import sbml_ssa as ssa
from sbml_ssa._methods.registry import AUTO, METHODS

HERE = Path(__file__).parent
CASES = json.loads((HERE / "expected.json").read_text())
REFUSED = [name for name, case in CASES.items() if "error_mentions" in case]
EXACT = [pytest.param(name, marks=pytest.mark.slow) for name, method in METHODS.items() if method.exact]
RUNS = 10_000
LIMIT = 5  # standard errors: over 130 comparisons, an exact method fails less than once in 10,000 seeds


@pytest.mark.parametrize("method", [AUTO, *EXACT])
@pytest.mark.parametrize("name", [name for name in CASES if name not in REFUSED])
def test_means_and_deviations(name, method):
    case = CASES[name]
    select = list(dict.fromkeys(check["name"] for check in case["checks"]))
    result = ssa.simulate(
        HERE / f"{name}.ant", end=case["t_end"], points=11, runs=RUNS, seed=1, select=select, method=method
    )
    for check in case["checks"]:
        errors = result[check["name"]][:, round(10 * check["time"] / case["t_end"])] - check["mean"]
        if check["sd"] == 0:
            assert np.abs(errors).max() < 1e-6, check
        else:
            squares = errors**2
            assert abs(errors.mean()) < LIMIT * check["sd"] / RUNS**0.5, check
            assert abs(squares.mean() - check["sd"] ** 2) < LIMIT * squares.std() / RUNS**0.5, check


@pytest.mark.parametrize("name", REFUSED)
def test_refusals_name_the_element(name):
    with pytest.raises(ssa.Error) as refusal:
        ssa.simulate(HERE / f"{name}.ant", end=CASES[name]["t_end"], seed=1)
    message = str(refusal.value).replace(str(HERE / name), "")
    assert all(word in message for word in CASES[name]["error_mentions"])
