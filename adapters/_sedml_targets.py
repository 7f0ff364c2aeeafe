"""The XPath expressions by which SED-ML points into SBML: steps by name, attribute and position."""

import re
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from sbml_ssa._errors import ModelError
from sbml_ssa.adapters._xml import local_name

_NAME = r"(?:[\w.-]+:)?([\w.-]+|\*)"
_TEST = re.compile(rf"""\[\s*(?:@{_NAME}\s*=\s*('[^']*'|"[^"]*")|(\d{{1,9}}))\s*\]""")
_STEP = re.compile(rf"(//?descendant::|//|/){_NAME}((?:{_TEST.pattern})*)")
_ATTRIBUTE = re.compile(rf"/@{_NAME}\Z")


@dataclass(frozen=True)
class Target:
    lineage: tuple[Element, ...]  # from a holder of the root down to the element
    attribute: str | None

    @property
    def element(self) -> Element:
        return self.lineage[-1]


def find_all(root: Element, path: str) -> list[Target]:
    attribute = _ATTRIBUTE.search(path)
    holder = Element("holder")
    holder.append(root)
    found: list[tuple[Element, ...]] = [(holder,)]
    position, end = 0, attribute.start() if attribute else len(path)
    while position < end:
        step = _STEP.match(path, position, end)
        if step is None:
            raise ModelError(
                f'The target "{path}" is not understood from "{path[position:]}" on. '
                "Use steps such as /sbml:listOfSpecies/sbml:species[@id='X']."
            )
        starts = found if step[1] == "/" else _with_descendants(found)
        found = [(*line, child) for line in starts for child in _matching(line[-1], step[2], step[3])]
        position = step.end()
    if not found or not end:
        raise ModelError(f'The target "{path}" selects nothing in the model. Check its ids.')
    return [Target(line, attribute[1] if attribute else None) for line in found]


def find(root: Element, path: str) -> Target:
    found = find_all(root, path)
    if len(found) > 1:
        raise ModelError(f'The target "{path}" selects {len(found)} elements. Make it select one.')
    return found[0]


def _with_descendants(lines: list[tuple[Element, ...]]) -> list[tuple[Element, ...]]:
    found = list(lines)
    seen = {line[-1] for line in lines}
    for line in found:  # grows as it goes
        new = [child for child in line[-1] if len(child) and child not in seen and child.tag != "math"]
        seen.update(new)
        found += [(*line, child) for child in new if child.tag not in ("notes", "annotation")]
    return found


def _matching(parent: Element, name: str, tests: str) -> list[Element]:
    found = [child for child in parent if name in ("*", local_name(child.tag))]
    for attribute, quoted, position in _TEST.findall(tests):
        if position:
            found = found[int(position) - 1 : int(position)]
        else:
            found = [each for each in found if each.get(attribute) == quoted[1:-1]]
    return found
