"""The program of the child process that _translator starts: requests in and SBML out, a JSON line each.

It imports nothing of this package, so that it starts quickly.
"""

import contextlib
import faulthandler
import json
import os
import re
import sys
from collections.abc import Callable
from typing import Any

_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>'


class _Refusal(Exception):
    """A message for the user."""


def _from_level_1(text: str, formulas: list[str]) -> str:
    import libsbml

    for formula in formulas:
        if libsbml.parseFormula(formula) is None:
            raise _Refusal(f"The formula '{formula[:200]}' cannot be parsed. Mend it.")
    document = _document(text)
    if not document.setLevelAndVersion(2, 4, False):
        raise _Refusal(f"Its Level 1 cannot be read: {_first_error(document)} Export it as Level 2 or 3.")
    return libsbml.writeSBMLToString(document)


def _flatten(files: list[tuple[str, str, dict[str, str]]]) -> str:
    """Each file is (its path, its text, the paths of the sources that it names). The first is the model."""
    import libsbml

    documents = []
    for path, text, paths in files:
        documents.append(_document(text))
        comp = documents[-1].getPlugin("comp")
        for external in comp.getListOfExternalModelDefinitions() if comp else ():
            external.setSource(paths.get(external.getSource().strip(), "unused"))
            external.unsetMd5()
        if len(files) > 1:
            libsbml.writeSBMLToFile(documents[-1], path)
            documents[-1].setLocationURI(f"file:{path}")
    properties = libsbml.ConversionProperties()
    properties.addOption("flatten comp", True)
    properties.addOption("performValidation", False)
    properties.addOption("abortIfUnflattenable", "none")
    properties.addOption("stripUnflattenablePackages", False)
    if documents[0].convert(properties) != libsbml.LIBSBML_OPERATION_SUCCESS:
        raise _Refusal(f"Its submodels cannot be joined: {_first_error(documents[0])} Mend that.")
    return libsbml.writeSBMLToString(documents[0])


def _document(text: str) -> Any:
    """libsbml drops what it cannot read, so any error in reading is a refusal."""
    import libsbml

    document = libsbml.readSBMLFromString(_DECLARATION + text)
    if problem := _first_error(document):
        raise _Refusal(f"It is not valid SBML: {problem} Mend that.")
    return document


def _first_error(document: Any) -> str:
    errors = [document.getError(position) for position in range(document.getNumErrors())]
    messages = [each.getMessage().strip() for each in errors if each.isError() or each.isFatal()]
    # The messages that only announce others come first.
    specific = [each for each in messages if "subsequent errors" not in each.lower()] or messages
    return _sentence(specific[0].rpartition("\n")[2]) if specific else ""


def _sentence(text: str) -> str:
    return " ".join(text.split())[:600].rstrip(".") + "."


def _from_antimony(text: str) -> str:
    import antimony

    try:
        if problem := _antimony_error(text):
            raise _Refusal(_explained(problem, text))
        sbml = antimony.getSBMLString(antimony.getMainModuleName())
        if not sbml:
            raise _Refusal(f"Antimony cannot turn it into SBML: {_sentence(_last_error())} Mend that.")
        return sbml
    finally:
        antimony.clearPreviousLoads()


def _antimony_error(text: str) -> str:
    import antimony

    antimony.clearPreviousLoads()
    return "" if antimony.loadAntimonyString(text + "\n") >= 0 else _last_error()


def _last_error() -> str:
    import antimony

    try:
        return antimony.getLastError() or "an error without a message"
    except UnicodeDecodeError:  # it quotes one byte of the character
        return "an id or operator has a character that is not ASCII"


def _explained(problem: str, text: str) -> str:
    lines = text.split("\n")
    number = min(_line_of(problem), len(lines))
    if "not ASCII" in problem:
        code = (re.sub(r'"[^"]*"|(#|//).*', "", line) for line in lines)
        number = next((n for n, line in enumerate(code, 1) if not line.isascii()), 0)
    reason = re.sub(r"^Error in model string, line \d+:", "", problem)
    line = lines[number - 1].strip() if number else ""
    if "from libSBML:" in problem:  # a rule of SBML, its source, then the element that breaks it
        reason = problem.partition("from libSBML:")[2].strip().partition("\n\n")[0].rpartition("\n")[2]
        line = ""  # these are found at the end
    named = re.search(r"'(\w+)' is a reserved word", problem)
    suspects = line or " ".join(re.findall(r"uses '(\w+)'", reason))
    if word := named[1] if named else _reserved_word(text, suspects, problem):
        return f"'{word}' is a reserved word of Antimony and cannot be an id. Rename it, say to {word}_."
    if not line:
        return f"It is not valid Antimony: {_sentence(reason)} Mend that."
    place = f"line {number} ({line[:80]!r})"
    return f"It is neither SBML nor valid Antimony; in {place}: {_sentence(reason)} Mend that line."


def _line_of(problem: str) -> int:
    found = re.match(r"Error in model string, line (\d+)", problem)
    return int(found[1]) if found else 0


def _reserved_word(text: str, suspects: str, problem: str) -> str | None:
    """A word that cannot be an id, and whose renaming mends the fault. Versions differ in their words."""
    words = list(dict.fromkeys(re.findall(r"\b[A-Za-z_]\w*", suspects, re.ASCII)))[:50]
    for word in (each for each in words if _antimony_error(f"{each} = 1")):
        left = _antimony_error(re.sub(rf"\b{word}\b", f"{word}_", text))
        if not left or _line_of(left) > _line_of(problem) or f"uses '{word}'" in problem:
            return word
    return None


_JOBS: dict[str, Callable[..., str]] = {
    "level 1": _from_level_1,
    "flatten": _flatten,
    "antimony": _from_antimony,
}


def _set_limit(name: str, amount: int) -> None:
    with contextlib.suppress(ImportError, ValueError, OSError):  # not every system has or allows it
        import resource

        kind = getattr(resource, name)
        resource.setrlimit(kind, (amount, resource.getrlimit(kind)[1]))


def _answer(request: dict[str, Any]) -> dict[str, str]:
    _set_limit("RLIMIT_AS", request["memory"])
    try:
        return {"sbml": _JOBS[request["job"]](**request["arguments"])}
    except _Refusal as refusal:
        return {"error": str(refusal)}
    except ImportError as error:
        return {"error": f"Reading it needs a package that cannot be imported ({error}). Install it again."}
    except Exception as error:
        return {"error": f"Translating it failed ({error!r}). Check it with an SBML validator."}


def _serve() -> None:
    sys.path[:] = json.loads(sys.argv[1])
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # the libraries print
    _set_limit("RLIMIT_CORE", 0)
    for line in sys.stdin.buffer:
        request = json.loads(line)
        faulthandler.dump_traceback_later(request["seconds"], exit=True)
        answer = _answer(request)
        faulthandler.cancel_dump_traceback_later()
        print(json.dumps(answer), file=answers, flush=True)


if __name__ == "__main__":
    _serve()
