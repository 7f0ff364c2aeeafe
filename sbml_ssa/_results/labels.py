"""Names for the axes and columns of a result, which make way for the model's own ids."""

from __future__ import annotations

from collections.abc import Container
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from sbml_ssa._results.result import Result


def unused(name: str, taken: Container[str]) -> str:
    while name in taken:
        name += "_"
    return name


def element_names(name: str, shape: tuple[int, ...]) -> list[str]:
    return [f"{name}[{','.join(map(str, index))}]" for index in np.ndindex(shape)] if shape else [name]


class Labels:
    """Hands out names that no output has, each once."""

    def __init__(self, result: Result) -> None:
        self._taken = set(result.names)
        self.scanned = {
            name: self.new(f"{name}_start" if name in result else name) for name in result.scanned
        }
        self.time, self.run = self.new("time"), self.new("run")

    def new(self, wanted: str) -> str:
        name = unused(wanted, self._taken)
        self._taken.add(name)
        return name
