"""Refuses formulas and submodels that would overflow the stack, or the memory, of a native library."""

import graphlib
import itertools
import re
from collections.abc import Iterator, Mapping

from sbml_ssa._errors import ModelError
from sbml_ssa.adapters import _limits


def check_formula_nesting(formula: str) -> None:
    brackets = itertools.accumulate(1 if each == "(" else -1 for each in re.findall(r"[()]", formula))
    operators = len(re.findall(r"[-+*/^!&|<>%]", formula))  # each is a level of the parser's tree
    if max(brackets, default=0) > _limits.DEEPEST_NESTING or operators > _limits.MOST_OPERATORS:
        raise ModelError(
            f"The formula '{formula.strip()[:40]}...' has brackets more than {_limits.DEEPEST_NESTING} deep "
            f"or more than {_limits.MOST_OPERATORS} operators. Break it up with assignment rules."
        )


def check_expansion(parts: Mapping[str, list[str]], sizes: Mapping[str, int]) -> None:
    """`parts` lists the submodels of each model, by their definitions; `sizes` counts its own elements."""
    for name, instances, size, depth in _totals(parts, sizes, "The model '{}' contains itself."):
        too_large = instances and size > _limits.MOST_FLATTENED_ELEMENTS
        if too_large or instances > _limits.MOST_SUBMODELS or depth > _limits.DEEPEST_CALL:
            raise ModelError(
                f"The submodels of '{name}' expand past the limits of {_limits.MOST_SUBMODELS:,} instances, "
                f"{_limits.MOST_FLATTENED_ELEMENTS:,} elements and {_limits.DEEPEST_CALL} levels. "
                "Flatten the model first, or make it smaller."
            )


def check_calls(calls: Mapping[str, list[str]], sizes: Mapping[str, int]) -> None:
    """`calls` lists the functions that each function calls; `sizes` counts its own terms."""
    for name, _, size, depth in _totals(calls, sizes, "The function '{}' calls itself."):
        if size > _limits.MOST_EXPANDED_TERMS or depth > _limits.DEEPEST_CALL:
            raise ModelError(
                f"The function '{name}' expands past the limits of {_limits.MOST_EXPANDED_TERMS:,} terms and "
                f"{_limits.DEEPEST_CALL} levels. Keep shared results in assignment rules."
            )


def _totals(
    parts: Mapping[str, list[str]], sizes: Mapping[str, int], circular: str
) -> Iterator[tuple[str, int, int, int]]:
    """(name, instances within it, size, depth) of each definition once written out, the innermost first."""
    try:
        order = list(graphlib.TopologicalSorter(parts).static_order())
    except graphlib.CycleError as error:
        raise ModelError(f"{circular.format(error.args[1][0])} Write it without recursion.") from None
    totals: dict[str, tuple[int, int, int]] = {}
    for name in order:
        inner = [totals[part] for part in parts.get(name, ())]
        instances = sum(each[0] + 1 for each in inner)
        size = sizes.get(name, 0) + sum(each[1] for each in inner)
        totals[name] = instances, size, max((each[2] + 1 for each in inner), default=0)
        yield name, *totals[name]
