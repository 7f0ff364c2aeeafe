"""The official suites, from their files to the verdict."""

import numpy as np
import pytest
from model_text import meaning

import sbml_ssa as ssa


def failures(report):
    return {each.case: each.message for each in report.outcomes if each.status != "passed"}


def test_the_semantic_cases(shared):
    report = ssa.validate(shared / "sbml-test-suite" / "semantic", seed=1)
    assert len(report.outcomes) >= 151
    assert failures(report) == {}


@pytest.mark.slow
def test_the_stochastic_cases(shared):
    report = ssa.validate(shared / "sbml-test-suite" / "stochastic", runs=10_000, seed=1)
    assert len(report.outcomes) >= 100
    assert failures(report) == {}


def files_by_case(folder):
    return [files for case in sorted(folder.iterdir()) if (files := sorted(case.glob("*-sbml-l?v?.xml")))]


@pytest.mark.parametrize("suite", ["stochastic", "semantic"])
def test_every_level_of_a_case_gives_the_same_paths(shared, suite):
    compared = 0
    for files in files_by_case(shared / "sbml-test-suite" / suite):
        *older, newest = map(ssa.load, files)
        compared += len(older)
        for file, model in zip(files, older, strict=False):
            if meaning(model) != meaning(newest):
                select = [*newest.species, *newest.parameters]
                ours, theirs = (
                    ssa.simulate(m, end=10, runs=2, seed=1, select=select) for m in (model, newest)
                )
                for name in select:
                    np.testing.assert_allclose(ours[name], theirs[name], rtol=1e-12, err_msg=str(file))
    assert compared > 200
