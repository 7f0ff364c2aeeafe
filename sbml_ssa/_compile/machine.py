"""Turns LLVM's text form into machine code for this processor."""

import functools
import os
import weakref
from typing import Any

import llvmlite.binding as llvm

from sbml_ssa._errors import UsageError

_WIDTHS = (1, 2, 4, 8, 16)


@functools.cache
def _host() -> tuple[str, str]:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        return llvm.get_host_cpu_name(), ""


def processor() -> tuple[str, str]:
    """The name and features to compile for. SBML_SSA_CPU names an older processor, such as haswell."""
    host, chosen = _host(), os.environ.get("SBML_SSA_CPU")
    return (chosen, "") if chosen else host


def lane_count() -> int:
    """How many runs share a vector. SBML_SSA_LANES overrides it; results do not depend on it."""
    chosen = os.environ.get("SBML_SSA_LANES")
    if not chosen:
        return 8 if "+avx512f" in processor()[1] else 4
    if chosen not in map(str, _WIDTHS):
        raise UsageError(f"SBML_SSA_LANES is '{chosen}'. Set it to one of {_WIDTHS}, or unset it.")
    return int(chosen)


class MachineCode:
    """Compiled functions. Their addresses are good while this object lives."""

    def __init__(self, text: str, target: tuple[str, str]) -> None:
        self._text, self._target = text, target
        # The emitter leaves nothing for LLVM's optimiser, which would take most of the time.
        self._engine = llvm.create_mcjit_compiler(self._module(), self._target_machine())
        self._engine.finalize_object()
        # Left to the cycle collector, LLVM's context would be freed before the engine that needs it.
        weakref.finalize(self, self._engine.close).atexit = False

    def address(self, name: str) -> int:
        return self._engine.get_function_address(name)

    def assembly(self) -> str:
        return self._target_machine().emit_assembly(self._module())

    def _module(self) -> Any:
        module = llvm.parse_assembly(self._text, llvm.create_context())
        module.triple = llvm.get_process_triple()
        module.verify()
        return module

    def _target_machine(self) -> Any:
        name, features = self._target
        target = llvm.Target.from_triple(llvm.get_process_triple())
        return target.create_target_machine(cpu=name, features=features, opt=2, jit=True)


def compiled(text: str) -> MachineCode:
    return _compiled(text, processor())


_compiled = functools.lru_cache(maxsize=32)(MachineCode)
