"""Refuses elements that stand where SBML has none, since reading on would silently leave them out."""

from xml.etree.ElementTree import Element

from sbml_ssa._errors import ModelError, suggestion
from sbml_ssa.adapters._xml import describe

_LISTS = {
    "listOfFunctionDefinitions": "functionDefinition",
    "listOfCompartments": "compartment",
    "listOfSpecies": "species",
    "listOfParameters": "parameter",
    "listOfInitialAssignments": "initialAssignment",
    "listOfRules": "assignmentRule rateRule algebraicRule",
    "listOfConstraints": "constraint",
    "listOfReactions": "reaction",
    "listOfEvents": "event",
}
_WRITTEN = {
    "model": " ".join(_LISTS) + " listOfUnitDefinitions listOfCompartmentTypes listOfSpeciesTypes",
    **_LISTS,
    **dict.fromkeys(("compartment", "species", "parameter", "localParameter"), ""),
    "reaction": "listOfReactants listOfProducts listOfModifiers kineticLaw",
    **dict.fromkeys(("listOfReactants", "listOfProducts"), "speciesReference"),
    "listOfModifiers": "modifierSpeciesReference",
    "speciesReference": "stoichiometryMath",
    "kineticLaw": "math listOfParameters listOfLocalParameters",
    "listOfLocalParameters": "localParameter parameter",
    "event": "trigger delay priority listOfEventAssignments",
    "listOfEventAssignments": "eventAssignment",
    **dict.fromkeys(("functionDefinition", "initialAssignment", "assignmentRule", "rateRule"), "math"),
    **dict.fromkeys(("algebraicRule", "stoichiometryMath", "trigger", "delay", "priority"), "math"),
    "eventAssignment": "math",
}
_CHILDREN = {parent: frozenset(children.split()) for parent, children in _WRITTEN.items()}
_SINGLE = frozenset(("math", "kineticLaw", "stoichiometryMath", "trigger", "delay", "priority"))
_PACKAGES = "{http://www.sbml.org/sbml/level3/"


def check_structure(model: Element) -> None:
    pending = [(model, model)]
    for parent, owner in pending:  # grows as it goes; the owner is the nearest element with an id
        allowed = _CHILDREN[parent.tag]
        for child in parent:
            tag = child.tag
            if tag not in allowed:
                if tag not in ("notes", "annotation") and not tag.startswith(_PACKAGES):
                    raise ModelError(
                        f"{describe(owner)} has <{tag}> within <{parent.tag}>, where SBML has none. "
                        + (suggestion(tag, sorted(allowed)) if allowed else "Remove it.")
                    )
            elif tag in _SINGLE and parent.find(tag) is not child:
                raise ModelError(f"{describe(owner)} has more than one <{tag}>. Keep one of them.")
            elif len(child) and tag in _CHILDREN:
                pending.append((child, child if child.get("id") else owner))
