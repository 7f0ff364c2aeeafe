"""What the names in a ModelBuilder's formulas stand for."""

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sbml_ssa._errors import UnknownIdError, UsageError, suggestion
from sbml_ssa._form import expr
from sbml_ssa._form.arrays import element_id, element_in
from sbml_ssa._form.expr import Expr
from sbml_ssa._form.model import Assignments, Channel, ChannelArray, VariableArray, evaluation_order
from sbml_ssa._form.parse import CONSTANTS, KEYWORDS, parse
from sbml_ssa.adapters._array_input import Indices, flat_indices, frozen, real_values, require_distinct

Formula = str | float
Each = Mapping[str, tuple[str, Any]]

_ID = re.compile(r"[^\W\d]\w*")


@dataclass
class Declared:
    """The ids of a model under construction."""

    kinds: dict[str, str] = field(default_factory=dict)  # species, parameter, rule, reaction or event
    initial: dict[str, Expr] = field(default_factory=dict)
    rules: dict[str, Expr] = field(default_factory=dict)
    arrays: dict[str, VariableArray] = field(default_factory=dict)
    tags: Iterator[int] = field(default_factory=itertools.count)

    def require_free(self, name: Any) -> None:
        if not isinstance(name, str) or not _ID.fullmatch(name):
            raise UsageError(f"{name!r} cannot be an id. Use letters, digits and _, and no digit first.")
        if name in CONSTANTS or name in KEYWORDS:
            raise UsageError(f"'{name}' has a meaning of its own in formulas. Choose another id.")
        if name in self.kinds:
            raise UsageError(f"The {self.kinds[name]} '{name}' exists already. Choose another id.")

    def forget(self, name: str) -> None:
        for table in (self.kinds, self.initial, self.rules, self.arrays):
            table.pop(name, None)


