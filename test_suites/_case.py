"""A test case: a model, output times and, where a suite supplies them, the expected values."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Column:
    """What a suite's files expect of one output at each time."""

    select: str  # as `simulate` takes it: "X" or "[X]"
    mean: Floats  # in a semantic case, the one right value
    sd: Floats | None = None
    logarithm: bool = False  # the moments are those of ln(select)


@dataclass(frozen=True)
class Tolerance:
    """How near a semantic case's values must be: within absolute + relative × |expected|."""

    absolute: float
    relative: float

    def accepts(self, found: Floats, expected: Floats) -> NDArray[np.bool_]:
        return np.isclose(found, expected, rtol=self.relative, atol=self.absolute, equal_nan=True)


@dataclass(frozen=True, eq=False)
class Case:
    id: str
    source: Any  # anything that `load` accepts
    times: Floats
    title: str = ""
    select: tuple[str, ...] = ()  # default: every species
    columns: tuple[Column, ...] = ()  # none: the exact references supply the expected values
    tolerance: Tolerance | None = None  # set in semantic cases only
    mean_range: tuple[float, float] = (-3.0, 3.0)
    sd_range: tuple[float, float] = (-5.0, 5.0)
    values: Mapping[str, float] = field(default_factory=dict)
    problem: str = ""  # why the case's files cannot be read
