"""Takes an SBML document of any level to one flat model, and refuses packages that are not read."""

import re
from xml.etree.ElementTree import Element

from sbml_ssa._errors import ModelError
from sbml_ssa._form.model import Model
from sbml_ssa.adapters._nesting import check_formula_nesting
from sbml_ssa.adapters._options import Options
from sbml_ssa.adapters._sbml import build_model
from sbml_ssa.adapters._sources import Source
from sbml_ssa.adapters._xml import check_nesting, drop_namespaces, local_name, parse_xml, without_declaration

_REQUIRED = re.compile(r"\{(?:http://www\.sbml\.org/sbml/level3/version\d+/(\w+)/version\d+|(.*))\}required")
_PACKAGES_READ = ("comp", "distrib", "l3v2extendedmath")
_NOT_SBML = {
    "html": "It is a web page, not a model; a download probably failed. Download the raw SBML file again.",
    "sedML": "It is SED-ML, not a model. Give it to 'sbml-ssa run', or load the model that it names.",
}


def read_sbml(source: Source, options: Options) -> Model:
    root = _parse(source.text)
    level = int(root.attrib["level"])
    if translated := _translated(source, root):
        root = _parse(translated)
    models = root.findall("model")
    if len(models) != 1:
        raise ModelError(f"It is SBML with {len(models)} <model> elements. Export it again, with one model.")
    return build_model(models[0], level, source.name, options)


def flat_sbml(source: Source) -> str:
    """The document, checked, as a text that names no other file."""
    text = _translated(source, _parse(source.text)) or source.text
    if "externalModelDefinition" in text:
        raise ModelError(f"'{source.name}' names external models that it does not use. Remove them.")
    return '<?xml version="1.0" encoding="UTF-8"?>' + without_declaration(text)


def _translated(source: Source, root: Element) -> str | None:
    """Flat SBML of Level 2 or 3, or None if the source is that already."""
    if int(root.attrib["level"]) == 1:
        from sbml_ssa.adapters._translator import translate

        check_nesting(root)
        formulas = [formula for element in root.iter() if (formula := element.get("formula"))]
        for formula in formulas:
            check_formula_nesting(formula)
        return translate(
            "level 1", len(source.text), text=without_declaration(source.text), formulas=formulas
        )
    if root.find("model/{*}listOfSubmodels/{*}submodel") is not None:
        from sbml_ssa.adapters._comp import flattened

        return flattened(source, _parse)
    return None


def _parse(text: str) -> Element:
    if re.search(r"<!doctype\s+html|\A\s*<html", text[:1000], re.IGNORECASE) and "<sbml" not in text[:1000]:
        raise ModelError(_NOT_SBML["html"])
    root = parse_xml(text)
    kind = local_name(root.tag)
    if kind != "sbml":
        raise ModelError(
            _NOT_SBML.get(kind, f"It is XML that begins with <{kind}>. Export the model as SBML.")
        )
    for attribute, value in root.items():
        found = _REQUIRED.fullmatch(attribute)
        if found and value.strip() in ("true", "1") and found[1] not in _PACKAGES_READ:
            raise ModelError(
                f"It requires the SBML package '{found[1] or found[2]}', which is not read. "
                "Export it as core SBML; comp and distrib may stay."
            )
    level = root.get("level", "").strip()
    if level not in ("1", "2", "3"):
        raise ModelError(f"Its SBML level is '{level}'. Export it as Level 1, 2 or 3.")
    drop_namespaces(root)
    return root
