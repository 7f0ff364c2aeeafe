"""Translates Antimony to SBML."""

import threading

import antimony

from sbml_ssa._errors import ModelError
from sbml_ssa.adapters._sources import Source

_library = threading.Lock()  # it keeps what it has read in global state


def to_sbml(source: Source) -> str:
    with _library:
        try:
            if antimony.loadAntimonyString(source.text + "\n") < 0:
                raise ModelError(f"It is not valid Antimony: {antimony.getLastError()}")
            return antimony.getSBMLString(antimony.getMainModuleName())
        finally:
            antimony.clearPreviousLoads()
