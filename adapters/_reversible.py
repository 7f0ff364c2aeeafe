"""Splits the law of a reversible reaction into its forward and backward parts."""

from collections.abc import Set
from dataclasses import dataclass

from sbml_ssa._form.expr import ONE, ZERO, Expr, chain, number
from sbml_ssa.adapters._facts import Facts, factors

_DEEPEST_SPLIT = 4  # sums within products within sums
_MOST_TERMS = 200
_MOST_TRIES = 500


Parts = tuple[Expr, Expr]


def split_law(law: Expr, products: Set[str], reactants: Set[str], facts: Facts) -> Parts | None:
    """(forward, backward), where backward has each of `products` as a factor and none of `reactants`."""
    splitter = _Splitter(products, reactants, facts)
    parts = splitter.product(law, 0)
    if parts is None and (inlined := facts.inline(law)) is not law:
        return splitter.product(inlined, 0)
    return parts


@dataclass(slots=True)
class _Splitter:
    products: Set[str]
    reactants: Set[str]
    facts: Facts
    tries_left: int = _MOST_TRIES

    def product(self, root: Expr, depth: int) -> Parts | None:
        above, below = factors(root)
        for place, factor in enumerate(above):
            if factor.op in ("add", "sub", "neg") and depth < _DEEPEST_SPLIT and self.tries_left:
                self.tries_left -= 1
                if parts := self._sum(factor, depth):
                    forward, backward = (_in_place(part, place, above, below) for part in parts)
                    if self.reactants.isdisjoint(self.facts.zeros(backward)):
                        return forward, backward
        return None

    def _sum(self, root: Expr, depth: int) -> Parts | None:
        added, subtracted = _terms(root)
        if not subtracted and len(added) > 1:  # such as two enzymes, each with a difference of its own
            parts = [self.product(term, depth + 1) or (term, ZERO) for term in added]
            added, subtracted = [f for f, _ in parts], [b for _, b in parts if b is not ZERO]
        if not added or not subtracted or (not self.products and self.facts.is_constant(root)):
            return None
        backward = chain("add", subtracted, ZERO)
        # Common factors do not count here, or 2 X -> 3 X at the rate X(X - 1) would be split.
        return (chain("add", added, ZERO), backward) if self.products <= self.facts.zeros(backward) else None


def _terms(root: Expr) -> tuple[list[Expr], list[Expr]]:
    added: list[Expr] = []
    subtracted: list[Expr] = []
    pending = [(root, added, subtracted)]
    for _ in range(_MOST_TERMS):
        if not pending:
            return added, subtracted
        each, own, other = pending.pop()
        if each.op == "add":
            pending += ((each.args[1], own, other), (each.args[0], own, other))
        elif each.op == "sub":
            pending += ((each.args[1], other, own), (each.args[0], own, other))
        elif (opposite := _without_minus(each)) is not None:
            pending.append((opposite, other, own))
        else:
            own.append(each)
    return [root], []


def _without_minus(term: Expr) -> Expr | None:
    """-term, if the term is written with a minus sign, as in -k*B or -1*k*B."""
    above, below = factors(term)
    for place, factor in enumerate(above):
        if factor.op == "neg":
            return _in_place(factor.args[0], place, above, below)
        if factor.op == "number" and factor.value < 0:
            return _in_place(number(-factor.value), place, above, below)
    return None


def _in_place(part: Expr, place: int, above: list[Expr], below: list[Expr]) -> Expr:
    """The fraction with `part` as its factor at `place`. A * (B / A) becomes B, which is defined at A = 0."""
    if len(above) == 1 and not below:
        return part
    own_above, own_below = factors(part)
    before, after = above[:place], above[place + 1 :]
    kept_below = []
    for divisor in own_below:
        if divisor in before:
            before.remove(divisor)
        elif divisor in after:
            after.remove(divisor)
        else:
            kept_below.append(divisor)
    top = chain("mul", [each for each in (*before, *own_above, *after) if each is not ONE], ONE)
    return chain("div", [top, *kept_below, *below], ONE)
