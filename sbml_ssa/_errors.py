"""The errors and the warning that the package raises on purpose."""

import difflib
import importlib
import itertools
from collections.abc import Iterable
from types import ModuleType


class Error(Exception):
    """Base of every error raised on purpose. The message names the element and a remedy."""

    _run: int | None = None  # the run that failed, if one did


class ModelError(Error):
    """A model cannot be read, or holds something that a jump process cannot mean."""


class UsageError(Error, ValueError):
    """An argument is wrong."""


class UnknownIdError(UsageError, KeyError):
    """An id is not in the model or result."""

    __str__ = Exception.__str__  # KeyError would put the message in quotes


class SimulationError(Error):
    """A run cannot reach its end time."""


class ModelNote(UserWarning):
    """An interpretation made while loading a model."""


def listing(names: Iterable[str], most: int = 8) -> str:
    """Join the first few names for a message."""
    shown = list(itertools.islice(names, most + 1))
    return ", ".join(shown[:most]) + (", ..." if len(shown) > most else "")


def suggestion(name: str, choices: Iterable[str], most: int = 20) -> str:
    """The sentence that follows "unknown name": the nearest choice, and what there is to choose from."""
    known = list(itertools.islice(choices, 5000))
    if not known:
        return "There are none to choose from."
    close = [c for c in known if c.lower() == name.lower()] or difflib.get_close_matches(name, known, n=1)
    return (f"Did you mean '{close[0]}'? " if close else "") + f"Choose from: {listing(known, most)}."


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise Error(
            f"This needs {module}, which cannot be imported ({error}). "
            f"Install sbml-ssa with its '{extra}' extra: pip install \".[{extra}]\" in a clone."
        ) from error
