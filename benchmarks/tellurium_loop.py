"""A loop of reset, set and simulate on a tellurium object: `r.ssa` against `r.gillespie`.

python benchmarks/tellurium_loop.py
"""

import warnings
from collections.abc import Iterator

import psutil
from _timing import ENDS, WORKLOADS, interleaved, peer, print_machine, print_table

import sbml_ssa as ssa

CALLS = {"dimerisation": 1000, "birth_death": 300, "mapk": 30, "oregonator": 2}


def loop(runner, simulate, calls, *arguments) -> None:
    parameter = runner.model.getGlobalParameterIds()[0]
    value = runner[parameter]
    for call in range(calls):
        runner.reset()
        runner[parameter] = value * (0.5 + call / calls)
        simulate(*arguments)
    runner[parameter] = value


def rows() -> Iterator[list[str]]:
    for name, calls in CALLS.items():
        runner = peer("tellurium").loadSBMLModel(str(WORKLOADS / f"{name}.xml"))
        runner.getIntegratorByName("gillespie").max_output_rows = 10**6
        for label, arguments in (("51 points", (0, ENDS[name], 51)), ("every firing", (0, ENDS[name]))):
            seconds = interleaved(
                {
                    each: lambda r=runner, each=each, n=calls, a=arguments: loop(r, getattr(r, each), n, *a)
                    for each in ("ssa", "gillespie")
                }
            )
            ours, theirs = (each / calls * 1e6 for each in seconds.values())
            yield [name, label, f"{ours:,.0f}", f"{theirs:,.0f}", f"**{theirs / ours:.1f}**"]


def memory() -> Iterator[list[str]]:
    runner = peer("tellurium").loadSBMLModel(str(WORKLOADS / "dimerisation.xml"))
    for calls in (1000, 100_000):
        loop(runner, runner.ssa, calls, 0, 50, 51)
        yield [f"{calls:,}", f"{psutil.Process().memory_info().rss / 2**20:.1f}"]


if __name__ == "__main__":
    warnings.simplefilter("ignore", ssa.ModelNote)
    peer("tellurium")
    ssa.install_tellurium_plugin()
    print_machine()
    print_table(["Model", "Output", "r.ssa, µs a call", "r.gillespie", "Times faster"], rows())
    print_table(["Further calls", "Memory, MB"], memory())
