"""The check on the size of a model that comes in many sizes."""

import numbers

from sbml_ssa._errors import UsageError


def whole_size(name: str, size: float, least: int) -> int:
    """`size` as an integer, so that 1e6 will do."""
    if not isinstance(size, numbers.Real) or not (size >= least and float(size).is_integer()):
        raise UsageError(f"{name} is {size!r:.60}. Give a whole number of {least} or more.")
    return int(size)
