"""Runs libsbml and libantimony in a child process.

Both can crash or run without end on a faulty model, cannot be interrupted, and change their behaviour once
libsedml is imported. In a process of their own none of that reaches the user's. One child serves all loads.
"""

import atexit
import contextlib
import json
import os
import subprocess
import sys
import threading
from pathlib import Path
from typing import Any

from sbml_ssa._errors import Error, ModelError
from sbml_ssa.adapters import _limits

_PROGRAM = Path(__file__).with_name("_translator_jobs.py")
_OUT_OF_TIME = 1  # the exit status that faulthandler's watchdog gives


class _Child:
    def __init__(self) -> None:
        self.lock = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None

    def ask(self, request: dict[str, Any]) -> dict[str, str] | int:
        """The answer, or the exit status if the child ended without one."""
        if self._process is None or self._process.poll() is not None:
            self.stop()
            self._process = _start()
        process = self._process
        assert process.stdin and process.stdout
        try:
            with contextlib.suppress(OSError):
                process.stdin.write(json.dumps(request).encode() + b"\n")
                process.stdin.flush()
            answer = process.stdout.readline()
            return json.loads(answer) if answer.endswith(b"\n") else process.wait()
        except BaseException:  # or the next request would get the answer to this one
            self.stop()
            raise

    def stop(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            with contextlib.suppress(OSError), process:
                process.kill()


def _start() -> "subprocess.Popen[bytes]":
    try:
        return subprocess.Popen(
            [sys.executable, "-I", "-B", str(_PROGRAM), json.dumps([str(each) for each in sys.path])],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,  # Ctrl-C is for the parent to handle
        )
    except (OSError, TypeError) as error:
        raise Error(
            f"Reading Antimony, Level 1 or submodels needs a second Python process, which did not start "
            f"({error}). Convert the model to flat SBML of Level 2 or 3."
        ) from None


_children: dict[int, _Child] = {}  # by parent, since a forked process must not share its parent's pipes


def translate(job: str, characters: int, **arguments: Any) -> str:
    """The SBML that `job` of _translator_jobs makes. `characters` is the size of all that it reads."""
    seconds = _limits.TRANSLATION_SECONDS + characters * _limits.TRANSLATION_SECONDS_PER_CHARACTER
    memory = _limits.TRANSLATION_MEMORY + characters * _limits.TRANSLATION_MEMORY_PER_CHARACTER
    child = _children.setdefault(os.getpid(), _Child())
    with child.lock:
        answer = child.ask({"job": job, "seconds": seconds, "memory": memory, "arguments": arguments})
    library = "Antimony" if job == "antimony" else "libsbml"
    if answer == _OUT_OF_TIME:
        raise ModelError(
            f"{library} did not finish reading it in {seconds:.0f} s. Simplify its functions and submodels."
        )
    if isinstance(answer, int):
        raise ModelError(
            f"{library} crashed on it, or needed more than {memory >> 20} MiB. "
            "Check it with an SBML validator; a faulty reference to a part of a submodel is the usual cause."
        )
    if "sbml" not in answer:
        raise ModelError(answer["error"])
    return answer["sbml"]


@atexit.register
def _stop_child() -> None:
    if child := _children.get(os.getpid()):
        child.stop()
