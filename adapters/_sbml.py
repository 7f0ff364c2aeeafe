"""Builds the internal form from a flat SBML model of Level 2 or 3."""

import dataclasses
import math
from xml.etree.ElementTree import Element

from sbml_ssa._errors import ModelError, listing
from sbml_ssa._form.expr import NAN, ONE, ZERO, Expr, chain, number, symbol, symbols
from sbml_ssa._form.model import Event, Model, Note, evaluation_order
from sbml_ssa.adapters._channels import Reaction, channels_of
from sbml_ssa.adapters._facts import Facts
from sbml_ssa.adapters._mathml import MathReader
from sbml_ssa.adapters._notes import equality_notes, rounding_notes, without_residues
from sbml_ssa.adapters._options import Options
from sbml_ssa.adapters._sbml_events import read_event
from sbml_ssa.adapters._sbml_reactions import Stoichiometry, WrittenReaction, read_reaction
from sbml_ssa.adapters._sbml_structure import check_structure
from sbml_ssa.adapters._sbml_symbols import Symbols, over, times
from sbml_ssa.adapters._units import SubstanceUnits
from sbml_ssa.adapters._xml import listed, real, required


def build_model(element: Element, level: int, name: str, options: Options) -> Model:
    check_structure(element)
    builder = _Builder(element, level, options)
    try:
        return builder.build(name)
    finally:
        del builder.formulas  # it refers back to the builder, which would keep the XML in memory


