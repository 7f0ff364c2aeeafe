"""Milios and Gilmore's Tables 1 and 2, and the bias of path sampling.

python benchmarks/milios_gilmore.py [speed] [distances] [bias] [--runs N]
"""

import argparse
import math
import time
from functools import partial

import numpy as np
from _timing import interleaved, print_machine, print_table

import sbml_ssa as ssa
from sbml_ssa.test_suites import milios_gilmore
from sbml_ssa.validation._histograms import histograms, self_distance
from sbml_ssa.validation._sample import Tally

APPROXIMATE = {
    "k-skip": ssa.KSkip(),
    "p = 1": ssa.PathSampling(p=1),
    "p = 0.1": ssa.PathSampling(p=0.1),
    f"p = {ssa.PathSampling().p} (default)": ssa.PathSampling(),
}
# The times and species of Table 2, and runs for each that is asked for: Goldbeter's are far shorter.
MODELS = {
    "LacY": (milios_gilmore.lacy(), [250, 500, 750, 1000], ["lactose", "PLac", "product"], 1),
    "Goldbeter": (milios_gilmore.goldbeter(), [2, 5, 7, 10], ["active_M", "active_X", "C"], 10),
}
SCORED_RUNS = 10_000  # the DSMTS's usual number, to which scores are scaled


def speed(_: int) -> None:
    rows = []
    for name, (model, times, species, factor) in MODELS.items():
        simulate = partial(
            ssa.simulate, model, times=times, select=species, runs=16 * factor, seed=1, threads=1
        )
        methods = {"optimized-direct": "optimized-direct", **APPROXIMATE, "direct": "direct"}
        calls = {label: partial(simulate, method=method) for label, method in methods.items()}
        results = {label: call() for label, call in calls.items()}
        seconds = interleaved(calls, 7, time.thread_time)
        costs = {label: seconds[label] / result.firings.sum() for label, result in results.items()}
        for label, result in results.items():
            counted = {key: count / result.firings.sum() for key, count in result.statistics.items()}
            variates = f"{counted.get('uniforms', 2):.2f}"
            variates += f" + {counted['blocks']:.2f} gamma" if "blocks" in counted else ""
            ratio = costs[label] / costs["optimized-direct"]
            rows.append([name, label, variates, f"{costs[label] * 1e9:.1f}", f"{ratio:.2f}"])
    print_table(
        ["Model", "Method", "Random numbers a firing", "ns a firing", "Time / optimized-direct"], rows
    )


def distances(runs: int) -> None:
    for name, (model, times, species, factor) in MODELS.items():
        simulate = partial(ssa.simulate, model, times=times, select=species, runs=runs * factor)
        reference = simulate(method="direct", seed=0)
        methods = {"direct again": "direct", **APPROXIMATE}
        results = [simulate(method=method, seed=seed) for seed, method in enumerate(methods.values(), 1)]
        rows = []
        for each in species:
            for point, at in enumerate(times):
                expected = Tally.of(reference[each][:, point])
                found = [histograms(Tally.of(result[each][:, point]), expected) for result in results]
                rows.append([each, at, *(f"{pair.distance:.4f}" for pair in found)])
        print(f"{name}, {runs * factor:,} runs: self-distance {self_distance(runs * factor, 2):.4f}\n")
        print_table(["Species", "Time", *methods], rows)


def _scores(decay: float, p: float, runs: int) -> tuple[np.ndarray, np.ndarray]:
    """Z and Y at the times 1 to 50 for immigration at the rate 1, whose exact law is Poisson."""
    builder = ssa.ModelBuilder()
    builder.species(X=0)
    builder.reaction("-> X", 1)
    builder.reaction("X ->", decay)
    times = np.arange(1.0, 51.0)
    method = ssa.PathSampling(p=p)
    result = ssa.simulate(builder.build(), times=times, runs=runs, method=method, seed=1, keep="moments")
    mean = -np.expm1(-decay * times) / decay if decay else times
    error = result.mean("X") - mean
    spread = (result.var("X") + error**2) / mean
    return math.sqrt(SCORED_RUNS) * error / np.sqrt(mean), math.sqrt(SCORED_RUNS / 2) * (spread - 1)


def bias(_: int) -> None:
    runs, rows = 100 * SCORED_RUNS, []
    for p in (1, 0.1, 0.01, ssa.PathSampling().p):
        _, births = _scores(0, p, runs)
        z, y = _scores(0.1, p, runs)
        predicted = -p * math.sqrt(SCORED_RUNS / 2)
        rows.append([p, *(f"{each:.2f}" for each in (predicted, births.mean(), y[0], np.abs(z).max()))])
    print(f"Expected scores of {SCORED_RUNS:,} runs, from {runs:,}; their noise is about 0.1\n")
    print_table(["p", "Birth: Y predicted", "Y", "Immigration-death: Y(1)", "Largest size of Z"], rows)


def main() -> None:
    parts = {part.__name__: part for part in (speed, distances, bias)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", choices=[*parts, []], metavar="PART", help=", ".join(parts))
    parser.add_argument(
        "--runs", type=int, default=1000, help="of LacY for Table 2; Goldbeter gets ten times it"
    )
    arguments = parser.parse_args()
    print_machine()
    for name in arguments.parts or parts:
        parts[name](arguments.runs)


if __name__ == "__main__":
    main()
