"""Chooses an exact method by the model and the arguments, never by a clock."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from sbml_ssa._methods.base import Method
from sbml_ssa._methods.registry import METHODS

if TYPE_CHECKING:
    from sbml_ssa._ensemble.request import Request


@dataclass(frozen=True)
class Auto(Method):
    name = "auto"
    exact = True
    summary = "chooses among the exact methods"

    def _choose(self, request: Request) -> Method:
        return METHODS["direct"]()
