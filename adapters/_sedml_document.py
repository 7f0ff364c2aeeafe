"""Opens SED-ML documents, finds their elements by id, and refuses whatever in them is not understood."""

import re
from collections.abc import Callable
from pathlib import Path
from xml.etree.ElementTree import Element

from sbml_ssa._errors import ModelError, listing, suggestion
from sbml_ssa.adapters._archives import Archive
from sbml_ssa.adapters._sources import Source, open_path, read_limited, unpacked
from sbml_ssa.adapters._xml import check_nesting, describe, drop_namespaces, local_name, parse_xml, required

Tell = Callable[[str], None]  # passes a note on to the user

_NAMESPACE = re.compile(r"\{http://(www\.)?sed-ml\.org/[^}]*\}")
_LISTS = {
    "listOfModels": "model",
    "listOfSimulations": "simulation",
    "listOfTasks": "task",
    "listOfDataGenerators": "data generator",
    "listOfOutputs": "output",
    "listOfDataDescriptions": "data description",
    "listOfStyles": "style",
}
_CALCULATION = "math listOfVariables listOfParameters"
# For each element that is executed: its attributes, and its children.
_UNDERSTOOD = {
    "model": ("language source", "listOfChanges"),
    "changeAttribute": ("target newValue", ""),
    "computeChange": ("target symbol", _CALCULATION),
    "addXML": ("target", "newXML"),
    "changeXML": ("target", "newXML"),
    "removeXML": ("target", ""),
    "uniformTimeCourse": (
        "initialTime outputStartTime outputEndTime numberOfPoints numberOfSteps",
        "algorithm",
    ),
    "oneStep": ("step", "algorithm"),
    "algorithm": ("kisaoID", "listOfAlgorithmParameters"),
    "algorithmParameter": ("kisaoID value", ""),
    "task": ("modelReference simulationReference", ""),
    "repeatedTask": ("range resetModel concatenate", "listOfRanges listOfChanges listOfSubTasks"),
    "subTask": ("task order", "listOfChanges"),
    "setValue": ("target symbol modelReference range", _CALCULATION),
    "uniformRange": ("start end numberOfPoints numberOfSteps type", ""),
    "vectorRange": ("", "value"),
    "functionalRange": ("range", _CALCULATION),
    "dataGenerator": ("", _CALCULATION),
    "variable": ("target symbol taskReference modelReference term dimensionTerm", "listOfAppliedDimensions"),
    "appliedDimension": ("target", ""),
    "parameter": ("value", ""),
    "report": ("", "listOfDataSets"),
    "dataSet": ("label dataReference", ""),
}
_MEMBERS = {
    "model/listOfChanges": "changeAttribute computeChange addXML changeXML removeXML",
    "listOfChanges": "setValue",
    "listOfRanges": "uniformRange vectorRange functionalRange",
    "listOfSubTasks": "subTask",
    "listOfVariables": "variable",
    "listOfAppliedDimensions": "appliedDimension",
    "listOfParameters": "parameter",
    "listOfAlgorithmParameters": "algorithmParameter",
    "listOfDataSets": "dataSet",
}
_RUN = {
    "model": "model",
    "simulation": "uniformTimeCourse oneStep",
    "task": "task repeatedTask",
    "data generator": "dataGenerator",
}
_DEEPEST_REFERENCE = 50


class Document:
    def __init__(self, source: Source, name: str) -> None:
        self.name, self.neighbour = name, source.neighbour
        self.root = _parse(source.text)
        self.elements: dict[str, dict[str, Element]] = {kind: {} for kind in _LISTS.values()}
        self._asked: set[Element] = set()
        for members in children(self.root):
            if members.tag == "listOfAlgorithmParameters":
                _check_members(members, _MEMBERS[members.tag], self.root)
                continue
            if members.tag not in _LISTS:
                raise _not_run(members, self.root)
            known = self.elements[_LISTS[members.tag]]
            for each in children(members):
                if known.setdefault(required(each, "id"), each) is not each:
                    raise ModelError(f"{describe(each)} is defined twice. Rename one of them.")

    def get(self, kind: str, name: str) -> Element:
        """The element, with all in it known to be understood."""
        element = self.elements[kind].get(name)
        if element is None:
            raise ModelError(f"There is no {kind} '{name}'. {suggestion(name, self.elements[kind])}")
        self._asked.add(element)
        if element.tag not in _RUN[kind].split():
            raise ModelError(f"{describe(element)} is not run: only time courses are. Use another tool.")
        check(element)
        return element

    def unused(self) -> list[str]:
        return [
            f"{local_name(element.tag)} '{name}'"
            for kind, elements in self.elements.items()
            for name, element in elements.items()
            if kind != "output" and element not in self._asked
        ]


