"""What the benchmarks share: interleaved timing, peers, data and tables."""

import importlib
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from types import ModuleType

WORKLOADS = Path(__file__).parent / "workloads"
# The workloads and their end times
ENDS = {
    "birth_death": 50,
    "dimerisation": 50,
    "oregonator": 2,
    "vilar": 200,
    "mapk": 2000,
    "big_population": 5,
}


def interleaved(
    calls: Mapping[str, Callable[[], object]], rounds: int = 5, clock: Callable[[], float] = time.perf_counter
) -> dict[str, float]:
    """The least seconds that each call takes. They take turns, so that drift hits all alike."""
    best = dict.fromkeys(calls, float("inf"))
    for _ in range(rounds):
        for name, call in calls.items():
            start = clock()
            call()
            best[name] = min(best[name], clock() - start)
    return best


def peer(module: str, distribution: str | None = None) -> ModuleType:
    """Import another simulator, installing it into this virtual environment if need be."""
    try:
        return importlib.import_module(module)
    except ImportError:
        command = [sys.executable, "-m", "pip", "install", "--quiet", distribution or module]
        if sys.prefix == sys.base_prefix:
            sys.exit(f"This benchmark needs {module}. Use a virtual environment, or run: {' '.join(command)}")
        subprocess.run(command, check=True)
        importlib.invalidate_caches()
        return importlib.import_module(module)


def outside_data(part: str) -> Path:
    """A folder of the data that SBML_SSA_DATA names, such as "networks"."""
    folder = Path(os.environ.get("SBML_SSA_DATA") or Path(__file__).parents[2] / "shared") / part
    if not folder.is_dir():
        sys.exit(f"There is no {folder}. Set SBML_SSA_DATA to the folder that holds '{part}'.")
    return folder


def print_machine() -> None:
    from sbml_ssa._compile.machine import lane_count, processor

    print(f"{processor()[0]}, {os.cpu_count()} cores, {lane_count()} lanes\n")


def print_table(heading: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """In Markdown, each row as soon as it is known."""
    print("| " + " | ".join(heading) + " |\n" + "|---" * len(heading) + "|")
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()
