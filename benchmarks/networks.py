"""One run of each network of the Catalyst paper against bngsim: whole warm calls of `auto` on one thread.

python benchmarks/networks.py [NETWORK ...]

Each side then makes some shorter runs, and the means of the observables and species are compared.
"""

import argparse
import sys
import time
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from _timing import interleaved, outside_data, peer, print_machine, print_table

import sbml_ssa as ssa

POINTS = 51
# The end time, the gain wanted, and the end time and bngsim's runs for the means
NETWORKS = {
    "multistate": (10_000, 3, 10, 200),
    "multisite2": (100, 25, 0.5, 40),
    "egfr_net": (100, 30, 0.3, 40),
    "BCR": (1, 100, 0.2, 8),
    "fceri_gamma2": (200, 20, 10, 10),
}
LARGEST_Z = 5.0
# bngsim's C code serves small models only, but by default it compiles it for large ones too, very slowly.
MOST_COMPILED_REACTIONS = 1000


def largest_z(model: ssa.Model, theirs: Any, end: float, runs: int) -> float:
    """Over the observables and species that vary by more than a molecule, by the spread of our runs."""
    results = theirs.run_replicates(runs, t_span=(0, end), n_points=2, seed=2)
    names = [*results[0].observable_names, *model.species]
    ours = ssa.simulate(model, end, 2, runs=10 * runs, seed=2, threads=1, select=names)
    means = np.mean([[*each.observables[-1], *each.species[-1]] for each in results], axis=0)
    scores = [
        abs(ours.mean(name)[-1] - mean) / (ours.std(name)[-1] * np.sqrt(1.1 / runs))
        for name, mean in zip(names, means, strict=True)
        if ours.std(name)[-1] > 1
    ]
    return max(scores)


def rows(names: list[str], rounds: int, disagreeing: list[str]) -> Iterator[list[object]]:
    bngsim = peer("bngsim")
    for name in names:
        end, target, short_end, runs = NETWORKS[name]
        path = outside_data("networks") / f"{name}.net"
        model, found = ssa.load(path), {}
        codegen = None if len(model.reactions) <= MOST_COMPILED_REACTIONS else False
        theirs = bngsim.Simulator(bngsim.Model.load(str(path)), method="ssa", codegen=codegen)
        z = largest_z(model, theirs, short_end, runs)
        disagreeing += [name] if z > LARGEST_Z else []

        def ours(model: ssa.Model = model, end: float = end) -> ssa.Result:
            return ssa.simulate(model, end, POINTS, seed=1, threads=1)

        def peers(theirs: Any = theirs, end: float = end, found: dict[str, Any] = found) -> None:
            found["result"] = theirs.run_replicates(1, t_span=(0, end), n_points=POINTS, seed=1)[0]

        result = ours()
        seconds = interleaved({"ours": ours, "bngsim": peers}, rounds, time.thread_time)
        each_firing = seconds["bngsim"] / found["result"].solver_stats["n_steps"] * 1e9
        yield [
            name,
            f"{len(model.reactions):,}",
            end,
            f"{result.firings[0]:,}",
            result.method,
            f"{seconds['ours'] / result.firings[0] * 1e9:.1f}",
            f"{each_firing:,.0f}",
            f"{seconds['bngsim'] / seconds['ours']:.1f}",
            target,
            f"{z:.1f}",
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("networks", nargs="*", metavar="NETWORK", help=", ".join(NETWORKS))
    parser.add_argument("--rounds", type=int, default=1, help="of timing; bngsim takes a minute for each")
    arguments = parser.parse_args()
    if unknown := set(arguments.networks) - set(NETWORKS):
        parser.error(f"unknown networks: {', '.join(unknown)}")
    warnings.simplefilter("ignore", ssa.ModelNote)
    print_machine()
    heading = [
        "Network",
        "Reactions",
        "End",
        "Firings",
        "auto chose",
        "ns a firing",
        "bngsim",
        "Gain",
        "Target",
    ]
    disagreeing: list[str] = []
    print_table(
        [*heading, "Largest Z"], rows(arguments.networks or list(NETWORKS), arguments.rounds, disagreeing)
    )
    if disagreeing:
        sys.exit(f"The means disagree with bngsim's on {', '.join(disagreeing)}.")


if __name__ == "__main__":
    main()
