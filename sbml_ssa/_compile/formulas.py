"""The final form of a template's expressions: what machine code computes at each firing."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sbml_ssa._compile.factoring import Factored, dependents, factored, floored
from sbml_ssa._compile.slots import Slot
from sbml_ssa._compile.tape import Segment
from sbml_ssa._compile.templates import STATIC, Template, is_count, is_dynamic, placeholder
from sbml_ssa._form.expr import Expr, rebuild, walk
from sbml_ssa._native.struct import Indices


@dataclass(frozen=True)
class Formula:
    """Expressions whose placeholder number i stands for `slots[i]`, in each of the `rows`."""

    rows: Indices
    roots: tuple[Expr, ...]
    placeholders: list[Expr]
    slots: list[Slot]


@dataclass(frozen=True)
class Law:
    formula: Formula
    # Set for mass action, which is negative only if this placeholder is.
    coefficient: Expr | None = None
    # Set if the law is x[k] * x[a] * (x[b] - n), with the floor implied: (k, a, b, n).
    product: tuple[Slot, Slot, Slot, int] | None = None


def law_of(template: Template, derived: Segment) -> Law:
    """`derived` gets the instructions for all that is constant between events."""
    parts = factored(template.law, dependents([template.law], is_dynamic))
    counts = parts.mass_action(is_count)
    if counts is None:
        return Law(_lifted(template, [floored(parts.joined(), template.consumed)], derived))
    coefficient = placeholder(STATIC, -1)
    slots = {**template.slots, coefficient.value: derived.compute_copies(parts.coefficient, template.slots)}
    law = Factored(coefficient, [count - n if n else count for count, n in counts], []).joined()
    unguarded = [(count, amount) for count, amount in template.consumed if (count, amount - 1) not in counts]
    both = _lifted(template, [coefficient, floored(law, unguarded)], derived, slots)
    formula = Formula(both.rows, both.roots[1:], both.placeholders, both.slots)
    if unguarded or len(counts) > 2:
        return Law(formula, both.roots[0])
    first, second, *_ = (*(slots[count.value] for count, _ in counts), 0, 0)
    return Law(formula, both.roots[0], (both.slots[0], first, second, counts[-1][1] if counts else 0))


def watched_of(template: Template, derived: Segment) -> Law:
    """It is computed just as written, so that it agrees with its trigger to the last bit."""
    return Law(_lifted(template, [template.law], derived))


def assignments_of(template: Template, derived: Segment) -> Formula:
    """The roots are each target and then its value."""
    return _lifted(template, [each for pair in template.assignments for each in pair], derived)


def _lifted(
    template: Template, roots: Sequence[Expr], derived: Segment, slots: Mapping[Hashable, Slot] | None = None
) -> Formula:
    """Move each largest static subtree to the tape, and number the placeholders in order of appearance."""
    bound = slots or template.slots
    dynamic = dependents(roots, lambda each: is_dynamic(each) or each.op == "draw")
    placeholders: list[Expr] = []
    found: list[Slot] = []
    done: dict[Expr, Any] = {}

    def leaf(each: Expr) -> Expr:
        if each not in done and each.op != "number":
            done[each] = placeholder(each.value[0] if each in dynamic else STATIC, len(found))
            placeholders.append(done[each])
            found.append(derived.compute_copies(each, bound))
        return done.get(each, each)

    lifted = []
    for root in roots:
        for each in walk([root], done):
            if each.args and each in dynamic:
                done[each] = rebuild(each, [leaf(a) for a in each.args])
        lifted.append(leaf(root))
    return Formula(template.rows, tuple(lifted), placeholders, found)
