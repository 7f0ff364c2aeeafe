import functools

import pytest

import sbml_ssa as ssa
from sbml_ssa._methods.direct import Direct


@pytest.fixture(scope="session")
def load():
    return functools.cache(ssa.load)


@pytest.fixture(params=["lanes", "tables"])
def direct(request, monkeypatch):
    """The direct method in each of its two forms."""
    if request.param == "lanes":
        return "direct"
    monkeypatch.setattr("sbml_ssa._methods.direct.fits_lanes", lambda program: False)
    return _FromTables()


class _FromTables(Direct):
    """Another class, so that a program keeps another engine for it."""
