"""The models of a SED-ML document, with their changes made, and what a target in one of them means."""

import copy
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from sbml_ssa._errors import ModelError
from sbml_ssa._form.evaluate import evaluate
from sbml_ssa._form.expr import ONE, Expr, number, symbol, symbols
from sbml_ssa._form.initial import settable
from sbml_ssa._form.model import Model, evaluation_order
from sbml_ssa.adapters._documents import flat_sbml, read_sbml
from sbml_ssa.adapters._options import Options
from sbml_ssa.adapters._sedml_document import Document, Tell, deeper
from sbml_ssa.adapters._sedml_math import Calculation
from sbml_ssa.adapters._sedml_targets import Target, find, find_all
from sbml_ssa.adapters._sources import Source
from sbml_ssa.adapters._xml import describe, drop_namespaces, flag, listed, parse_xml, real, required

TIME_SYMBOLS = ("urn:sedml:symbol:time", "KISAO:0000832")
_AMOUNT, _CONCENTRATION, _PARTICLES = "initialAmount", "initialConcentration", "particles"
_SYMBOLS = {"KISAO:0000836": _AMOUNT, "KISAO:0000837": _PARTICLES, "KISAO:0000838": _CONCENTRATION}
_VALUE_ATTRIBUTES = {
    "species": (_AMOUNT, _CONCENTRATION),
    "compartment": ("size",),
    "parameter": ("value",),
    "localParameter": ("value",),
    "speciesReference": ("stoichiometry",),
}


@dataclass(frozen=True)
class Quantity:
    """What `select` and `values` call `key`, in units of `unit`."""

    key: str
    unit: float = 1.0


class EditedModel:
    def __init__(self, name: str, text: str, options: Options) -> None:
        self.name, self.text, self._options = name, text, options
        self.root = parse_xml(text)
        drop_namespaces(self.root)

    @cached_property
    def model(self) -> Model:
        try:
            return read_sbml(Source(self.text, self.name), self._options)
        except ModelError as error:
            raise ModelError(f"Cannot load the model '{self.name}'. {error}") from None

    def quantity(self, pointer: Element) -> Quantity:
        """The meaning of the `target` and `symbol` of a variable or a change."""
        target = _target_of(self.root, pointer)
        element, measure = target.element, _measure(target, pointer)
        name = required(element, "id")
        if element.tag == "species":
            if measure != _AMOUNT:
                return Quantity(f"[{name}]" if measure == _CONCENTRATION else name)
            per_concentration = self.model._molecules_per_concentration.get(name, ONE)
            return Quantity(name, float(evaluate(per_concentration, defaultdict(lambda: 1.0))))
        reactions = [each for each in target.lineage if each.tag == "reaction"]
        if reactions and element.tag in ("parameter", "localParameter"):
            name = f"{required(reactions[0], 'id')}.{name}"
        if name not in self.model._initial and name not in self.model._rules:
            raise ModelError(
                f"{describe(element)} has no value that can be read or set. Choose another target."
            )
        return Quantity(name)

    def value(
        self, quantity: Quantity, state: Mapping[str, Expr], values: Mapping[str, float], time: float
    ) -> float:
        """The quantity where the stored variables are `state`, and then `values` are set."""
        definitions = {**self.model._rules, **state}
        for key, value in values.items():
            name, factor = settable(self.model, key)
            definitions[name] = number(value) * factor
        name = quantity.key.strip("[]")
        formula = symbol(name)
        if name != quantity.key:
            formula /= self.model._molecules_per_concentration.get(name, ONE)
        known: dict[str, float] = {}
        for each in evaluation_order(definitions, symbols(formula)):
            known[each] = evaluate(definitions[each], known, time)
        return float(evaluate(formula, known, time)) / quantity.unit


def _target_of(root: Element, pointer: Element) -> Target:
    if "target" not in pointer.attrib and "symbol" in pointer.attrib:
        raise _bad_symbol(pointer)
    return find(root, required(pointer, "target"))


def _measure(target: Target, pointer: Element) -> str | None:
    """The attribute that holds the value meant. A bare species means what it does in the model's formulas."""
    element = target.element
    choices = _VALUE_ATTRIBUTES.get(element.tag, ())
    if target.attribute not in (None, *choices):
        raise ModelError(
            f"{describe(element)} has no value in '{target.attribute}'. End the target at the element."
        )
    if "symbol" in pointer.attrib:
        if element.tag != "species" or pointer.attrib["symbol"] not in _SYMBOLS:
            raise _bad_symbol(pointer)
        return _SYMBOLS[pointer.attrib["symbol"]]
    if target.attribute or element.tag != "species":
        return target.attribute or next(iter(choices), None)
    is_point = any(
        each.get("id") == element.get("compartment") and real(each, "spatialDimensions") == 0
        for each in target.lineage[1].iterfind("model/listOfCompartments/compartment")
    )
    return _AMOUNT if is_point or flag(element, "hasOnlySubstanceUnits", False) else _CONCENTRATION


