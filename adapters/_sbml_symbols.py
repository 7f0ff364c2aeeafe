"""The ids of an SBML model, and what each means in terms of stored amounts."""

from dataclasses import dataclass
from xml.etree.ElementTree import Element

from sbml_ssa._errors import ModelError, suggestion
from sbml_ssa._form.expr import ONE, Expr, number, symbol
from sbml_ssa.adapters._units import SubstanceUnits
from sbml_ssa.adapters._xml import flag, listed, real, required

ANTIMONY_COMPARTMENT = "default_compartment"


def times(value: Expr, factor: Expr) -> Expr:
    return value if factor is ONE else factor if value is ONE else value * factor


def over(value: Expr, divisor: Expr) -> Expr:
    return value if divisor is ONE else value / divisor


@dataclass(slots=True)
class Species:
    element: Element
    scale: Expr  # molecules in one unit of amount
    size: Expr  # of its compartment
    is_concentration: bool  # in the file's formulas
    is_fixed: bool  # against reactions

    @property
    def unit(self) -> Expr:
        """Molecules in one unit of its symbol."""
        return times(self.size, self.scale) if self.is_concentration else self.scale


class Symbols:
    def __init__(self, model: Element, units: SubstanceUnits, scale: float | str, targets: set[str]) -> None:
        """`targets` are the ids to which rules, initial assignments and events give values."""
        self.scope: dict[str, Expr] = {}
        self.compartments = self._declare(listed(model, "listOfCompartments"))
        species = self._declare(listed(model, "listOfSpecies"))
        self.parameters = self._declare(listed(model, "listOfParameters"))
        self.reactions = self._declare(listed(model, "listOfReactions"))
        references = (each for r in self.reactions.values() for each in r.iter("speciesReference"))
        self.references = self._declare([each for each in references if each.get("id")])

        # Antimony invents a compartment for models that have none. It would only clutter every law.
        invented = self.compartments.get(ANTIMONY_COMPARTMENT)
        if invented is not None and real(invented, "size") == 1 and ANTIMONY_COMPARTMENT not in targets:
            self.scope[ANTIMONY_COMPARTMENT] = ONE

        self.species: dict[str, Species] = {}
        for name, element in species.items():
            molecules = units.scale_of(element) if isinstance(scale, str) else scale
            self.species[name] = self._species(name, element, number(molecules))
            self.scope[name] = over(symbol(name), self.species[name].unit)

    def _declare(self, elements: list[Element]) -> dict[str, Element]:
        declared = {}
        for element in elements:
            name = required(element, "id")
            if name in self.scope:
                raise ModelError(f"The id '{name}' is used twice. Rename one of them.")
            self.scope[name] = symbol(name)
            declared[name] = element
        return declared

    def _species(self, name: str, element: Element, scale: Expr) -> Species:
        place = required(element, "compartment")
        if place not in self.compartments:
            raise ModelError(
                f"Species '{name}' is in '{place}', which is no compartment. "
                + suggestion(place, self.compartments)
            )
        has_size = real(self.compartments[place], "spatialDimensions") != 0
        return Species(
            element,
            scale,
            size=self.scope[place] if has_size else ONE,
            is_concentration=has_size and not flag(element, "hasOnlySubstanceUnits", False),
            is_fixed=flag(element, "boundaryCondition", False) or flag(element, "constant", False),
        )

    def unit(self, name: str) -> Expr:
        """What turns a value that the file gives to `name` into the stored one."""
        return self.species[name].unit if name in self.species else ONE

    def check_target(self, name: str, place: str) -> None:
        if name not in self.scope or name in self.reactions:
            choices = (each for each in self.scope if each not in self.reactions)
            raise ModelError(f"{place} sets '{name}', which is not a variable. {suggestion(name, choices)}")
