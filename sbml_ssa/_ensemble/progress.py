"""A progress bar that appears only once work has gone on for a while."""

import sys
import time
from typing import Any

_PATIENCE = 1.0  # seconds
_FORMAT = "{percentage:3.0f}%|{bar}| {n:,.0f} of {total:,.0f} runs [{elapsed}<{remaining}]"


class Progress:
    def __init__(self, runs: int, wanted: bool | None) -> None:
        """With `wanted=None` it shows on a terminal or in a notebook."""
        self._runs, self._wanted = runs, wanted
        self._began = time.monotonic()
        self._bar: Any = None

    def __call__(self, done: float) -> None:
        if self._bar is None:
            if self._wanted is False or time.monotonic() - self._began < _PATIENCE:
                return
            self._wanted = (
                self._wanted or "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
            )
            if not self._wanted:
                return
            from tqdm import tqdm

            self._bar = tqdm(total=self._runs, initial=done, leave=False, bar_format=_FORMAT, miniters=0)
        self._bar.update(max(0.0, min(done, self._runs) - self._bar.n))

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *error: object) -> None:
        if self._bar is not None:
            self._bar.close()