def _bad_symbol(pointer: Element) -> ModelError:
    return ModelError(
        f"{describe(pointer)} has the symbol '{pointer.get('symbol')}', which is not supported there. "
        "Time can be read; the amount, particle number and concentration of a species can be read and set."
    )


class Models:
    def __init__(self, document: Document, options: Options, tell: Tell) -> None:
        self._document, self._options, self._tell = document, options, tell
        self._done: dict[str, EditedModel] = {}

    def get(self, name: str, within: tuple[str, ...] = ()) -> EditedModel:
        if name not in self._done:
            within = deeper(within, name, "model")
            element = self._document.get("model", name)
            try:
                self._done[name] = self._build(element, within)
            except ModelError as error:
                raise ModelError(f"In the model '{name}': {error}") from None
        return self._done[name]

    def _build(self, element: Element, within: tuple[str, ...]) -> EditedModel:
        name, source = within[-1], required(element, "source")
        language = element.get("language", "urn:sedml:language:sbml")
        if not language.lower().startswith("urn:sedml:language:sbml"):
            raise ModelError(f"Its language is '{language}'. Export it as SBML.")
        parent = source.removeprefix("#")
        if source[0] == "#" or (parent != name and parent in self._document.elements["model"]):
            text = self.get(parent, within).text
        else:
            text = flat_sbml(self._document.neighbour(source))
        edited = EditedModel(name, text, self._options)
        changes = listed(element, "listOfChanges")
        for change in changes:
            if change.tag.endswith("XML"):
                _edit(edited.root, change)
            elif change.tag == "changeAttribute":
                self._assign(edited.root, change, change.get("newValue", "") or required(change, "newValue"))
            else:
                self._assign(edited.root, change, repr(self._compute(change, edited, within)))
        return self._as_it_stands(edited) if changes else edited

    def _as_it_stands(self, edited: EditedModel) -> EditedModel:
        try:
            return EditedModel(edited.name, ElementTree.tostring(edited.root, "unicode"), self._options)
        except RecursionError:
            raise ModelError("Its XML is nested too deep to be changed. Change the file itself.") from None

    def _compute(self, change: Element, edited: EditedModel, within: tuple[str, ...]) -> float:
        calculation, values = Calculation(change), {}
        for name, variable in calculation.variables.items():
            home = variable.get("modelReference", edited.name)
            read = self._as_it_stands(edited) if home == edited.name else self.get(home, within)
            target = _target_of(read.root, variable)
            written = real(target.element, target.attribute) if target.attribute else None
            if written is None:
                written = read.value(read.quantity(variable), read.model._initial, {}, 0.0)
            values[name] = written
        return float(calculation(values))

    def _assign(self, root: Element, change: Element, text: str) -> None:
        target = _target_of(root, change)
        element, value_attributes = target.element, _VALUE_ATTRIBUTES.get(target.element.tag, ())
        if target.attribute in element.attrib and target.attribute not in value_attributes:
            element.set(str(target.attribute), text)
            return
        attribute = _measure(target, change)
        if attribute is None or attribute == _PARTICLES:
            raise ModelError(
                f"{describe(element)} has no such value to change. Target one of its attributes."
            )
        for each in value_attributes:  # a species has an amount or a concentration, never both
            element.attrib.pop(each, None)
        element.set(attribute, text)
        assigned = [each.get("symbol") for each in root.iter("initialAssignment")]
        assigned += [each.get("variable") for each in root.iter("assignmentRule")]
        if element.get("id", "") in assigned and all(each.tag != "reaction" for each in target.lineage):
            self._tell(
                f"{describe(element)} is changed, but an initial assignment or a rule overrides its value. "
                "The change has no effect unless a removeXML takes that away."
            )


def _edit(root: Element, change: Element) -> None:
    new = change.findall("newXML/*")
    if not new and change.tag != "removeXML":
        raise ModelError(f"{describe(change)} has no elements in a <newXML>. Give it some.")
    for target in find_all(root, required(change, "target")):
        parent, element = target.lineage[-2:]
        if target.attribute in element.attrib and change.tag == "removeXML":
            del element.attrib[str(target.attribute)]
        elif target.attribute or element is root:
            raise ModelError(f'{describe(change)} cannot act on "{change.get("target")}". Target an element.')
        elif change.tag == "addXML":
            element.extend(copy.deepcopy(new))
        else:
            place = list(parent).index(element)
            parent[place : place + 1] = copy.deepcopy(new)
