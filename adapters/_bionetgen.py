"""BioNetGen's .net files: a reaction network with its parameters, functions and observables."""

import math
import re
from collections.abc import Callable, Iterable
from typing import TypeVar

from sbml_ssa._errors import UsageError, listing
from sbml_ssa._form import expr
from sbml_ssa._form.expr import Expr, symbol
from sbml_ssa._form.initial import initial_values, starting_count
from sbml_ssa._form.mass_action import net_changes, tally
from sbml_ssa._form.model import Channel, Model, Note, evaluation_order
from sbml_ssa.adapters._net_blocks import Line, line_error, read_blocks
from sbml_ssa.adapters._net_formulas import Formulas, RateLaw

T = TypeVar("T")

_NAME = r"(?:[0-9]+\s+)?([A-Za-z_]\w*)"
# The form of a line, and an example of it.
_FORMS = {
    "parameters": (re.compile(rf"{_NAME}(?:\s*=\s*|\s+)(.+)"), "1 k 0.5"),
    "functions": (
        re.compile(rf"{_NAME}(?:\(\s*\)\s*=?\s*|\s*=\s*|\s+)(.+)"),
        "1 f() k*Atot, with no arguments",
    ),
    "groups": (re.compile(rf"{_NAME}(?:\s+(.+))?"), "1 Atot 1,2*3"),
    "species": (re.compile(r"([1-9][0-9]*)\s+(\S+)\s+(.+)"), "1 A(b) 100"),
    "reactions": (re.compile(r"([0-9]+)\s+(\S+)\s+(\S+)\s+(.+)"), "1 1,2 3 k, with 0 for no species"),
}
_FIXED = re.compile(r"^(@\w+::?)?\$")
_FOLDED_VOLUME = re.compile(r"unit_conversion=(\S+)")


def read_net(text: str, name: str = "") -> Model:
    """The model of a .net file.

    Species are S1, S2, ... and reactions R1, R2, ..., by their numbers in the file, as in the SBML that
    BioNetGen exports. A group, a function and a species' pattern are ids that can be selected.
    """
    return _Network(text).model(name)


