"""What is noted of every run even where its path is not: its firings, and why and when it ended early."""

from __future__ import annotations

import tempfile
import threading
import weakref
from typing import Any

import numpy as np
from numpy.typing import NDArray

ENTRY = np.dtype([("firings", np.int64), ("ended_at", np.float64), ("exhausted", np.bool_)])
_MOST_IN_MEMORY = 2**20


class Ledger:
    """Past a megabyte it waits in a temporary file until it is read, so that memory stays flat."""

    def __init__(self, entries: NDArray[Any] | None = None) -> None:
        self._parts: list[NDArray[Any]] = [] if entries is None else [entries]
        self._file: Any = None
        self._reading = threading.Lock()

    def add(self, entries: NDArray[Any]) -> None:
        self._parts.append(entries)
        if len(self._parts) > 1 and sum(part.nbytes for part in self._parts) > _MOST_IN_MEMORY:
            if self._file is None:
                self._file = tempfile.TemporaryFile()  # noqa: SIM115
                weakref.finalize(self, self._file.close)
            self._file.writelines(part.tobytes() for part in self._parts)
            self._parts.clear()

    def entries(self) -> NDArray[Any]:
        with self._reading:
            if self._file is not None:
                self._file.seek(0)
                self._parts.insert(0, np.fromfile(self._file, ENTRY))
                self._file.close()
                self._file = None
            if len(self._parts) != 1:
                self._parts = [np.concatenate(self._parts)]
            return self._parts[0]

    def __reduce__(self) -> tuple[Any, ...]:
        return Ledger, (self.entries(),)
