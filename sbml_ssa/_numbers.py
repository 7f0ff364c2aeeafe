"""Checks of arguments and options that are numbers."""

import math
import numbers
from typing import Any

import numpy as np

from sbml_ssa._errors import UsageError


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, np.timedelta64)  # an integer to NumPy


def fits_a_float(value: Any) -> bool:
    return _is_number(value) and not (isinstance(value, int) and value.bit_length() > 1023)


def whole_number(name: str, value: Any, least: int) -> int:
    is_whole = _is_number(value) and (isinstance(value, numbers.Integral) or float(value).is_integer())
    if isinstance(value, bool) or not is_whole or value < least:
        raise UsageError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def finite_number(name: str, value: Any) -> float:
    if isinstance(value, bool) or not fits_a_float(value) or not math.isfinite(value):
        raise UsageError(f"{name} must be a finite number, not {value!r}.")
    return float(value)


def check_positive(name: str, value: Any, below: float = math.inf) -> None:
    if not 0 < finite_number(name, value) < below:
        limit = f" and below {below:g}" if below < math.inf else ""
        raise UsageError(f"{name} must be above 0{limit}, not {value!r}.")


def check_whole(name: str, value: Any, most: float = math.inf) -> None:
    if whole_number(name, value, 1) > most:
        raise UsageError(f"{name} must be at most {most:,}, not {value!r}.")