class _Builder:
    def __init__(self, element: Element, level: int, options: Options) -> None:
        self.element, self.options = element, options
        self.notes: list[Note] = []
        self.units = SubstanceUnits(element, level)
        setters = [
            *listed(element, "listOfRules"),
            *listed(element, "listOfInitialAssignments"),
            *element.iterfind("listOfEvents/event/listOfEventAssignments/eventAssignment"),
        ]
        targets = {each.get("variable") or each.get("symbol", "") for each in setters}
        self.symbols = Symbols(element, self.units, options.scale, targets)
        functions = listed(element, "listOfFunctionDefinitions")
        self.formulas = MathReader(functions, self.symbols.scope, self._rate_of)
        self.initial: dict[str, Expr] = {}
        self.rules: dict[str, Expr] = {}
        self.rate_rules: dict[str, Expr] = {}
        self.events: list[Event] = []
        self.valueless: list[str] = []
        self.rates_read: dict[str, None] = {}  # the arguments of rateOf, in order
        self.meanings: dict[Expr, str] = {}
        # A reaction's rule is in firings, and how many make a unit of its law is known only at the end.
        for reaction in self.symbols.reactions:
            self.symbols.scope[reaction] = symbol(_law_id(reaction))

    def build(self, name: str) -> Model:
        written_rates = self._read_rules()
        local_values: dict[str, float | None] = {}
        written = [
            read_reaction(each, element, self.symbols, self.formulas, local_values)
            for each, element in self.symbols.reactions.items()
        ]
        for position, element in enumerate(listed(self.element, "listOfEvents"), 1):
            self.events.append(read_event(element, position, self.symbols, self.formulas))
        self._read_initial_values(local_values)
        self._set_rate_rules(written_rates)
        self._define_rates_read(written_rates, written)
        self._check_definitions(written)
        reactions = self._resolve(written)

        counted = {species for reaction in reactions for species, _ in reaction.changes}
        self._check_counted(counted, reactions)
        facts = self._facts(counted)
        self._note_units()
        self.notes += rounding_notes(facts) + equality_notes(facts)
        initial = self.initial | without_residues(facts, self.notes)
        channels = [c for each in reactions for c in channels_of(each, facts, self.options, self.notes)]
        self._note_unchecked()
        for function, meaning in self.formulas.stand_ins.items():
            text = (
                f"Function '{function}' is read as {meaning}(), as its annotation says, not by its formula."
            )
            self.notes.append(Note(text, "annotation"))
        sizes = {n: times(species.size, species.scale) for n, species in self.symbols.species.items()}
        unread = {name: ONE for name in self.symbols.compartments if self.symbols.scope[name] is ONE}
        return dataclasses.replace(
            facts.model,
            name=self.element.get("id") or self.element.get("name") or name,
            reactions=tuple(self.symbols.reactions),
            parameters=tuple(self.symbols.parameters),
            notes=tuple(self.notes),
            _molecules_per_concentration={n: size for n, size in sizes.items() if size is not ONE},
            _channels=tuple(channels),
            _initial=initial,
            _rules=self.rules | unread | {reaction.id: reaction.law for reaction in reactions},
        )

    def _facts(self, counted: set[str]) -> Facts:
        draft = Model(
            species=tuple(self.symbols.species),
            _initial=self.initial,
            _rules=self.rules,
            _rate_rules=self.rate_rules,
            _events=tuple(self.events),
        )
        return Facts(draft, counted)

    def _read_rules(self) -> dict[str, Expr]:
        """Stores the assignment rules, and returns the rate rules in the file's own units."""
        rates: dict[str, Expr] = {}
        for rule in listed(self.element, "listOfRules"):
            if rule.tag not in ("assignmentRule", "rateRule"):
                self._refuse_algebraic(rule)
                continue
            target = required(rule, "variable")
            self.symbols.check_target(target, "A rule")
            if target in self.rules or target in rates:
                raise ModelError(f"Two rules set '{target}'. Remove one of them.")
            formula = self.formulas.read(rule, f"The rule for '{target}'")
            if formula is not None and rule.tag == "rateRule":
                rates[target] = formula
            elif formula is not None:
                self.rules[target] = times(formula, self.symbols.unit(target))
        return rates

    def _refuse_algebraic(self, rule: Element) -> None:
        if len(rule.findall("math/*")):
            read = dict.fromkeys((each.text or "").strip() for each in rule.iter("ci"))
            label = f" '{rule.get('id')}'" if rule.get("id") else ""
            raise ModelError(
                f"The algebraic rule{label} on {listing(read) or 'no variable'} cannot be simulated. "
                "Solve it for one variable and write that as an assignment rule."
            )

    def _read_initial_values(self, local_values: dict[str, float | None]) -> None:
        assigned: dict[str, Expr] = {}
        for assignment in listed(self.element, "listOfInitialAssignments"):
            target = required(assignment, "symbol")
            self.symbols.check_target(target, "An initial assignment")
            formula = self.formulas.read(assignment, f"The initial assignment to '{target}'", may_draw=True)
            if formula is not None:
                if target in assigned or target in self.rules:
                    raise ModelError(f"'{target}' has an initial assignment and another formula. Remove one.")
                assigned[target] = times(formula, self.symbols.unit(target))

        known = self.symbols
        for name in (*known.species, *known.compartments, *known.parameters, *known.references):
            if name not in self.rules and known.scope[name] is not ONE:
                self.initial[name] = assigned.get(name) or self._declared_value(name)
        for name, value in local_values.items():
            self.initial[name] = self._parameter_value(name, value)

    def _declared_value(self, name: str) -> Expr:
        if name in self.symbols.parameters:
            return self._parameter_value(name, real(self.symbols.parameters[name], "value"))
        if name in self.symbols.references:
            value = real(self.symbols.references[name], "stoichiometry")
            return ONE if value is None else number(value)
        if name in self.symbols.compartments:
            compartment = self.symbols.compartments[name]
            size = real(compartment, "size")
            if size is None and real(compartment, "spatialDimensions") != 0:
                self.notes.append(Note(f"Compartment '{name}' has no size, so it is given 1.", "default"))
            return ONE if size is None else number(size)
        species = self.symbols.species[name]
        amount, concentration = (real(species.element, a) for a in ("initialAmount", "initialConcentration"))
        if amount is not None and concentration is not None:
            raise ModelError(f"Species '{name}' has both an initial amount and a concentration. Remove one.")
        if concentration is not None:
            return times(number(concentration * species.scale.value), species.size)
        if amount is None:
            self.notes.append(Note(f"Species '{name}' has no initial value, so it starts at 0.", "default"))
        return number((amount or 0) * species.scale.value)

    def _parameter_value(self, name: str, value: float | None) -> Expr:
        if value is None:
            self.valueless.append(name)
        return NAN if value is None else number(value)

    def _set_rate_rules(self, written_rates: dict[str, Expr]) -> None:
        for name, rate in written_rates.items():
            species = self.symbols.species.get(name)
            self.rate_rules[name] = times(rate, self.symbols.unit(name))
            if species is None or not species.is_concentration or species.size is ONE:
                continue
            if species.size.value in written_rates:
                self.rate_rules[name] += symbol(name) / species.size * written_rates[species.size.value]
            elif species.size.value in self.rules:
                self._store_concentration(name, rate)

    def _store_concentration(self, name: str, rate: Expr) -> None:
        """The rule that sets the compartment's size gives no derivative, so the amount has none either."""
        stored, species = f"{name}.concentration", self.symbols.species[name]
        del self.rate_rules[name]
        self.rate_rules[stored] = rate
        self.initial[stored] = self.initial.pop(name) / species.unit
        self.rules[name] = symbol(stored) * species.unit
        for place, event in enumerate(self.events):
            assignments = tuple(
                (stored, over(value, species.scale)) if target == name else (target, value)
                for target, value in event.assignments
            )
            factors = tuple(pair for pair in event.factors if pair[0] != name)
            self.events[place] = dataclasses.replace(event, assignments=assignments, factors=factors)

    def _rate_of(self, argument: Expr) -> Expr | None:
        self.meanings = self.meanings or {meaning: name for name, meaning in self.symbols.scope.items()}
        name = self.meanings.get(argument)
        if name is None:
            return ZERO if argument.op == "symbol" else None  # a local parameter
        self.rates_read[name] = None
        return symbol(f"rateOf({name})")

    def _define_rates_read(self, written_rates: dict[str, Expr], reactions: list[WrittenReaction]) -> None:
        for name in self.rates_read:
            self.rules[f"rateOf({name})"] = written_rates.get(name) or self._drift(
                name, written_rates, reactions
            )

    def _drift(self, name: str, written_rates: dict[str, Expr], reactions: list[WrittenReaction]) -> Expr:
        """The rate of change of something without a rate rule, in the file's own units."""
        species = self.symbols.species.get(name)
        size = species.size if species is not None and species.is_concentration else ONE
        if name in self.symbols.reactions or name in self.rules or size.value in self.rules:
            raise ModelError(f"rateOf({name}) is the derivative of a rule or law. Write that derivative out.")
        if species is None:
            return ZERO
        terms = [
            times(amount, reaction.law) * sign
            for reaction in reactions
            for changed, sign, amount in reaction.terms
            if changed == name and not species.is_fixed
        ]
        drift = chain("add", terms, ZERO)
        if terms:
            text = f"rateOf({name}) is read as the expected rate of change, since a count moves in jumps."
            self.notes.append(Note(text, "rate-of"))
            if factor := species.element.get("conversionFactor") or self.element.get("conversionFactor"):
                drift *= self.symbols.scope.get(factor, NAN)
        if size.value in written_rates:
            drift -= self.symbols.scope[name] * written_rates[size.value]
        return over(drift, size)

    def _check_definitions(self, reactions: list[WrittenReaction]) -> None:
        """Defines the laws that formulas read; refuses circles, and parameters that are read but not set."""
        formulas = [*self.rules.values(), *self.initial.values(), *self.rate_rules.values()]
        for event in self.events:
            formulas += [event.trigger, event.delay or ZERO, event.priority or ZERO]
            formulas += [value for _, value in event.assignments]
            for target, _ in event.assignments:
                if target in self.rules:
                    raise ModelError(
                        f"Event '{event.id}' and a rule both set '{target}'. Remove one of them."
                    )
        read = {(each.text or "").strip() for each in self.element.iter("ci")}
        for reaction in reactions:
            if reaction.id in read:
                self.rules[_law_id(reaction.id)] = reaction.law
        if self.valueless:
            used = set(symbols(*formulas, *(reaction.law for reaction in reactions)))
            if missing := [f"'{name}'" for name in self.valueless if name in used]:
                raise ModelError(f"No value is given for {listing(missing)}. Give every parameter a value.")
        definitions = {n: e for n, e in (self.rules | self.initial).items() if e.op != "number"}
        evaluation_order(definitions, list(definitions))

    def _resolve(self, written: list[WrittenReaction]) -> list[Reaction]:
        species = self.symbols.species
        facts = self._facts({n for each in written for n, _, _ in each.terms if not species[n].is_fixed})
        stoichiometry = Stoichiometry(self.element, self.symbols, facts, self.options.scale)
        reactions = [stoichiometry.resolve(each, self.notes) for each in written]
        # Changes are whole numbers from here on, so setting what they came from must fail, not do nothing.
        definitions = self.rules | self.initial
        for name in evaluation_order(definitions, symbols(*stoichiometry.relied_on)):
            if name in self.initial and facts.is_constant(symbol(name)):
                del self.initial[name]
                self.rules[name] = number(facts.start(symbol(name)))
        return reactions

    def _check_counted(self, counted: set[str], reactions: list[Reaction]) -> None:
        for name in self.symbols.species:
            if name in counted and (name in self.rules or name in self.rate_rules):
                culprit = next(each.id for each in reactions if name in dict(each.changes))
                raise ModelError(
                    f"Both a rule and reaction '{culprit}' change species '{name}'. "
                    "Make it a boundary species, or remove the rule."
                )

    def _note_units(self) -> None:
        if self.options.scale != 1 or not self.symbols.reactions:
            return
        for unit in dict.fromkeys(
            self.units.declared(each.element) for each in self.symbols.species.values()
        ):
            if unit and not math.isclose(self.units.molecules(unit), 1):
                text = (
                    f"Amounts are declared in the unit '{unit}' but are read as numbers of molecules. "
                    "To convert them, set scale to 'units' or to the molecules in one unit."
                )
                self.notes.append(Note(text, "units"))

    def _note_unchecked(self) -> None:
        if self.element.find("{*}listOfObjectives") is not None:
            text = "The flux bounds and objectives of the fbc package have no part in a run."
            self.notes.append(Note(text, "constraint"))
        for position, constraint in enumerate(listed(self.element, "listOfConstraints"), 1):
            read = listing(dict.fromkeys((each.text or "").strip() for each in constraint.iter("ci")))
            text = (
                f"Constraint {constraint.get('id', position)} (on {read or 'time'}) is not checked in a run."
            )
            self.notes.append(Note(text, "constraint"))


def _law_id(reaction: str) -> str:
    return f"law({reaction})"
