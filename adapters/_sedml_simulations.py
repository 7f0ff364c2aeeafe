"""The simulations of a SED-ML document: output times, and KiSAO terms as methods and their options."""

import dataclasses
import re
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from sbml_ssa._arguments import output_times
from sbml_ssa._errors import ModelError
from sbml_ssa._methods.base import Method
from sbml_ssa._methods.registry import resolve
from sbml_ssa._native.struct import Floats
from sbml_ssa.adapters._sedml_document import Tell
from sbml_ssa.adapters._sedml_math import finite, steps_of
from sbml_ssa.adapters._xml import describe, listed, required

METHODS_BY_TERM = {
    241: "auto",  # "Gillespie-like method"
    29: "direct",
    15: "first-reaction",
    27: "next-reaction",
    586: "next-reaction",
    329: "composition-rejection",
    610: "composition-rejection",
    331: "er-leap",
    39: "tau-leap",
    40: "tau-leap",
    330: "r-leap",
}
_SEED, _EPSILON = 488, 228
_ADAPTIVE_STEPS = (107, 656)
_STEP_CONTROLS = (*_ADAPTIVE_STEPS, 209, 211, 415, 467, 485)  # tolerances, and limits on steps


@dataclass(frozen=True, eq=False)
class Simulation:
    start: float | None  # None goes on from the model's time, from which `times` then count
    times: Floats
    method: Method
    seed: int | None


def read_simulation(element: Element, override: str | None, tell: Tell) -> Simulation:
    algorithm, place = element.find("algorithm"), describe(element)
    if algorithm is None and override is None:
        raise ModelError(f"{place} names no algorithm. Choose one with --method.")
    name = None if algorithm is None else METHODS_BY_TERM.get(_term(algorithm))
    asked = "no algorithm" if algorithm is None else _label(algorithm)
    if override is not None and override != name:
        tell(f"{place} asks for {asked}, and is run with the method {override}.")
    chosen = override or name
    if chosen is None:
        raise ModelError(
            f"{place} asks for {asked}, which is deterministic or otherwise not one of the methods here. "
            "To simulate it stochastically all the same, add --method auto."
        )
    method: Any = resolve(chosen)
    parameters = [] if algorithm is None else listed(algorithm, "listOfAlgorithmParameters")
    for parameter in parameters:
        term = _term(parameter)
        if term == _EPSILON and chosen in ("tau-leap", "r-leap"):
            method = dataclasses.replace(method, epsilon=finite(parameter, "value"))
        elif term != _SEED:
            _pass_over(parameter, place, override, tell)
    return Simulation(*_times(element), method, _seed(parameters))


def document_seed(root: Element, override: str | None, tell: Tell) -> int | None:
    parameters = listed(root, "listOfAlgorithmParameters")
    for parameter in parameters:
        if _term(parameter) != _SEED:
            _pass_over(parameter, "The document", override, tell)
    return _seed(parameters)


def _pass_over(parameter: Element, place: str, override: str | None, tell: Tell) -> None:
    term, value = _term(parameter), parameter.get("value", "").strip()
    if term in _ADAPTIVE_STEPS and value.lower() in ("false", "0"):
        return  # asks for the grid, which is what it gets
    if term not in _STEP_CONTROLS and override is None:
        raise ModelError(
            f"{place} sets {_label(parameter)}, which is not supported. Remove it, or choose a --method."
        )
    tell(f"{place} sets {_label(parameter)} to '{value}', which has no effect here.")


def _seed(parameters: list[Element]) -> int | None:
    texts = {required(each, "value") for each in parameters if _term(each) == _SEED}
    if len(texts) > 1 or not all(re.fullmatch(r"[0-9]{1,40}(\.0*)?", text) for text in texts):
        raise ModelError(f"The seed is {' and '.join(sorted(texts))}. Give one whole number, 0 or more.")
    return int(texts.pop().partition(".")[0]) if texts else None


def _term(element: Element) -> int:
    found = re.fullmatch(r"KISAO[:_](\d{7})", required(element, "kisaoID"), re.IGNORECASE)
    if found is None:
        raise ModelError(f"'{element.get('kisaoID')}' is no KiSAO id. Write it like KISAO:0000029.")
    return int(found[1])


def _label(element: Element) -> str:
    return required(element, "kisaoID") + (f" ({element.get('name')})" if element.get("name") else "")


def _times(element: Element) -> tuple[float | None, Floats]:
    if element.tag == "oneStep":
        if finite(element, "step") < 0:
            raise ModelError(f"{describe(element)} steps back in time. Give it a positive step.")
        return None, np.array([finite(element, "step")])
    start, first, end = (finite(element, n) for n in ("initialTime", "outputStartTime", "outputEndTime"))
    steps = steps_of(element)
    if not start <= first <= end or (steps == 0 and first < end):
        raise ModelError(
            f"{describe(element)} has impossible times. Keep initialTime <= outputStartTime <= "
            "outputEndTime, with at least one step."
        )
    return start, output_times(first, end, steps + 1, None)
