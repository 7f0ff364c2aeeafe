"""Fast, exact stochastic simulation of SBML and Antimony models."""

import importlib
from typing import Any

from sbml_ssa._errors import Error, ModelError, ModelNote, SimulationError, UsageError
from sbml_ssa._version import __version__

# Imported on first use, so that a program pays only for what it calls.
_HOMES = {
    # Models
    "load": "adapters._loading",
    "Model": "_form.model",
    "ModelBuilder": "adapters._builder",
    "grid": "adapters._grid",
    # Simulation
    "simulate": "_simulate",
    "scan": "_scan",
    "load_result": "_load_result",
    "Result": "_results.result",
    # Methods with options
    "HashingLeaping": "_methods.hashing_leaping",
    "PathSampling": "_methods.path_sampling",
    "KSkip": "_methods.k_skip",
    "TauLeap": "_methods.tau_leap",
    "RLeap": "_methods.r_leap",
    "ERLeap": "_methods.er_leap",
    "HierLeap": "_methods.hier_leap",
    "WindowLeap": "_methods.window_leap",
    "Uniformized": "_methods.uniformized",
    # Estimates and stationary laws
    "estimate": "_estimate",
    "Estimate": "_stratified.estimator",
    "stationary": "_find_stationary",
    "StationaryLaw": "_stationary.law",
    # Validation
    "validate": "validation._validate",
    # Tellurium
    "install_tellurium_plugin": "adapters._tellurium",
}

__all__ = ["Error", "ModelError", "ModelNote", "SimulationError", "UsageError", "__version__"]
__all__ += list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'sbml_ssa' has no attribute '{name}'")
    value = globals()[name] = getattr(importlib.import_module(f"sbml_ssa.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return list(__all__)
