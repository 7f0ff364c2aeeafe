"""How a reference says that it does not apply, or would take too long."""

from sbml_ssa._errors import ModelError


class NoReferenceError(ModelError):
    """An exact reference cannot be computed for this model. The message is a clause that says why."""


class Work:
    """Counted work, in units of about a nanosecond, so that no clock decides which reference is used."""

    def __init__(self, limit: float) -> None:
        self.left = limit

    def spend(self, amount: float) -> None:
        """Call before doing the work."""
        self.left -= amount
        if not self.left >= 0:
            raise NoReferenceError("it has too many states or firings to solve")
