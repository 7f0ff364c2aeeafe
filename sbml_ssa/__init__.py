"""Fast, exact stochastic simulation of SBML and Antimony models."""

from sbml_ssa._errors import Error, ModelError, ModelNote, SimulationError, UsageError
from sbml_ssa._form.model import Model
from sbml_ssa._version import __version__

__all__ = [
    "Error",
    "Model",
    "ModelError",
    "ModelNote",
    "SimulationError",
    "UsageError",
    "__version__",
]
