"""Li and Hu's experiment: the cost and the counted operations of a firing, from ten channels to a million.

python benchmarks/li_hu.py [--largest 1e6] [--plot FILE]
python benchmarks/li_hu.py --memory     # Gray-Scott with 8.64 million clocks to time 10

The paper runs to time 10, which takes `direct` hours at these sizes. We stop at a number of firings, and
subtract the time of a run with one firing.
"""

import argparse
import math
import resource
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from _timing import interleaved, print_machine, print_table

import sbml_ssa as ssa
from sbml_ssa.test_suites import li_hu

METHODS = ["direct", "optimized-direct", "next-reaction", "composition-rejection", "hashing-leaping"]
MOST_WORK = {"direct": 4e7, "optimized-direct": 8e8}  # firings times channels, as their cost grows with both


class Family(NamedTuple):
    build: Callable[[int], ssa.Model]
    size_near: Callable[[int], int]
    output: str
    firings: int
    step: float  # the paper's, as are the next two
    buckets_a_channel: float
    operations: float


def _side(channels: int) -> int:
    return max(1, round(math.sqrt(channels / 6)))


FAMILIES = {
    "KMP chain": Family(lambda m: li_hu.kmp_chain(m - 1), int, "energy[0]", 400_000, 0.2, 1 / 10, 5.0),
    "Random network": Family(li_hu.random_network, int, "rate[0]", 100_000, 0.1, 1 / 20, 27.5),
    "Gray-Scott": Family(
        lambda m: li_hu.gray_scott(_side(m)), lambda m: 6 * _side(m) ** 2, "U[0,0]", 400_000, 0.5, 1 / 2, 10.5
    ),
}
OREGONATOR = Family(lambda _: li_hu.oregonator(), int, "Y1", 400_000, 0.01, 1, math.nan)


class Row(NamedTuple):
    family: str
    channels: int
    nanoseconds: dict[str, float]
    swaps: float
    operations: float  # comparisons and moves of hashing-leaping
    with_papers_options: float


def measure(name: str, family: Family, channels: int) -> Row:
    simulate = partial(ssa.simulate, family.build(channels), 1e12, 2, select=family.output, seed=1, threads=1)
    firings = {m: int(min(family.firings, MOST_WORK.get(m, math.inf) / channels + 10)) for m in METHODS}
    calls = {f"{m} {n}": partial(simulate, method=m, max_firings=n) for m in METHODS for n in (1, firings[m])}
    counted = {m: calls[f"{m} {firings[m]}"]().statistics for m in METHODS}
    seconds = interleaved(calls, 2, time.thread_time)
    costs = {m: 1e9 * (seconds[f"{m} {n}"] - seconds[f"{m} 1"]) / (n - 1) for m, n in firings.items()}
    papers = ssa.HashingLeaping(family.step, max(1, round(family.buckets_a_channel * channels)))
    operations = [
        (each["comparisons"] + each["moves"]) / family.firings
        for each in (
            counted["hashing-leaping"],
            simulate(method=papers, max_firings=family.firings).statistics,
        )
    ]
    return Row(name, channels, costs, counted["next-reaction"]["swaps"] / family.firings, *operations)


def experiment(largest: float, rows: list[Row]) -> Iterator[list[str]]:
    sizes = [10**power for power in range(1, round(math.log10(largest)) + 1)]
    cases = [(name, family, family.size_near(size)) for name, family in FAMILIES.items() for size in sizes]
    for case in [*cases, ("Oregonator", OREGONATOR, 5)]:
        rows.append(row := measure(*case))
        costs = [f"{row.nanoseconds[method]:,.0f}" for method in METHODS]
        yield [row.family, f"{row.channels:,}", *costs, *(f"{count:.1f}" for count in row[3:])]


def plot(rows: list[Row], path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 6), layout="constrained")
    axes = figure.subplots(2, len(FAMILIES), sharex=True, sharey="row")
    for (name, family), cost, work in zip(FAMILIES.items(), *axes, strict=True):
        own = [row for row in rows if row.family == name]
        sizes = [row.channels for row in own]
        for method, marker in zip(METHODS, "sDv^o", strict=True):
            cost.loglog(sizes, [row.nanoseconds[method] for row in own], marker=marker, ms=4, label=method)
        cost.set(title=name, ylim=(5, 1e4))
        work.plot(sizes, [row.swaps for row in own], "C2v-", ms=4, label="next-reaction: swaps")
        work.plot(
            sizes, [row.operations for row in own], "C4o-", ms=4, label="hashing-leaping: comparisons, moves"
        )
        work.axhline(family.operations, color="0.4", linestyle=":", label="hashing-leaping in the paper")
        work.set(xlabel="channels", ylim=(0, 30))
    axes[0, 0].set_ylabel("nanoseconds a firing")
    axes[1, 0].set_ylabel("operations a firing")
    axes[0, 1].legend(fontsize=8, frameon=False, loc="lower right")
    axes[1, 0].legend(fontsize=8, frameon=False, loc="upper left")
    figure.savefig(path, dpi=90)


def memory() -> None:
    started = time.process_time()
    model = li_hu.gray_scott(1200)
    result = ssa.simulate(model, 10, 2, method="hashing-leaping", seed=1)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    row = (
        f"{6 * 1200**2:,}",
        f"{result.firings[0]:,}",
        f"{time.process_time() - started:.1f}",
        f"{peak / 1e9:.2f}",
    )
    print_table(["Clocks", "Firings", "CPU seconds, building included", "Peak memory, GB"], [row])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--largest", type=float, default=1e6, help="the most channels, a power of ten")
    parser.add_argument("--plot", help="a file for the figure")
    parser.add_argument("--memory", action="store_true", help="the largest Gray-Scott model instead")
    arguments = parser.parse_args()
    print_machine()
    if arguments.memory:
        memory()
        return
    rows: list[Row] = []
    counts = ["Swaps of next-reaction", "Operations of hashing-leaping", "With the paper's step and buckets"]
    print_table(
        ["Model", "Channels", *(f"{m}, ns" for m in METHODS), *counts], experiment(arguments.largest, rows)
    )
    if arguments.plot:
        plot(rows, arguments.plot)


if __name__ == "__main__":
    main()