class Scope:
    """Reads the formulas of one part of a model, its `owner`, and collects the arrays that they name."""

    def __init__(self, declared: Declared, owner: str, each: Each | None = None) -> None:
        self.declared, self.owner = declared, owner
        self.bound: dict[str, tuple[str, Indices]] = {}
        self.elements: dict[str, tuple[str, int]] = {}
        self.whole: dict[str, VariableArray] = {}
        self.shared: dict[str, Expr] = {}
        for name, binding in self._items(each, "each", "{'a': ('U', indices)}"):
            self._bind(name, binding)

    def formula(self, given: Any, may_draw: bool = False) -> Expr:
        if not isinstance(given, str):
            if (value := real_values(self.owner.replace("'", ""), given)).ndim:
                raise UsageError(f"Formulas of {self.owner} cannot be arrays. Declare it as a parameter.")
            return expr.number(float(value))
        tree = parse(given, tags=self.declared.tags)
        if not may_draw and expr.contains(tree, "draw"):
            raise UsageError(
                f"The formula '{given}' of {self.owner} draws a random number, which only initial values, "
                "assignments, delays and priorities may. Store the draw in a parameter."
            )
        meanings = {n: self.shared.get(n) or expr.symbol(self._resolve(n)) for n in expr.symbols(tree)}
        return expr.substitute(tree, meanings)

    def rate(self, given: Any) -> Expr:
        tree = self.formula(given)
        if tree.op == "number" and tree.value < 0:
            raise UsageError(f"The rate of {self.owner} is negative ({tree!r}). Give 0 or more.")
        return tree

    def molecules(self, terms: Iterable[tuple[str, int]]) -> dict[str, int]:
        counts: Counter[str] = Counter()
        for name, count in terms:
            counts[self._variable(name, ("species",))] += count
        return counts

    def assignments(self, assign: Mapping[str, Formula], let: Mapping[str, Formula] | None) -> Assignments:
        for name, given in self._items(let, "let", "{'p': 'uniform(0, 1)'}"):
            self.declared.require_free(name)
            if name in self.bound:
                raise UsageError(f"'{name}' is in both let and each of {self.owner}. Rename one.")
            self.shared[name] = self.formula(given, may_draw=True)
        assignments: dict[str, Expr] = {}
        for name, given in self._items(assign, "assign", "{'X': 'X / 2'}"):
            target = self._variable(name, ("species", "parameter"))
            if target in assignments:
                raise UsageError(f"'{target}' is set twice by {self.owner}. Keep one assignment.")
            assignments[target] = self.formula(given, may_draw=True)
        return tuple(assignments.items())

    def copies(self, template: Channel, distinct: Sequence[str]) -> ChannelArray | None:
        """The copies of a channel that names arrays, or None for a plain channel."""
        if not (self.bound or self.whole or self.elements):
            return None
        sizes = {name: len(indices) for name, (_, indices) in self.bound.items()}
        sizes |= {name: array.initial.size for name, array in self.whole.items()}
        if len(set(sizes.values())) > 1 or len({array.initial.shape for array in self.whole.values()}) > 1:
            shapes = sizes | {name: "x".join(map(str, a.initial.shape)) for name, a in self.whole.items()}
            found = ", ".join(f"{size} for '{name}'" for name, size in shapes.items())
            raise UsageError(f"The copies of {self.owner} differ in number: {found}. Make them agree.")
        size = next(iter(sizes.values()), 1)
        bindings = dict(self.bound)
        if self.whole:
            everyone = frozen(np.arange(size, dtype=np.int32))
            bindings |= {name: (name, everyone) for name in self.whole}
        for name, (array, index) in self.elements.items():
            bindings[name] = array, frozen(np.full(size, index, np.int32))
        require_distinct(distinct, bindings, self.declared.arrays, self.owner)
        return ChannelArray(template, size, bindings)

    def refuse_whole_arrays(self) -> None:
        for array in self.whole.values():
            raise UsageError(
                f"'{array.id}' is a whole array, which {self.owner} cannot use. "
                f"Name one element, such as {element_id(array, 0)}."
            )

    def refuse_arrays_at_start(self, formula: Expr) -> None:
        rules, read = self.declared.rules, expr.symbols(formula)
        behind = [rules[name] for name in evaluation_order(rules, [name for name in read if name in rules])]
        for name in expr.symbols(formula, *behind):
            if name.partition("[")[0] in self.declared.arrays:
                raise UsageError(
                    f"The initial value of {self.owner} reads the array '{name}'. Give a number."
                )

    def _items(self, given: Any, argument: str, example: str) -> Iterable[tuple[Any, Any]]:
        if given is not None and not isinstance(given, Mapping):
            raise UsageError(f"In {self.owner}, {argument} must be a dict such as {example}.")
        return (given or {}).items()

    def _bind(self, name: str, binding: Any) -> None:
        self.declared.require_free(name)
        if not (isinstance(binding, tuple | list) and len(binding) == 2 and isinstance(binding[0], str)):
            raise UsageError(f"In {self.owner}, each['{name}'] must be a pair such as ('U', indices).")
        array, index = binding
        if array not in self.declared.arrays:
            hint = suggestion(array, self.declared.arrays)
            raise UnknownIdError(f"There is no array '{array}' for '{name}' of {self.owner}. {hint}")
        where = f"'{name}' of {self.owner}"
        self.bound[name] = array, flat_indices(self.declared.arrays[array], index, where)

    def _resolve(self, name: str) -> str:
        """The symbol for a name that has a value."""
        declared = self.declared
        if name in self.bound or name in declared.initial or name in declared.rules:
            return name
        if name in declared.arrays:
            self.whole[name] = declared.arrays[name]
            return name
        if (element := element_in(declared.arrays.values(), name)) is not None:
            name = element_id(declared.arrays[element[0]], element[1])
            self.elements[name] = element
            return name
        if name in declared.kinds:
            raise UsageError(f"The {declared.kinds[name]} '{name}' has no one value for {self.owner} to use.")
        hint = suggestion(name, itertools.chain(self.bound, self.shared, declared.kinds))
        raise UnknownIdError(f"'{name}' in {self.owner} is unknown; declare it first. {hint}")

    def _variable(self, given: Any, kinds: tuple[str, ...]) -> str:
        name = self._resolve(str(given))
        kind = self.declared.kinds[(self.bound.get(name) or self.elements.get(name) or (name,))[0]]
        if kind not in kinds:
            raise UsageError(
                f"'{name}' is a {kind}, which {self.owner} cannot change. Make it a {' or '.join(kinds)}."
            )
        return name
