"""One trajectory of hier-leap on one thread and on two. It needs two idle cores."""

import functools
from collections.abc import Iterator

from _timing import interleaved, print_machine, print_table

import sbml_ssa as ssa
from sbml_ssa.test_suites import orendorff

FIRINGS = 300_000


def rows() -> Iterator[list[str]]:
    for side in (8, 20, 45, 93):
        model = orendorff.willamowski_rossler_grid((side, side))
        run = functools.partial(ssa.simulate, model, points=2, select=[], method="hier-leap", seed=1)
        end = 1e-4 / side**2
        end *= FIRINGS / run(end).firings[0]
        one, two = interleaved({n: functools.partial(run, end, threads=int(n)) for n in "12"}, 9).values()
        costs = (f"{seconds * 1e9 / FIRINGS:.0f}" for seconds in (one, two))
        yield [f"{side * side:,}", *costs, f"{one / two:.2f}"]


if __name__ == "__main__":
    print_machine()
    print_table(["Cells", "ns a firing: one thread", "Two", "Speed-up"], rows())