def open_documents(path: Path, tell: Tell) -> list[Document]:
    """The file itself, or the master documents of an archive, or all of them if none is master."""
    try:
        data = _zip_data(path)
        if data is None:
            return [Document(open_path(path), path.name)]
        archive = Archive(data)
        entries = {name: master for name, kind, master in archive.manifest() if re.search("sed-?ml", kind)}
        found = list(dict.fromkeys([*entries, *(n for n in archive.names if _is_sedml(archive, n))]))
        names = [name for name in found if entries.get(name)] or found
        if not names:
            raise ModelError(f"It holds no SED-ML, only {listing(archive.names)}. Use 'sbml-ssa simulate'.")
        for name in found:
            if name not in names:
                tell(f"'{name}' is not run, as the manifest marks another document as master.")
        return [Document(archive.open(name), name) for name in names]
    except ModelError as error:
        raise ModelError(f"Cannot run '{path}'. {error}") from None


def _zip_data(path: Path) -> bytes | None:
    if not path.is_file():
        return None
    try:
        with path.open("rb") as file:
            data = unpacked(read_limited(file))
    except OSError:
        return None  # open_path explains it
    return data if data.startswith(b"PK\x03\x04") else None


def _is_sedml(archive: Archive, name: str) -> bool:
    if name.lower().endswith(".xml"):
        return re.search(r"<(\w+:)?sedML[\s>]", archive.open(name).text) is not None
    return name.lower().endswith(".sedml")


def _parse(text: str) -> Element:
    root = parse_xml(text) if text.lstrip().startswith("<") else None
    if root is None or local_name(root.tag) != "sedML":
        raise ModelError("It is not SED-ML. To simulate a model, use 'sbml-ssa simulate'.")
    level, version = root.get("level"), root.get("version")
    if level != "1" or version not in ("1", "2", "3", "4"):
        raise ModelError(f"It is Level {level} Version {version}. Export it as Level 1, Version 1 to 4.")
    check_nesting(root)
    drop_namespaces(root)
    for element in root.iter():
        element.tag = _NAMESPACE.sub("", element.tag)
    return root


def children(element: Element) -> list[Element]:
    return [child for child in element if child.tag not in ("notes", "annotation")]


def check(element: Element) -> None:
    attributes, parts = _UNDERSTOOD[element.tag]
    for name, value in element.items():
        if name not in ("id", "name", "metaid", *attributes.split()):
            raise ModelError(
                f'{describe(element)} has {local_name(name)}="{value}", which is not supported. '
                "Remove it, or use another tool."
            )
    for child in children(element):
        if child.tag not in parts.split():
            raise _not_run(child, element)
        if child.tag != "value" and len(element.findall(child.tag)) > 1:
            raise ModelError(f"{describe(element)} has more than one <{child.tag}>. Keep one.")
        if child.tag in _MEMBERS:
            _check_members(child, _MEMBERS.get(f"{element.tag}/{child.tag}", _MEMBERS[child.tag]), element)
        elif child.tag in _UNDERSTOOD:
            check(child)


def _check_members(members: Element, allowed: str, owner: Element) -> None:
    for member in children(members):
        if member.tag not in allowed.split():
            raise _not_run(member, owner)
        check(member)


def _not_run(part: Element, owner: Element) -> ModelError:
    return ModelError(
        f"{describe(owner)} has a <{local_name(part.tag)}>, which is not supported. "
        "Remove it, or use another tool."
    )


def deeper(within: tuple[str, ...], name: str, kind: str) -> tuple[str, ...]:
    """One more step along references, which must not lead in a circle."""
    if name in within:
        raise ModelError(
            f"The {kind} '{name}' refers to itself, through {listing(within)}. Break the circle."
        )
    if len(within) >= _DEEPEST_REFERENCE:
        raise ModelError(f"The {kind} '{name}' is nested more than {_DEEPEST_REFERENCE} deep. Merge some.")
    return (*within, name)
