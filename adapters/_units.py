"""How many molecules a declared unit of substance stands for."""

import math
from xml.etree.ElementTree import Element

from sbml_ssa._errors import ModelError
from sbml_ssa.adapters._xml import listed, real

_MOLE = 6.02214076e23
_MOLECULES = {"item": 1.0, "dimensionless": 1.0, "mole": _MOLE, "avogadro": _MOLE}


class SubstanceUnits:
    def __init__(self, model: Element, level: int) -> None:
        self._definitions = {unit.get("id"): unit for unit in listed(model, "listOfUnitDefinitions")}
        self._level = level
        self._default = model.get("substanceUnits") or (
            "substance" if "substance" in self._definitions else ""
        )

    def declared(self, species: Element) -> str:
        """The id of the unit, or "" if the file names none."""
        return species.get("substanceUnits") or self._default

    def molecules(self, unit: str) -> float:
        """NaN for a unit, such as gram, that is no number of molecules."""
        if unit not in self._definitions:
            return _MOLE if unit in ("", "substance") and self._level < 3 else _MOLECULES.get(unit, math.nan)
        total = 1.0
        for part in listed(self._definitions[unit], "listOfUnits"):
            multiplier, scale, exponent = (real(part, name) for name in ("multiplier", "scale", "exponent"))
            try:
                size = _MOLECULES.get(part.get("kind", ""), math.nan) * 10 ** (scale or 0)
                total *= math.pow(size * (multiplier or 1), 1 if exponent is None else exponent)
            except (ArithmeticError, ValueError):
                return math.nan
        return total

    def scale_of(self, species: Element) -> float:
        unit = self.declared(species)
        molecules = self.molecules(unit)
        if not 0 < molecules < math.inf:
            problem = f"is in '{unit}', which is no number of molecules" if unit else "declares no unit"
            raise ModelError(
                f"scale='units' needs units of substance, but species '{species.get('id')}' {problem}. "
                "Give scale as a number."
            )
        return molecules
