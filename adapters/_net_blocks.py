"""The blocks and lines of a BioNetGen .net file."""

import re
from collections.abc import Iterator

from sbml_ssa._errors import ModelError, listing

Line = tuple[int, str]  # its number in the file, and its text without the comment

_READ = ("parameters", "functions", "species", "reactions", "groups")
# The source that BioNetGen has already expanded into the blocks above.
_EXPANDED = (
    *("molecule types", "compartments", "observables", "reaction rules", "energy patterns", "reactions_text"),
)
_EDGE = re.compile(r"(begin|end)\s+(.+)")
_HEADER = re.compile(r"(?:substanceUnits|setOption|setModelName|version)\s*\([^()]*\)\s*;?")


def read_blocks(text: str) -> dict[str, list[Line]]:
    """The lines of each block that defines the network. A block that the file lacks is empty."""
    if not re.search(r"^\s*begin\s+reactions\b", text, re.MULTILINE):
        raise ModelError(
            "It has no 'begin reactions' block, so it is BioNetGen source or a network cut short. "
            "Run generate_network() in BioNetGen, and load the .net file that it writes."
        )
    blocks: dict[str, list[Line]] = {name: [] for name in (*_READ, *_EXPANDED)}
    current = None
    for line in _lines(text):
        content = line[1]
        edge = _EDGE.fullmatch(content) if content[0] in "be" else None
        if edge is None and current is not None:
            blocks[current].append(line)
        elif edge is None:
            if not _HEADER.fullmatch(content):
                raise line_error(line, "It stands outside any block, and actions are not run. Remove it.")
        else:
            name = " ".join(edge[2].split())
            if current is not None and (edge[1], name) != ("end", current):
                raise line_error(line, f"The block '{current}' is still open. Put 'end {current}' before.")
            if current is None and name != "model" and (edge[1] == "end" or name not in blocks):
                known = listing(blocks, len(blocks))
                raise line_error(
                    line, f"No block that is read begins here. Remove it, or begin one of: {known}."
                )
            current = name if edge[1] == "begin" and name != "model" else None
    if current is not None:
        raise ModelError(f"It is cut short: there is no 'end {current}'. Generate or download it again.")
    return {name: blocks[name] for name in _READ}


def _lines(text: str) -> Iterator[Line]:
    """The lines that hold something. One that ends in a backslash continues on the next."""
    pending = ""
    for number, raw in enumerate([*text.split("\n"), ""], 1):
        content = (pending + raw.partition("#")[0]).strip()
        pending = content[:-1] if content.endswith("\\") else ""
        if content and not content.endswith("\\"):
            yield number, content


def line_error(line: Line, problem: str) -> ModelError:
    number, content = line
    return ModelError(f"Line {number} is '{content[:80]}{'...' * (len(content) > 80)}'. {problem}")
