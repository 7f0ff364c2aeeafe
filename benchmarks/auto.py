"""`auto` against every exact method, for single runs and ensembles: whole warm calls on one thread.

python benchmarks/auto.py [WORKLOAD ...]
"""

import argparse
import functools
import time
import warnings
from collections.abc import Callable, Iterator

from _timing import ENDS, WORKLOADS, interleaved, outside_data, print_machine, print_table

import sbml_ssa as ssa
from sbml_ssa._methods.registry import METHODS
from sbml_ssa.test_suites import li_hu, milios_gilmore, orendorff

TARGET = 1.3
MANY_FIRINGS = 20_000  # beyond these, times are scaled to equal firings: each method has paths of its own
SHORTEST_TIMING = 0.005  # quicker calls are repeated


def workload(name: str) -> Callable[[], ssa.Model]:
    return lambda: ssa.load(WORKLOADS / f"{name}.xml")


def network(name: str) -> Callable[[], ssa.Model]:
    return lambda: ssa.load(outside_data("networks") / f"{name}.net")


def ring(species: int, count: int) -> Callable[[], ssa.Model]:
    steps = (f"X{i} => X{(i + 1) % species}; X{i}; X{i} = {count}" for i in range(species))
    return lambda: ssa.load("\n".join(steps))


# The model, its end time, and the runs of its ensemble
CASES: dict[str, tuple[Callable[[], ssa.Model], float, int]] = {
    "birth_death": (workload("birth_death"), ENDS["birth_death"], 4000),
    "dimerisation": (workload("dimerisation"), ENDS["dimerisation"], 10_000),
    "oregonator": (workload("oregonator"), ENDS["oregonator"], 32),
    "vilar": (workload("vilar"), ENDS["vilar"], 16),
    "mapk": (workload("mapk"), ENDS["mapk"], 400),
    "big_population": (workload("big_population"), ENDS["big_population"], 32),
    "multistate": (network("multistate"), 1000, 16),
    "multisite2": (network("multisite2"), 10, 4),
    "egfr_net": (network("egfr_net"), 3, 4),
    "BCR": (network("BCR"), 0.3, 4),
    "fceri_gamma2": (network("fceri_gamma2"), 30, 4),
    "growth": (lambda: orendorff.galton_watson(100, birth=1.2, death=0.2), 12, 16),
    "extinction": (lambda: orendorff.galton_watson(10**7, birth=0.2, death=1.2), 30, 16),
    "cascade": (orendorff.cascade, 6, 32),
    "willamowski_rossler": (orendorff.willamowski_rossler, 0.01, 16),
    "willamowski_rossler_grid": (lambda: orendorff.willamowski_rossler_grid((4, 4)), 5e-4, 4),
    "lacy": (milios_gilmore.lacy, 1000, 16),
    "crowded_ring": (ring(100, 100), 20, 16),
    "sparse_ring": (ring(100, 1), 2000, 16),
    "kmp_10": (lambda: li_hu.kmp_chain(10), 3000, 4),
    "kmp_1000": (lambda: li_hu.kmp_chain(1000), 50, 4),
    "kmp_100000": (lambda: li_hu.kmp_chain(100_000), 1, 2),
    "random_network": (lambda: li_hu.random_network(1000), 20, 2),
    "gray_scott": (lambda: li_hu.gray_scott(30), 30, 2),
}


def contenders(simulate: Callable[..., ssa.Result], end: float) -> list[str]:
    """The exact methods, less those that are hopeless: ten times behind the best at some share of the end."""
    names = [name for name, method in METHODS.items() if method.exact]
    for name in names:
        simulate(end / 10**9, method=name)
    for share in (1e-4, 1e-3, 1e-2, 0.1, 0.3, 0.6, 1):
        calls = {name: functools.partial(simulate, end * share, method=name) for name in names}
        seconds = interleaved(calls, 1, time.thread_time)
        names = [name for name in names if seconds[name] < max(10 * min(seconds.values()), 0.02)]
    return [name for name in names if name == "direct" or seconds[name] < 4 * min(seconds.values())]


def rows(name: str) -> Iterator[list[object]]:
    make, end, ensemble = CASES[name]
    model = make()
    simulate = functools.partial(
        ssa.simulate, model, seed=1, threads=1, select=list(model.species[:3]) or None
    )
    names = contenders(simulate, end)
    for runs in (1, ensemble):
        calls = {each: functools.partial(simulate, end, runs=runs, method=each) for each in ["auto", *names]}
        results = {each: call() for each, call in calls.items()}
        repeats = 1 + int(SHORTEST_TIMING / interleaved({"": calls["auto"]}, 1, time.thread_time)[""])
        repeated = {each: lambda c=call, n=repeats: [c() for _ in range(n)] for each, call in calls.items()}
        seconds = interleaved(repeated, 3, time.thread_time)
        milliseconds, firings = seconds["auto"] / repeats * 1e3, results["auto"].firings.sum()
        if firings > MANY_FIRINGS:
            seconds = {each: seconds[each] * firings / results[each].firings.sum() for each in seconds}
        ours, best = seconds.pop("auto"), min(seconds, key=seconds.__getitem__)
        ratio = ours / seconds[best]
        verdict = "yes" if ratio <= TARGET else "NO"
        yield [name, runs, results["auto"].method, f"{milliseconds:.3g}", best, f"{ratio:.2f}", verdict]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workloads", nargs="*", metavar="WORKLOAD", help=", ".join(CASES))
    names = parser.parse_args().workloads or CASES
    if unknown := set(names) - set(CASES):
        parser.error(f"unknown workloads: {', '.join(unknown)}")
    warnings.simplefilter("ignore", ssa.ModelNote)
    print_machine()
    heading = ["Workload", "Runs", "auto chose", "ms", "Best method", "auto / best", f"Within {TARGET}"]
    print_table(heading, (row for name in names for row in rows(name)))


if __name__ == "__main__":
    main()
