"""Reactions given as lists of molecules, as the Python builder and BioNetGen's networks give them."""

from collections.abc import Iterable, Mapping

from sbml_ssa._form.expr import Expr, node, symbol


def mass_action(constant: Expr, reactants: Mapping[str, int]) -> Expr:
    """The constant times X(X-1)... for each reactant. A factor 1/n! belongs to the constant."""
    law = constant
    for name, count in reactants.items():
        amount = symbol(name)
        for taken in range(count):
            law = node("mul", (law, amount - taken if taken else amount))
    return law


def net_changes(reactants: Mapping[str, int], products: Mapping[str, int]) -> tuple[tuple[str, int], ...]:
    net = {name: -count for name, count in reactants.items()}
    for name, count in products.items():
        net[name] = net.get(name, 0) + count
    return tuple([(name, step) for name, step in net.items() if step])


def tally(molecules: Iterable[str]) -> dict[str, int]:
    """How often each occurs. On a few molecules this is several times faster than a Counter."""
    counts: dict[str, int] = {}
    for name in molecules:
        counts[name] = counts.get(name, 0) + 1
    return counts
