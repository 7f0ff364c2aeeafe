"""Names for the axes and columns of a result, which make way for the model's own ids."""

from __future__ import annotations

import itertools
import math
from collections.abc import Container, Iterable, Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sbml_ssa._results.result import Result


def unused(name: str, taken: Container[str]) -> str:
    while name in taken:
        name += "_"
    return name


def column_names(result: Result, outputs: Iterable[str]) -> Iterator[str]:
    """An array has a column for each element, such as `U[3,4]`."""
    for name in outputs:
        shape = result._place(name)[1]
        indices = itertools.product(*(map(str, range(size)) for size in shape))
        yield from (f"{name}[{','.join(index)}]" for index in indices) if shape else [name]


def column_count(result: Result, outputs: Iterable[str]) -> int:
    return sum(math.prod(result._place(name)[1]) for name in outputs)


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
