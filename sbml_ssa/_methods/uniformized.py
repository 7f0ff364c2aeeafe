"""The uniformised direct method (Beentjes and Baker 2019, doi:10.1063/1.5081043). See stretches.py."""

from dataclasses import dataclass

from sbml_ssa._compile.program import Program
from sbml_ssa._errors import UsageError
from sbml_ssa._methods.base import Engine, Method
from sbml_ssa._methods.stretches import Stretches, advance
from sbml_ssa._methods.thinning import new_rates
from sbml_ssa._numbers import finite_number


@dataclass(frozen=True)
class Uniformized(Method):
    """Uniformisation. It is exact at any rate, and no faster than `direct`; `estimate` builds on it.

    rate: the uniformisation rate, used wherever the total propensity is no higher.
    headroom: elsewhere, or without `rate`, the uniformisation rate is this many times the total propensity.
    plain: take virtual steps one at a time, as is always done where a rate depends on time.
    """

    name = "uniformized"
    exact = True
    summary = "a Poisson number of real and virtual steps at one rate, which adapts when it is breached"

    rate: float | None = None
    headroom: float = 1.5
    plain: bool = False

    def __post_init__(self) -> None:
        if self.rate is not None and finite_number("rate", self.rate) <= 0:
            raise UsageError(f"rate must be above 0, not {self.rate!r}. Leave it out to have one found.")
        if finite_number("headroom", self.headroom) < 1:
            raise UsageError(f"headroom must be at least 1, not {self.headroom!r}.")
        if not isinstance(self.plain, bool):
            raise UsageError(f"plain must be True or False, not {self.plain!r}.")

    def _prepare(self, program: Program) -> Engine:
        return Engine(advance, lambda: self._new_state(program), ("virtual_firings", "breaches"))

    def _new_state(self, program: Program) -> Stretches:
        return Stretches(
            rates=new_rates(program),
            usual_rate=self.rate or 0.0,
            headroom=self.headroom,
            is_plain=self.plain or bool(program.timed),
        )