class _Network:
    def __init__(self, text: str) -> None:
        self.blocks = read_blocks(text)
        self.notes: list[Note] = []
        self.kinds: dict[str, str] = {}  # the block that defines each name
        for block in ("parameters", "functions", "groups"):
            self.read(block, lambda name, _, block=block: self.declare(name, block))
        parameters = {name for name, block in self.kinds.items() if block == "parameters"}
        self.formulas = Formulas(parameters, [name for name in self.kinds if name not in parameters])
        self.note_folded_volumes(text, parameters)
        self.species_prefix = self.free_prefix("S", "species")
        self.reaction_prefix = self.free_prefix("R", "reactions")
        self.species: dict[str, str] = {}  # by the number in the file
        self.fixed: set[str] = set()
        self.rules: dict[str, Expr] = {}
        # Large networks repeat few rates and few changes, so each is made once.
        self.laws: dict[str, RateLaw] = {}
        self.steps: dict[tuple[str, int], tuple[str, int]] = {}

    def model(self, name: str) -> Model:
        initial = dict(self.read("parameters", lambda name, text: (name, self.formulas.constant(text))))
        initial.update(self.read("species", self.read_species))
        functions = dict(self.read("functions", lambda name, text: (name, self.formulas.formula(text))))
        self.rules.update(functions)
        self.rules.update(self.read("groups", self.read_group))
        evaluation_order(functions, list(functions))  # refuses circles
        channels = tuple(self.read("reactions", self.read_reaction))
        self.note_rounding(initial_values(Model(_initial=initial)))
        return Model(
            name,
            tuple(self.species.values()),
            tuple([channel.reaction for channel in channels]),
            tuple(self.kinds),
            tuple(self.notes),
            _initial=initial,
            _rules=self.rules,
            _channels=channels,
        )

    def read(self, block: str, reader: Callable[..., T]) -> list[T]:
        """Pass the fields of each line to `reader`, and tell which line it refuses."""
        form, example = _FORMS[block]
        results = []
        line: Line
        for line in self.blocks[block]:
            fields = form.fullmatch(line[1])
            if fields is None:
                raise line_error(line, f"Write a line of {block} like this: {example}.")
            try:
                results.append(reader(*fields.groups("")))
            except UsageError as error:
                raise line_error(line, str(error)) from None
        return results

    def declare(self, name: str, block: str) -> None:
        if name in self.kinds:
            raise UsageError(f"'{name}' is among the {self.kinds[name]} already. Rename one of the two.")
        self.kinds[name] = block

    def free_prefix(self, usual: str, block: str) -> str:
        prefix = usual
        numbers = {line[1].split(None, 1)[0] for line in self.blocks[block]}
        while any(name.startswith(prefix) and name[len(prefix) :] in numbers for name in self.kinds):
            prefix = "_" + prefix
        if prefix != usual:
            text = f"The {block} are {prefix}1, {prefix}2, ..., since the file uses names like {usual}1."
            self.notes.append(Note(text, f"ids of {block}"))
        return prefix

    def read_species(self, index: str, pattern: str, amount: str) -> tuple[str, Expr]:
        if index in self.species:
            raise UsageError(f"There is a species {index} already. Number each once.")
        name = self.species[index] = self.species_prefix + index
        pattern, is_fixed = _FIXED.subn(r"\1", pattern)
        if is_fixed:
            self.fixed.add(name)
        if "(" in pattern:  # which keeps it apart from every other id
            self.rules.setdefault(pattern, symbol(name))
        return name, self.formulas.constant(amount)

    def members(self, indices: Iterable[str]) -> list[str]:
        try:
            return [self.species[index] for index in indices]
        except KeyError as error:
            raise UsageError(
                f"There is no species {error}. Use the numbers of the {len(self.species):,} in the species "
                "block, joined by commas alone."
            ) from None

    def read_group(self, name: str, text: str) -> tuple[str, Expr]:
        terms = []
        for term in text.split(",") if text else ():
            weight, times, index = term.rpartition("*")
            amount = symbol(*self.members([index.strip()]))
            terms.append(_weight(weight) * amount if times else amount)
        return name, expr.chain("add", terms, expr.ZERO)

    def read_reaction(self, index: str, left: str, right: str, rate: str) -> Channel:
        name = self.reaction_prefix + index
        if name in self.rules:
            raise UsageError(f"There is a reaction {index} already. Number each once.")
        reactants = [] if left == "0" else self.members(left.split(","))
        products = [] if right == "0" else self.members(right.split(","))
        if rate not in self.laws:
            self.laws[rate] = self.formulas.rate_law(rate)
        law = self.rules[name] = self.laws[rate](reactants)
        net = net_changes(tally(reactants), tally(products))
        changes = tuple([self.steps.setdefault(step, step) for step in net if step[0] not in self.fixed])
        if " " in rate or "\t" in rate:
            self.note_floor(name, law, changes)
        return Channel(name, law, changes)

    def note_floor(self, reaction: str, law: Expr, changes: Iterable[tuple[str, int]]) -> None:
        read = expr.symbols(law)
        if unread := [name for name, step in changes if step < 0 and name not in read]:
            text = f"Reaction '{reaction}' stops when {listing(unread)} runs out; its law does not vanish."
            self.notes.append(Note(text, "floor"))

    def note_rounding(self, amounts: dict[str, float]) -> None:
        counted = {name for name, _ in self.steps}
        for name in self.species.values():
            amount = amounts[name]
            count = starting_count(name, amount)
            if name in counted and not math.isclose(count, amount, rel_tol=1e-12):
                text = f"Species '{name}' starts at {amount:.10g}, which is rounded to {count:.0f} molecules."
                self.notes.append(Note(text, "rounding"))

    def note_folded_volumes(self, text: str, parameters: set[str]) -> None:
        conversions = " ".join(set(_FOLDED_VOLUME.findall(text)))
        if folded := sorted(parameters.intersection(re.findall(r"\b[A-Za-z_]\w*", conversions))):
            text = (
                f"BioNetGen wrote the values of {listing(folded)} into the rates as numbers, so setting them "
                "does not change those rates. Generate the network again to change a volume."
            )
            self.notes.append(Note(text, "folded volumes"))


def _weight(text: str) -> float:
    try:
        if math.isfinite(weight := float(text)):
            return weight
    except ValueError:
        pass
    raise UsageError(f"The weight '{text}' is not a number. Write a term as 3 or 2*3.")
