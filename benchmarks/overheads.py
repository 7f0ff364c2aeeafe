"""What a call costs besides its firings: compiling a model, starting the command, and memory.

python benchmarks/overheads.py
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from _timing import WORKLOADS, interleaved, print_machine, print_table

import sbml_ssa as ssa

LAWS = {
    "mass action": "k{i} * X{i} * X{other}",
    "Michaelis-Menten": "k{i} * X{i} * X{other} / (K{i} + X{i})",
    "Hill": "k{i} * X{i} / (1 + (X{other} / K{i})^n)",
}
MEMORY = """
import resource, sys, sbml_ssa as ssa
ssa.simulate(sys.argv[1], end=50, runs=int(sys.argv[2]), seed=1, keep="moments")
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))
"""


def ring(reactions: int, law: str, shift: int) -> ssa.Model:
    """Each `shift` gives a model that has not been compiled."""
    builder = ssa.ModelBuilder("ring")
    builder.species(**{f"X{i}": 20 for i in range(reactions)})
    builder.parameters(n=2.5, **{f"{name}{i}": 1 + i for name in "kK" for i in range(reactions)})
    for i in range(reactions):
        builder.reaction(
            f"X{i} -> X{(i + 1) % reactions}", law=law.format(i=i, other=(i + shift) % reactions)
        )
    return builder.build()


def first_calls() -> Iterator[list[str]]:
    ssa.simulate(ring(3, LAWS["Hill"], 1), end=0.001, runs=16, method="direct")
    for name, law in LAWS.items():
        row = [name]
        for reactions, runs in ((10, 16), (100, 16), (100, 1)):
            models = [ring(reactions, law, shift) for shift in (2, 3, 4)]
            seconds = interleaved(
                {"first": lambda m=models, r=runs: ssa.simulate(m.pop(), end=1e-6, runs=r, method="direct")},
                3,
            )
            row.append(f"{seconds['first']:.3f}")
        yield row


def command_starts() -> Iterator[list[str]]:
    command = shutil.which("sbml-ssa", path=Path(sys.executable).parent) or "sbml-ssa"
    small = ["--end", "50", "--runs", "100", "--seed", "1"]
    commands = {
        'python -c "import numba, libsbml"': [sys.executable, "-c", "import numba, libsbml"],
        "sbml-ssa simulate, SBML": [command, "simulate", str(WORKLOADS / "dimerisation.xml"), *small],
        "sbml-ssa simulate, Antimony": [
            command,
            "simulate",
            str(WORKLOADS.parents[1] / "examples/gene.ant"),
            *small,
        ],
    }
    calls = {
        name: (lambda c=c: subprocess.run(c, capture_output=True, check=True)) for name, c in commands.items()
    }
    seconds = interleaved(calls, 7)
    with tempfile.TemporaryDirectory() as empty:
        start = time.perf_counter()
        words, environment = commands["sbml-ssa simulate, SBML"], {**os.environ, "SBML_SSA_CACHE": empty}
        subprocess.run(words, capture_output=True, check=True, env=environment)
        seconds["the first ever, which compiles the kernels"] = time.perf_counter() - start
    for name, each in seconds.items():
        yield [name, f"{each:.2f}", f"{each / next(iter(seconds.values())):.2f}"]


def memory_peaks() -> Iterator[list[str]]:
    for runs in (10**4, 10**4, 10**7):  # the first may compile
        words = [sys.executable, "-c", MEMORY, str(WORKLOADS / "dimerisation.xml"), str(runs)]
        yield [f"{runs:,}", f"{float(subprocess.run(words, capture_output=True, check=True).stdout):.0f}"]


if __name__ == "__main__":
    print_machine()
    # First, since a child's peak starts from what its parent holds.
    print_table(['Runs with keep="moments"', "Peak memory, MB"], list(memory_peaks())[1:])
    print_table(["Command", "Seconds", "Ratio"], command_starts())
    print_table(["First call, seconds", "10 reactions", "100 reactions", "100, single run"], first_calls())
