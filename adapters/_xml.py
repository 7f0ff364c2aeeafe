"""Parses XML safely, into elements whose SBML and MathML tags carry no namespace."""

import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from sbml_ssa._errors import ModelError
from sbml_ssa.adapters import _limits

_PLAIN_NAMESPACE = re.compile(
    r"\{http://www\.(sbml\.org/sbml/level\d(/version\d+(/core)?)?|w3\.org/1998/Math/MathML)/?\}"
)
_DECLARATION = re.compile(r"\A\s*<\?xml\s[^>]*\?>")


def without_declaration(text: str) -> str:
    """The text is decoded already, so its declaration can only mislead. Line numbers are kept."""
    return _DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), text, count=1)


def parse_xml(text: str) -> Element:
    if "<!DOCTYPE" in text and ("<!ENTITY" in text or "<!ATTLIST" in text):
        raise ModelError(
            "It declares XML entities or defaults in a DOCTYPE, which are never expanded. "
            "Remove the DOCTYPE and write their values out."
        )
    if text.count("<") - text.count("</") > _limits.MOST_ELEMENTS:
        raise ModelError(f"It has more than {_limits.MOST_ELEMENTS:,} XML elements. Use a smaller model.")
    try:
        return ElementTree.fromstring(without_declaration(text))
    except (ElementTree.ParseError, ValueError) as error:
        raise ModelError(
            f"It is not well-formed XML ({error}). Mend it there, or download or export it again."
        ) from None


def drop_namespaces(root: Element) -> None:
    plain: dict[str, str] = {}
    for element in root.iter():
        tag = element.tag
        if tag not in plain:
            plain[tag] = _PLAIN_NAMESPACE.sub("", tag)
        element.tag = plain[tag]


def local_name(tag: str) -> str:
    return tag.rpartition("}")[2]


def check_nesting(root: Element) -> None:
    level = [root]
    for _ in range(_limits.DEEPEST_NESTING):
        level = [child for element in level for child in element]
    if level:
        raise ModelError(
            f"Its XML is nested more than {_limits.DEEPEST_NESTING} deep. "
            "Break the deepest formula up with assignment rules."
        )


def listed(parent: Element, list_tag: str) -> list[Element]:
    """The members of a listOf... child."""
    return [
        member
        for members in parent.findall(list_tag)
        for member in members
        if member.tag not in ("notes", "annotation") and member.tag[0] != "{"
    ]


def flag(element: Element, attribute: str, default: bool) -> bool:
    text = element.get(attribute)
    if text is None:
        return default
    if text.strip() not in ("true", "false", "1", "0"):
        raise ModelError(f"{describe(element)} has {attribute}=\"{text}\". Write 'true' or 'false'.")
    return text.strip() in ("true", "1")


def real(element: Element, attribute: str) -> float | None:
    text = element.get(attribute)
    try:
        return None if text is None else float(text)
    except ValueError:
        raise ModelError(
            f'{describe(element)} has {attribute}="{text}", which is no number. Write it like 1.5 or 2e-3.'
        ) from None


def required(element: Element, attribute: str) -> str:
    text = element.get(attribute, "").strip()
    if not text:
        raise ModelError(f"{describe(element)} has no '{attribute}' attribute. Give it one.")
    return text


def describe(element: Element) -> str:
    name = element.get("id") or element.get("species") or element.get("name")
    return f"The {local_name(element.tag)} '{name}'" if name else f"A <{local_name(element.tag)}>"
