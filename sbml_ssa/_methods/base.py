"""What a method is. The contract of its kernel is in _driver/run.py."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

if TYPE_CHECKING:
    from sbml_ssa._compile.lanes import LaneKernel
    from sbml_ssa._compile.program import Program
    from sbml_ssa._native.jit import kernel
    from sbml_ssa._native.struct import Struct


@dataclass(frozen=True)
class Engine:
    """A method fitted to one program. Each thread has a state, which serves run after run."""

    advance: kernel
    new_state: Callable[[], Struct]
    counters: tuple[str, ...] = ()  # int fields of the state, summed into `result.statistics`
    assist: Callable[[Any], None] | None = None  # a spare thread calls it with the state, over and over


@dataclass(frozen=True)
class LaneEngine:
    """A method that is compiled for one program, with a run in each vector lane."""

    kernel_of_width: Callable[[int], LaneKernel]


@dataclass(frozen=True)
class Method:
    """A frozen dataclass whose fields are the method's options. They are hashable and have defaults."""

    name: ClassVar[str]
    exact: ClassVar[bool]
    summary: ClassVar[str]

    def _prepare(self, program: Program) -> Engine | LaneEngine:
        """Called once for each program. A model that the method cannot run gets a UsageError."""
        raise NotImplementedError
