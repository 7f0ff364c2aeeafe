"""A hash of what a model means, the same in every process."""

import dataclasses
import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from sbml_ssa._ensemble.outputs import counters_of
from sbml_ssa._form.expr import Expr, fold
from sbml_ssa._form.model import Channel, Model


def fingerprint(model: Model) -> str:
    """Counters of firings are left out: they are there for an output's sake."""
    if "fingerprint" not in model._derived:
        hasher = _Hasher(set(counters_of(model)))
        model._derived["fingerprint"] = hasher.digest(dataclasses.replace(model, name="", notes=()))
    return model._derived["fingerprint"]


def _digest(*parts: str) -> str:
    return hashlib.sha256(ascii(parts).encode()).hexdigest()


def _parts_in_use(whole: Any) -> dict[str, Any]:
    """Without the fields left at their defaults, so that a new field changes no hash in a saved file."""
    parts = {}
    for field in dataclasses.fields(whole):
        part = getattr(whole, field.name)
        default = field.default_factory() if callable(field.default_factory) else field.default
        if isinstance(part, np.ndarray) or part != default:
            parts[field.name] = part
    return parts


class _Hasher:
    def __init__(self, counters: set[str]) -> None:
        self._counters = counters
        self._known: dict[Expr, str] = {}

    def digest(self, value: Any) -> str:
        if isinstance(value, Expr):
            return fold(
                value, lambda each, args: _digest(each.op, self.digest(each.value), *args), self._known
            )
        if isinstance(value, Channel):
            changes = tuple(change for change in value.changes if change[0] not in self._counters)
            value = dataclasses.replace(value, changes=changes)
        if dataclasses.is_dataclass(value):
            value = _parts_in_use(value)
        if isinstance(value, Mapping):
            value = [(key, value[key]) for key in sorted(value) if key not in self._counters]
        if isinstance(value, tuple | list):
            return _digest(*map(self.digest, value))
        if isinstance(value, np.ndarray):
            return _digest(str(value.shape), hashlib.sha256(value.astype("<f8").tobytes()).hexdigest())
        return str(value)
