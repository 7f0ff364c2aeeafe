"""The decorators for compiled code. None of it allocates, raises, holds the GIL or uses fast-math."""

import ctypes
import pickle
import shutil
import sys
import tempfile
import threading
import typing
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

import numba
from numba.core import event

from sbml_ssa._native.cache import kernel_folder
from sbml_ssa._native.struct import Struct, numba_type

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "_nrt": False}
_INNER_OPTIONS = {**_OPTIONS, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_C_TYPES = {int: ctypes.c_int64, float: ctypes.c_double, type(None): None}
_compiling = threading.RLock()


def routine(function: F) -> F:
    """A function that only compiled code calls."""
    return numba.njit(**_INNER_OPTIONS)(function)


def inline(function: F) -> F:
    """A routine that is always inlined: for the few lines that run at every firing."""
    return numba.njit(forceinline=True, **_INNER_OPTIONS)(function)


class kernel:
    """An entry point, annotated with `int`, `float` and Struct classes. It is compiled on first use.

    Python calls it like a function; another kernel calls its `address` through `calls`.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._compiled: Any = None

    def __call__(self, *args: Any) -> Any:
        return self._entry(*[a._address if isinstance(a, Struct) else a for a in args])

    @cached_property
    def address(self) -> int:
        with _compiling:
            if self._compiled is None:
                self._compiled = _compile(self._function, *self._annotations())
        return self._compiled.address

    @cached_property
    def _entry(self) -> Any:
        result, arguments = self._annotations()
        c_types = [_C_TYPES.get(kind, ctypes.c_void_p) for kind in (result, *arguments)]
        return ctypes.CFUNCTYPE(*c_types)(self.address)  # type: ignore[arg-type]

    def _annotations(self) -> tuple[Any, list[Any]]:
        hints = typing.get_type_hints(self._function)
        return hints.pop("return"), list(hints.values())


class _Announcer(event.Listener):
    """Explains the wait, once, when a kernel is not in the cache."""

    announced = False

    def on_start(self, started: Any) -> None:
        if not _Announcer.announced:
            _Announcer.announced = True
            print("sbml-ssa: compiling kernels for this machine; later runs reuse them.", file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        pass


def _compile(function: Callable[..., Any], result: Any, arguments: list[Any]) -> Any:
    signature = numba_type(result)(*map(numba_type, arguments))
    if not function.__module__.startswith("sbml_ssa._"):
        return numba.cfunc(signature, **_OPTIONS)(function)
    folder = kernel_folder(function.__module__)
    users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        with event.install_listener("numba:run_pass", _Announcer()):
            try:
                # Checked here because numba would fall back to a folder that no hash protects.
                folder.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return numba.cfunc(signature, cache=True, **_OPTIONS)(function)
            except (OSError, EOFError, pickle.UnpicklingError):  # a read-only, full or damaged cache
                shutil.rmtree(folder, ignore_errors=True)
                return numba.cfunc(signature, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = users_folder
