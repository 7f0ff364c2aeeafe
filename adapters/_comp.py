"""Flattens hierarchical models. The files that they name are opened here, never by libsbml."""

import os
import tempfile
from collections.abc import Callable
from xml.etree.ElementTree import Element

from sbml_ssa._errors import ModelError, suggestion
from sbml_ssa.adapters import _limits
from sbml_ssa.adapters._nesting import check_expansion
from sbml_ssa.adapters._sources import Source
from sbml_ssa.adapters._translator import translate
from sbml_ssa.adapters._xml import check_nesting, local_name, without_declaration


def flattened(source: Source, parse: Callable[[str], Element]) -> str:
    hierarchy = _Hierarchy(parse)
    hierarchy.add(source)
    check_expansion(hierarchy.parts, hierarchy.sizes)
    with tempfile.TemporaryDirectory() as folder:
        files = [
            (os.path.join(folder, file), without_declaration(text), named)
            for text, (file, named) in hierarchy.files.items()
        ]
        return translate("flatten", sum(map(len, hierarchy.files)), files=files)


class _Hierarchy:
    """The model's file and all that it needs, and which model is made of which."""

    def __init__(self, parse: Callable[[str], Element]) -> None:
        self._parse = parse
        self._labels: dict[str, dict[str, str]] = {}  # by text, then by model id; "" is the main model
        self.files: dict[str, tuple[str, dict[str, str]]] = {}  # by text: its new name, and its sources'
        self.parts: dict[str, list[str]] = {}
        self.sizes: dict[str, int] = {}

    def add(self, source: Source) -> dict[str, str]:
        if source.text in self._labels:
            return self._labels[source.text]
        position = len(self.files)
        if position >= _limits.MOST_FILES:
            raise ModelError(f"It is spread over more than {_limits.MOST_FILES} files. Flatten it first.")
        root = self._parse(source.text)
        check_nesting(root)
        models = [*root.findall("model"), *root.iterfind("{*}listOfModelDefinitions/{*}modelDefinition")]
        externals = root.findall("{*}listOfExternalModelDefinitions/{*}externalModelDefinition")
        suffix = f" (in file {position + 1}, {source.name})" if position else ""
        ids = [_attribute(each, "id") for each in (*models, *externals)]
        labels = self._labels[source.text] = {name: (name or "main") + suffix for name in ids}
        if len(labels) < len(ids):
            raise ModelError("Two of its models have the same id. Rename one of them.")
        if models:
            labels[""] = labels[ids[0]]
        named: dict[str, str] = {}
        self.files[source.text] = f"{position}.xml", named
        used = set()
        for model in models:
            references = [_attribute(s, "modelRef") for s in model.iterfind("{*}listOfSubmodels/{*}submodel")]
            label = labels[_attribute(model, "id")]
            self.parts[label] = [_label(labels, each) for each in references]
            self.sizes[label] = sum(1 for _ in model.iter())
            used.update(references)
        for external in externals:
            if position or _attribute(external, "id") in used:
                name = _attribute(external, "source")
                other = source.neighbour(name)
                target = _label(self.add(other), _attribute(external, "modelRef"))
                self.parts[labels[_attribute(external, "id")]] = [target]
                named[name] = self.files[other.text][0]
        return labels


def _label(labels: dict[str, str], model: str) -> str:
    if model not in labels:
        raise ModelError(f"A submodel is of '{model}', which is no model. {suggestion(model, labels)}")
    return labels[model]


def _attribute(element: Element, name: str) -> str:
    return next((value.strip() for key, value in element.items() if local_name(key) == name), "")
