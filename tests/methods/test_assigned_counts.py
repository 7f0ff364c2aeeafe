"""A channel may assign a count that reactions change, by far more than any bound of theirs foresees."""

import numpy as np
import pytest
from scipy.linalg import expm

import sbml_ssa as ssa
from sbml_ssa._methods.registry import METHODS

RUNS = 1000


@pytest.fixture(scope="module")
def swapping():
    builder = ssa.ModelBuilder()
    builder.species(A=4000, B=0)
    builder.reaction("A ->", 1)
    builder.reaction("B ->", 0.1)
    builder.channel(8, {"A": "B", "B": "A"})
    return builder.build()


@pytest.mark.parametrize("method", ["auto", *(name for name, each in METHODS.items() if each.exact)])
def test_the_means_follow_the_linear_equations(swapping, method):
    result = ssa.simulate(swapping, end=0.5, points=2, runs=RUNS, seed=1, method=method)
    a, b = result["A"][:, -1], result["B"][:, -1]
    means = expm(0.5 * np.array([[-9, 8], [8, -8.1]])) @ [4000, 0]
    for values, mean in ((a, means[0]), (a + b, means.sum())):
        assert abs(values.mean() - mean) < 4.5 * values.std() / np.sqrt(RUNS)
