"""Checks the options of the leaps. Imports are late, so that the kernels' cache does not depend on them."""

import math
from typing import Any

from sbml_ssa._errors import UsageError


def check_positive(name: str, value: Any, below: float = math.inf) -> None:
    from sbml_ssa._arguments import finite_number

    if not 0 < finite_number(name, value) < below:
        limit = f" and below {below:g}" if below < math.inf else ""
        raise UsageError(f"{name} must be above 0{limit}, not {value!r}.")


def check_whole(name: str, value: Any, most: float = math.inf) -> None:
    from sbml_ssa._arguments import whole_number

    if whole_number(name, value, 1) > most:
        raise UsageError(f"{name} must be at most {most:,}, not {value!r}.")
