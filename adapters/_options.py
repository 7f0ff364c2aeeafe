"""The choices that a user makes about how a model is read."""

import math
import numbers
from dataclasses import dataclass

import numpy as np

from sbml_ssa._errors import UsageError


@dataclass(frozen=True)
class Options:
    scale: float | str = 1
    negative: str = "error"
    combinatorial: bool = False

    def __post_init__(self) -> None:
        scale: object = self.scale
        is_number = isinstance(scale, numbers.Real) and not isinstance(scale, bool)
        if not (0 < self.scale < math.inf if is_number else isinstance(scale, str) and scale == "units"):  # type: ignore[operator]
            raise UsageError(f"scale must be a positive number of molecules or 'units', not {scale!r}.")
        if not isinstance(self.negative, str) or self.negative not in ("error", "zero", "reverse"):
            raise UsageError(f"negative must be 'error', 'zero' or 'reverse', not {self.negative!r}.")
        if not isinstance(self.combinatorial, numbers.Integral | np.bool_) or self.combinatorial not in (
            0,
            1,
        ):
            raise UsageError(f"combinatorial must be True or False, not {self.combinatorial!r}.")
