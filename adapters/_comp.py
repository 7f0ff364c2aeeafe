"""Flattens hierarchical models."""

import libsbml

from sbml_ssa._errors import ModelError
from sbml_ssa.adapters._libsbml import DECLARATION, first_error
from sbml_ssa.adapters._sources import Source
from sbml_ssa.adapters._xml import without_declaration


def flattened(source: Source) -> str:
    document = libsbml.readSBMLFromString(DECLARATION + without_declaration(source.text))
    properties = libsbml.ConversionProperties()
    properties.addOption("flatten comp", True)
    properties.addOption("performValidation", False)
    properties.addOption("abortIfUnflattenable", "none")
    properties.addOption("stripUnflattenablePackages", False)
    if document.convert(properties) != libsbml.LIBSBML_OPERATION_SUCCESS:
        raise ModelError(f"Its submodels cannot be joined: {first_error(document)} Mend that.")
    return libsbml.writeSBMLToString(document)
