"""Every exact method of the registry, held to the master equation."""

import pytest

import sbml_ssa as ssa
from sbml_ssa._methods.registry import METHODS
from sbml_ssa.test_suites._hard import SHORT

EXACT = ["auto", *(name for name, method in METHODS.items() if method.exact)]

# The cases that a method refuses by its nature. It must pass all others, and must refuse these.
REFUSED: dict[str, set[str]] = {}


@pytest.mark.parametrize("case", [each.id for each in SHORT])
@pytest.mark.parametrize("method", EXACT)
def test_short_suite(method, case):
    report = ssa.validate("short", cases=case, method=method, runs=10_000, seed=1, false_alarm_rate=1e-5)
    assert report.outcomes[0].status == ("refused" if case in REFUSED.get(method, ()) else "passed"), report


@pytest.mark.slow
@pytest.mark.parametrize("method", EXACT)
def test_built_in_suite(method):
    report = ssa.validate(method=method, runs=10_000, seed=1, false_alarm_rate=1e-4)
    statuses = [each.status for each in report.outcomes]
    assert set(statuses) <= {"passed", "refused"}, report
    assert statuses.count("passed") > len(statuses) / 2, report


@pytest.mark.slow
@pytest.mark.parametrize("suite", ["stochastic", "semantic"])
def test_direct_passes_the_official_suites(shared, suite):
    report = ssa.validate(shared / "sbml-test-suite" / suite, method="direct", runs=10_000, seed=1)
    assert report.passed, report
