"""A report as a table, as JSON and as JUnit XML."""

from __future__ import annotations

import dataclasses
import json
import textwrap
from typing import TYPE_CHECKING, Any
from xml.etree import ElementTree

import numpy as np

from sbml_ssa._version import __version__
from sbml_ssa.validation._outcome import Outcome, Status

if TYPE_CHECKING:
    from sbml_ssa.validation._report import Report

HEADINGS = (
    "case",
    "verdict",
    "p",
    "max Z",
    "max Y",
    "Z/Y out",
    "mean err",
    "sd err",
    "distance",
    "reference",
)
TEXT_COLUMNS = (0, 1, len(HEADINGS) - 1)

_MEASURES = ("z", "y", "scores", "mean_error", "sd_error", "distance")
_WIDTH = 110


def printable(text: str) -> str:
    """Text from a model, without the control characters that a terminal would obey and XML forbids."""
    return "".join(each if each.isprintable() else " " if each.isspace() else "\ufffd" for each in text)


def cells(outcome: Outcome) -> list[str]:
    """One row under HEADINGS."""

    def shown(value: float, form: str) -> str:
        return "-" if np.isnan(value) else format(value, form if abs(value) < 1e4 else ".0e")

    distance = f"{outcome.distance:.3f}/{outcome.self_distance:.3f}"
    return [
        printable(outcome.case),
        outcome.status.upper() if outcome.status == Status.FAILED else outcome.status,
        shown(outcome.p_value, ".2g"),
        shown(outcome.z, ".1f"),
        shown(outcome.y, ".1f"),
        f"{outcome.z_outside}/{outcome.y_outside}" if outcome.scores else "-",
        shown(outcome.mean_error, ".3f"),
        shown(outcome.sd_error, ".1%"),
        "-" if np.isnan(outcome.distance) else distance,
        printable(outcome.reference) or "-",
    ]


def as_text(report: Report) -> str:
    lines = []
    for method, outcomes in report._by_method().items():
        rows = [list(HEADINGS), *map(cells, outcomes)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines.append(printable(f"{method} on {report.subject}"))
        for row, outcome in zip(rows, [None, *outcomes], strict=True):
            aligned = [
                c.ljust(widths[i]) if i in TEXT_COLUMNS else c.rjust(widths[i]) for i, c in enumerate(row)
            ]
            lines.append("  ".join(aligned).rstrip())
            if outcome and outcome.message:
                said = printable(" ".join([outcome.message, *outcome.notes[-2:]]))
                lines += textwrap.wrap(said, _WIDTH, initial_indent="    ", subsequent_indent="    ")
        lines.append("")
    return "\n".join([*lines, *textwrap.wrap(" ".join(report._terms()), _WIDTH), report._verdict(), ""])


def as_json(report: Report) -> str:
    summary = ("subject", "passed", "exit_status", "p_value", "runs", "seed", "false_alarm_rate")
    document = {"version": __version__} | {name: _plain(getattr(report, name)) for name in summary}
    document["outcomes"] = _plain(
        [_fields(o) | {m: getattr(o, m) for m in _MEASURES} for o in report.outcomes]
    )
    return json.dumps(document, allow_nan=False) + "\n"


def _fields(record: Any) -> dict[str, Any]:
    return {each.name: getattr(record, each.name) for each in dataclasses.fields(record)}


def _plain(value: Any) -> Any:
    """What JSON can hold. A number that is not finite becomes null."""
    if dataclasses.is_dataclass(value):
        return _plain(_fields(value))
    if hasattr(value, "_asdict"):
        return _plain(value._asdict())
    if isinstance(value, dict):
        return {name: _plain(each) for name, each in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(each) for each in value]
    return None if isinstance(value, float) and not np.isfinite(value) else value


def as_junit(report: Report) -> str:
    root = ElementTree.Element("testsuites", name="sbml-ssa validate")
    for method, outcomes in report._by_method().items():
        suite = ElementTree.SubElement(root, "testsuite", name=printable(method))
        properties = ElementTree.SubElement(suite, "properties")
        for name in ("subject", "runs", "seed", "false_alarm_rate"):
            ElementTree.SubElement(
                properties, "property", name=name, value=printable(str(getattr(report, name)))
            )
        suite.extend([_test_case(each, report._is_missing(each)) for each in outcomes])
    for group in (root, *root):
        counted = {"tests": "testcase", "failures": "failure", "errors": "error", "skipped": "skipped"}
        group.attrib.update({name: str(len(list(group.iter(tag)))) for name, tag in counted.items()})
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{ElementTree.tostring(root, encoding="unicode")}\n'


def _test_case(outcome: Outcome, is_missing: bool) -> ElementTree.Element:
    names = {"name": printable(outcome.case), "classname": printable(outcome.method)}
    element = ElementTree.Element("testcase", names, time=f"{outcome.seconds:.3f}")
    if outcome.status != Status.PASSED:
        tag = "failure" if outcome.status == Status.FAILED else "error" if is_missing else "skipped"
        ElementTree.SubElement(element, tag, message=printable(f"{outcome.status}: {outcome.message}"))
    measures = [f"{heading}: {cell}" for heading, cell in zip(HEADINGS, cells(outcome), strict=True)]
    ElementTree.SubElement(element, "system-out").text = "\n".join(
        [*measures, *map(printable, outcome.notes)]
    )
    return element
