"""Takes an SBML document of any level to one flat model, and refuses packages that are not read."""

import re
from xml.etree.ElementTree import Element

from sbml_ssa._errors import ModelError
from sbml_ssa._form.model import Model
from sbml_ssa.adapters._options import Options
from sbml_ssa.adapters._sbml import build_model
from sbml_ssa.adapters._sources import Source
from sbml_ssa.adapters._xml import drop_namespaces, local_name, parse_xml

_REQUIRED = re.compile(r"\{(?:http://www\.sbml\.org/sbml/level3/version\d+/(\w+)/version\d+|(.*))\}required")
_PACKAGES_READ = ("comp", "distrib", "l3v2extendedmath")
_NOT_SBML = {
    "html": "It is a web page, not a model; a download probably failed. Download the raw SBML file again.",
    "sedML": "It is SED-ML, not a model. Give it to 'sbml-ssa run', or load the model that it names.",
}


def read_sbml(source: Source, options: Options) -> Model:
    root = _parse(source.text)
    level = root.get("level", "").strip()
    if level not in ("1", "2", "3"):
        raise ModelError(f"Its SBML level is '{level}'. Export it as Level 1, 2 or 3.")
    if level == "1":
        from sbml_ssa.adapters._libsbml import from_level_1

        root = _parse(from_level_1(source.text, root))
    elif root.find("model/{*}listOfSubmodels/{*}submodel") is not None:
        from sbml_ssa.adapters._comp import flattened

        root = _parse(flattened(source))
    models = root.findall("model")
    if len(models) != 1:
        raise ModelError(f"It is SBML with {len(models)} <model> elements. Export it again, with one model.")
    return build_model(models[0], int(level), source.name, options)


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
    drop_namespaces(root)
    return root
