"""Translates Antimony to SBML. The files that it imports are opened here, never by libantimony."""

import dataclasses
import re
import tempfile
from pathlib import Path

from sbml_ssa._errors import ModelError
from sbml_ssa._form.model import Model, Note
from sbml_ssa.adapters import _limits
from sbml_ssa.adapters._documents import flat_sbml, read_sbml
from sbml_ssa.adapters._nesting import check_calls, check_expansion, check_formula_nesting
from sbml_ssa.adapters._options import Options
from sbml_ssa.adapters._sources import Source
from sbml_ssa.adapters._translator import translate

_MAIN = "__main"  # the model of the statements outside any other
_PROSE = r'```.*?```|"[^"]*"|/\*.*?(?:\*/|\Z)|(?:#|//)[^\n]*'  # notes, names and comments
_IMPORT = re.compile(rf'\bimport\b(?:\s*"(?P<file>[^"]*)")?|{_PROSE}', re.DOTALL)
_SPELLING = re.compile(
    rf"(?<![\w.])(?P<digits>[1-9]\d{{15}})(?![\w.])|(?P<blank>[^\S\n\t ])|{_PROSE}", re.DOTALL
)
_BLOCK_START = re.compile(r"\b(?P<kind>function|model|module)[ \t*]+(?P<name>\w+)\b(?!\s*=)")
_BLOCK_WORD = re.compile(rf"{_BLOCK_START.pattern}|\b(?P<called>\w+)(?=\s*\()|\w+")


def read_antimony(source: Source, options: Options) -> Model:
    model = read_sbml(Source(_to_sbml(source), source.name), options)
    notes = (*_unused_models(source.text, model.name), *model.notes)
    return dataclasses.replace(model, name=source.name if model.name == _MAIN else model.name, notes=notes)


def _to_sbml(source: Source) -> str:
    if "import" not in source.text:
        return _translated([_respelled(source.text)])
    with tempfile.TemporaryDirectory() as folder:
        imports = _Imports(Path(folder))
        return _translated([imports.redirected(source), *imports.texts], imports.characters)


def _translated(texts: list[str], other_characters: int = 0) -> str:
    """The first text is the model, and the rest are what it imports."""
    code = _without_prose("\n".join(texts))
    for statement in re.split(r"[;\n]", code):
        if len(statement) > _limits.DEEPEST_NESTING:
            check_formula_nesting(statement)
    # libantimony writes out every call of a function and every submodel, however many that makes.
    check_calls(*_definitions(code, "function"))
    check_expansion(*_definitions(code, "model"))
    return translate("antimony", len(code) + other_characters, text=texts[0])


def _respelled(text: str) -> str:
    """Blanks pasted from a document become plain, and 16-digit counts survive SBML's 15 digits as sums."""

    def respell(found: re.Match[str]) -> str:
        if digits := found["digits"]:
            return found[0] if digits[-1] == "0" else f"({digits[:-1]}0 + {digits[-1]})"
        return " " if found["blank"] else found[0]

    return _SPELLING.sub(respell, text)


def _without_prose(text: str) -> str:
    return re.sub(_PROSE, " ", text, flags=re.DOTALL)


def _definitions(code: str, kind: str) -> tuple[dict[str, list[str]], dict[str, int]]:
    """For each "function" or "model": the others that it uses, and its number of words."""
    blocks: dict[str, dict[str, list[str]]] = {"function": {}, "model": {_MAIN: []}}
    current = outside = blocks["model"][_MAIN]
    for found in _BLOCK_WORD.finditer(code) if _BLOCK_START.search(code) else ():
        if found["kind"]:
            current = blocks["function" if found["kind"] == "function" else "model"][found["name"]] = []
        elif found[0] == "end":
            current = outside
        else:
            current.append(found["called"] or "")
    uses = {name: [word for word in words if word in blocks[kind]] for name, words in blocks[kind].items()}
    return uses, {name: len(words) for name, words in blocks[kind].items()}


def _unused_models(text: str, chosen: str) -> list[Note]:
    uses, _ = _definitions(_without_prose(text), "model")
    used = {_MAIN, chosen}.union(*uses.values())
    read = "the statements outside any model" if chosen == _MAIN else f"the model '{chosen}'"
    return [
        Note(f"The model '{name}' is left out, since Antimony takes {read} as the main one.", "unused")
        for name in uses
        if name not in used
    ]


class _Imports:
    """Copies imported files, checked and decoded, into `folder`."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._copies: dict[str, Path] = {}
        self._open: list[str] = []
        self.texts: list[str] = []
        self.characters = 0

    def redirected(self, source: Source) -> str:
        def redirect(found: re.Match[str]) -> str:
            if not found[0].startswith("import"):
                return found[0]
            if found["file"] is None:
                raise ModelError(
                    "'import' is a reserved word of Antimony. Give it a file name in quotes, or rename it."
                )
            return f'import "{self._copy(source.neighbour(found["file"])).as_posix()}"'

        self._open.append(source.text)
        text = _IMPORT.sub(redirect, _respelled(source.text))
        self._open.pop()
        return text

    def _copy(self, source: Source) -> Path:
        if source.text in self._open:
            raise ModelError(f"The file '{source.name}' imports itself. Remove that import.")
        if source.text not in self._copies:
            if len(self._copies) >= _limits.MOST_FILES:
                raise ModelError(f"It imports more than {_limits.MOST_FILES} files. Join some of them.")
            path = self._copies[source.text] = self._folder / str(len(self._copies))
            if source.text.lstrip().startswith("<"):
                text = flat_sbml(source)
                self.characters += len(text)
            else:
                text = self.redirected(source)
                self.texts.append(text)
            path.write_text(text + "\n", encoding="utf-8")
        return self._copies[source.text]
