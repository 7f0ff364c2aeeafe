"""Reaction equations such as `2 X + U[3,4] -> Y`."""

import re

from sbml_ssa._errors import UsageError
from sbml_ssa._form.model import LARGEST_COUNT

_TERM = re.compile(r"\s*(?:(-?[0-9.]+(?:/[0-9]+)?)\s*\*?\s*)?([^\W\d]\w*(?:\[[0-9,\s]*\])?)\s*")
_EXAMPLE = "Write it like '2 X + Y -> Z', with nothing on a side that has no molecules."


def parse_equation(equation: str) -> tuple[list[tuple[str, int]], list[tuple[str, int]]]:
    """The reactants and the products, each with its number of molecules."""
    sides = re.split("->|=>", equation) if isinstance(equation, str) else []
    if len(sides) != 2:
        raise UsageError(f"The equation {equation!r} needs exactly one arrow. {_EXAMPLE}")
    if sides[0].endswith("<"):
        raise UsageError(f"The equation '{equation}' runs both ways. Add one reaction for each direction.")
    reactants, products = ([_term(t, equation) for t in s.split("+")] if s.strip() else [] for s in sides)
    return reactants, products


def _term(text: str, equation: str) -> tuple[str, int]:
    match = _TERM.fullmatch(text)
    if match is None:
        raise UsageError(f"In the equation '{equation}', '{text.strip()}' is no species. {_EXAMPLE}")
    count = re.fullmatch(r"([0-9]{1,16})(?:\.0*)?", match[1] or "1")
    if count is None or not 0 < int(count[1]) <= LARGEST_COUNT:
        raise UsageError(
            f"In the equation '{equation}', '{match[2]}' has the stoichiometry {match[1]}. "
            "Molecules are counted, so give a whole number of 1 or more."
        )
    return "".join(match[2].split()), int(count[1])
