"""Reads the reactions of an SBML model: their laws and their whole-number changes."""

import math
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from sbml_ssa._errors import ModelError, suggestion
from sbml_ssa._form.expr import ONE, Expr, number, symbol
from sbml_ssa._form.model import LARGEST_COUNT, Note
from sbml_ssa.adapters._channels import Reaction
from sbml_ssa.adapters._facts import Facts
from sbml_ssa.adapters._mathml import MathReader
from sbml_ssa.adapters._sbml_symbols import Symbols, times
from sbml_ssa.adapters._xml import flag, listed, real, required

_ROUNDING = 1e-12  # relative error of a stoichiometry that is computed, such as 0.1 * 30


@dataclass(slots=True)
class WrittenReaction:
    """A reaction in the file's own units. `terms` are (species, -1 or 1, stoichiometry)."""

    id: str
    law: Expr
    terms: list[tuple[str, int, Expr]]
    reversible: bool


def read_reaction(
    name: str, element: Element, symbols: Symbols, formulas: MathReader, local_values: dict[str, float | None]
) -> WrittenReaction:
    """Adds the reaction's local parameters to `local_values`."""
    if flag(element, "fast", False):
        raise ModelError(
            f"Reaction '{name}' is fast, so it has no rate to fire at. Remove fast=\"true\" and give it a "
            "law with large constants."
        )
    holder = element.find("kineticLaw")
    local = {}
    if holder is not None and len(holder) > 1:
        for parameter in listed(holder, "listOfLocalParameters") + listed(holder, "listOfParameters"):
            own = required(parameter, "id")
            if own in local:
                raise ModelError(f"Reaction '{name}' has two parameters '{own}'. Remove one of them.")
            local[own] = symbol(f"{name}.{own}")
            local_values[f"{name}.{own}"] = real(parameter, "value")
    law = formulas.read(holder, f"The law of reaction '{name}'", local)
    if law is None:
        raise ModelError(
            f"Reaction '{name}' has no kinetic law, so it has no rate. Give it one, or remove it."
        )
    terms = []
    for sign, side in ((-1, "listOfReactants"), (1, "listOfProducts")):
        for reference in listed(element, side):
            species = required(reference, "species")
            if species not in symbols.species:
                raise ModelError(
                    f"Reaction '{name}' lists '{species}', which is no species. "
                    + suggestion(species, symbols.species)
                )
            terms.append((species, sign, _stoichiometry(reference, name, formulas)))
    return WrittenReaction(name, law, terms, flag(element, "reversible", True))


def _stoichiometry(reference: Element, reaction: str, formulas: MathReader) -> Expr:
    if len(reference):
        place = f"A stoichiometry of reaction '{reaction}'"
        if formula := formulas.read(reference.find("stoichiometryMath"), place):
            return formula
    if reference.get("id"):
        return symbol(required(reference, "id"))
    if reference.get("stoichiometry", "1") == "1":
        return ONE
    return number(real(reference, "stoichiometry") or 0)


class Stoichiometry:
    """Turns written reactions into changes of counts. `relied_on` collects the formulas it evaluated."""

    def __init__(self, model: Element, symbols: Symbols, facts: Facts, scale: float | str) -> None:
        self._species = symbols.species
        self._facts = facts
        self._scale = None if isinstance(scale, str) else float(scale)
        self._conversions: dict[str, Expr] = {}
        self.relied_on: list[Expr] = []
        for name, species in symbols.species.items():
            factor = species.element.get("conversionFactor") or model.get("conversionFactor")
            if factor and factor not in symbols.parameters:
                raise ModelError(f"The conversion factor '{factor}' of '{name}' is no parameter. Define it.")
            if factor:
                self._conversions[name] = symbol(factor)

    def resolve(self, written: WrittenReaction, notes: list[Note]) -> Reaction:
        net: dict[str, float] = {}
        for name, sign, amount in written.terms:
            if not self._species[name].is_fixed:
                value = amount.value if amount.op == "number" else self._fixed(amount, name, written.id)
                net[name] = net.get(name, 0.0) + sign * value
        firings = self._scale
        if firings is None or self._conversions:
            firings, net = self._converted(
                written.id, {n: change for n, change in net.items() if change}, notes
            )
        changes = []
        for name, change in net.items():
            if not _is_whole(change):
                raise ModelError(
                    f"Reaction '{written.id}' changes '{name}' by {change:g}, and molecules are whole. "
                    "Multiply its stoichiometries up to whole numbers and divide its law by as much."
                )
            if round(change):
                changes.append((name, round(change)))
        extent = ONE if firings == 1 else number(firings)
        reactants = [name for name, sign, _ in written.terms if sign < 0]
        products = [name for name, sign, _ in written.terms if sign > 0]
        law = times(written.law, extent)
        return Reaction(written.id, law, tuple(changes), written.reversible, reactants, products)

    def _fixed(self, formula: Expr, species: str, reaction: str) -> float:
        value = self._facts.start(formula)
        if not self._facts.is_constant(formula) or math.isnan(value):
            raise ModelError(
                f"The stoichiometry of '{species}' in reaction '{reaction}' varies, is random or has no "
                f"value ({formula!r}). Write one reaction for each whole number that it can be."
            )
        self.relied_on.append(formula)
        return value

    def _converted(
        self, reaction: str, net: dict[str, float], notes: list[Note]
    ) -> tuple[float, dict[str, float]]:
        """Firings in a unit of extent, and the changes at each firing."""
        conversions = {n: self._fixed(self._conversions.get(n, ONE), n, reaction) for n in net}
        converted = {name: change * conversions[name] for name, change in net.items()}
        if self._scale is not None and all(map(_is_whole, converted.values())):
            return self._scale, converted
        molecules = [conversions[name] * self._species[name].scale.value for name in net] or [1.0]
        if molecules[0] > 0 and all(math.isclose(each, molecules[0], rel_tol=1e-6) for each in molecules):
            if any(factor != 1 for factor in conversions.values()):
                text = f"The conversion factor multiplies the rate of reaction '{reaction}', not its changes."
                notes.append(Note(text, "conversion"))
            return molecules[0], net
        if self._scale is None:
            raise ModelError(
                f"The species that reaction '{reaction}' changes are in different units, so scale='units' "
                "gives it no single rate. Give scale as a number."
            )
        return self._scale, converted


def _is_whole(value: float) -> bool:
    return abs(value) <= LARGEST_COUNT and abs(value - round(value)) <= _ROUNDING * abs(value)
