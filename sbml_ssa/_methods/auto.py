"""Stands for the method that _choice/ picks once the whole call is known."""

from dataclasses import dataclass

from sbml_ssa._methods.base import Method


@dataclass(frozen=True)
class Auto(Method):
    name = "auto"
    exact = True
    summary = "chooses among the exact methods"
