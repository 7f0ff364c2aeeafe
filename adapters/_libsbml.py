"""The jobs left to libsbml. Only text goes in and out, since importing libsedml changes its classes."""

from typing import Any
from xml.etree.ElementTree import Element

import libsbml

from sbml_ssa._errors import ModelError
from sbml_ssa.adapters._nesting import check_formula_nesting
from sbml_ssa.adapters._xml import check_nesting, without_declaration

DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>'


def from_level_1(text: str, root: Element) -> str:
    check_nesting(root)
    for element in root.iter():
        if formula := element.get("formula"):
            check_formula_nesting(formula)
            if libsbml.parseFormula(formula) is None:
                raise ModelError(f"The formula '{formula[:200]}' cannot be parsed. Mend it.")
    document = libsbml.readSBMLFromString(DECLARATION + without_declaration(text))
    if problem := first_error(document):
        raise ModelError(f"It is not valid SBML Level 1: {problem} Mend that.")
    if not document.setLevelAndVersion(2, 4, False):
        raise ModelError(f"Its Level 1 cannot be read: {first_error(document)} Export it as Level 2 or 3.")
    return libsbml.writeSBMLToString(document)


def first_error(document: Any) -> str:
    for position in range(document.getNumErrors()):
        error = document.getError(position)
        if libsbml.XMLError.getSeverity(error) >= libsbml.LIBSBML_SEV_ERROR:
            lines = libsbml.XMLError.getMessage(error).strip().splitlines()
            return " ".join(lines[-1].split()).rstrip(".") + "." if lines else "An error without a message."
    return ""
