"""The tables and figures of Beentjes and Baker (2019), and the trial of uniformised steps in vector lanes.

python benchmarks/beentjes_baker.py [PART ...] [--effort FACTOR]
"""

import argparse
import functools
import itertools
import math
import os
import sys
import time
import warnings
from unittest import mock

import _uniform_lanes
import numpy as np
from _timing import ENDS, WORKLOADS, interleaved, print_machine, print_table
from scipy.linalg import expm

import sbml_ssa as ssa
from sbml_ssa._compile.machine import lane_count
from sbml_ssa._stratified.strata import strata_of
from sbml_ssa.test_suites import beentjes_baker as paper

# Variance reduction minus 1 at the rates 6, 60 and 600, by number of strata; and with optimal allocation
TABLE_1 = {
    2: (7.9e-2, 7.7e-3, 7.7e-4),
    4: (1.2e-1, 1.1e-2, 1.0e-3),
    6: (1.3e-1, 1.1e-2, 1.1e-3),
    12: (1.4e-1, 1.2e-2, 1.2e-3),
    math.inf: (1.5e-1, 1.2e-2, 1.2e-3),
}
TABLE_1_OPTIMAL = (1.5e-1, 1.2e-2, 1.2e-3)
# The middles of the intervals of the plain and the stratified variance, and the factor
TABLE_2 = {
    "X1": (22.65, 22.25, 1.016),
    "X2": (22.65, 22.25, 1.016),
    "X3": (202.8, 194.1, 1.045),
    "X4": (225.75, 225.45, 1.004),
    "X5": (260.15, 247.35, 1.052),
    "X6": (200.5, 180.65, 1.110),
    "X7": (348.05, 312.95, 1.112),
    "X8": (778.5, 672.0, 1.159),
}
LANE_RUNS = {"birth_death": 4096, "dimerisation": 8192, "oregonator": 64, "vilar": 32, "mapk": 512}
HEADROOMS, LENGTHS = (1.02, 1.07, 1.15, 1.4), (64, 256, 1024, 4096)
LARGEST_Z = 5.0


def exact_variance(rate, strata):
    fewest = [each.fewest for each in strata_of(5 * rate, strata, 2**20)]
    return paper.isomerisation_variance(rate, fewest)


def exact_reduction(rate, strata):
    weights, _, variances = paper.isomerisation_by_steps(rate)
    return exact_variance(rate, 1) / (
        weights @ variances if strata == math.inf else exact_variance(rate, strata)
    )


def optimal_reduction(rate):
    weights, _, variances = paper.isomerisation_by_steps(rate)
    return exact_variance(rate, 1) / (weights @ np.sqrt(variances)) ** 2


def reduction_error(found):
    """The standard error of a variance reduction, for nearly normal values."""
    excess = max(found.variance_reduction - 1, 0)
    return math.sqrt((4 * excess + 2 * excess**2 + 2 * found.strata / found.runs) / found.runs)


def isomerisation(effort):
    """Section 4.3.1: X1 at time 5, with the rate 6 and six strata."""
    found = ssa.estimate(paper.isomerisation(), "X1", 5, runs=round(2**22 * effort), rate=6, seed=1)
    weights, means, _ = paper.isomerisation_by_steps(6)
    plain, stratified = found.variance, found.stderr**2 * found.runs
    noise = math.sqrt(2 / found.runs)
    rows = [
        ("Mean", "", f"{weights @ means:.6f}", f"{found.value:.4f} ± {found.stderr:.4f}"),
        ("Variance a run, plain", 4.559, f"{exact_variance(6, 1):.6f}", f"{plain:.3f} ± {plain * noise:.3f}"),
        (
            "With six strata",
            4.047,
            f"{exact_variance(6, 6):.6f}",
            f"{stratified:.3f} ± {stratified * noise:.3f}",
        ),
    ]
    print_table(["", "Paper", "Computed", f"Measured, {found.runs:,} runs"], rows)


def table1(effort):
    """Table 1: variance reduction minus 1. Infinitely many strata are measured as 500."""

    def rows():
        for strata, printed in TABLE_1.items():
            row = [f"{strata}".replace("inf", "∞")]
            for rate, value in zip((6, 60, 600), printed, strict=True):
                found = ssa.estimate(
                    model, "X1", 5, runs=round(2**19 * effort), strata=min(strata, 500), rate=rate, seed=rate
                )
                measured = f"{found.variance_reduction - 1:.5f} ± {reduction_error(found):.5f}"
                row += [value, f"{exact_reduction(rate, strata) - 1:.4g}", measured]
            yield row
        optimal = [
            (v, f"{optimal_reduction(r) - 1:.4g}", "")
            for r, v in zip((6, 60, 600), TABLE_1_OPTIMAL, strict=True)
        ]
        yield ["∞, optimal", *itertools.chain(*optimal)]

    model = paper.isomerisation()
    heading = [each for rate in (6, 60, 600) for each in (f"Rate {rate}: paper", "computed", "measured")]
    print_table(["Strata", *heading], rows())


def table2(effort):
    """Table 2: the MAPK cascade at time 200, with the rate 15 and six strata, and with a rate found."""
    given, automatic = (
        ssa.estimate(paper.mapk(), list(TABLE_2), 200, runs=round(2**16 * effort), rate=rate, seed=1)
        for rate in (15, None)
    )
    rows = [
        [
            *(name, plain, f"{ours.variance:.4g}", stratified, f"{ours.stderr**2 * ours.runs:.4g}"),
            f"{factor:.3f}",
            f"{ours.variance_reduction:.3f} ± {reduction_error(ours):.3f}",
            f"{other.variance_reduction:.3f}",
        ]
        for (name, (plain, stratified, factor)), ours, other in zip(
            TABLE_2.items(), given, automatic, strict=True
        )
    ]
    heading = [each for what in ("Variance", "Stratified", "Factor") for each in (f"{what}: paper", "ours")]
    print_table(["Species", *heading, f"At the rate found, {automatic[0].rate:.1f}"], rows)
    print(f"{given[0].breached_runs} of {given[0].runs:,} runs breached the rate 15.\n")


def figure2(effort):
    """Figure 2: nanoseconds a run, by the rate over the first total propensity."""
    model, runs = paper.isomerisation(0.2, 0.1, (10, 0)), round(50_000 * effort)

    def call(method, count):
        return functools.partial(ssa.simulate, model, 10, 1, runs=count, method=method, threads=1, seed=1)

    factors, peers = (1, 10, 100, 1000, 10_000), ("direct", "optimized-direct")
    counts = {ssa.Uniformized(2 * factor): runs for factor in factors} | dict.fromkeys(peers, runs)
    counts |= {ssa.Uniformized(2 * factor, plain=True): max(runs // factor, 100) for factor in factors}
    seconds = interleaved(
        {method: call(method, count) for method, count in counts.items()}, 3, time.thread_time
    )
    cost = {method: f"{1e9 * seconds[method] / count:,.0f}" for method, count in counts.items()}
    rows = [
        [name, *(cost[ssa.Uniformized(2 * factor, plain=name == "plain")] for factor in factors)]
        for name in ("improved", "plain")
    ]
    print_table(["Relative rate", *(f"{factor:,}" for factor in factors)], rows)
    print(", ".join(f"{name} takes {cost[name]}" for name in peers) + ".\n")


def figure3(effort):
    """Figure 3: the mean of X1 at time 10 if runs that breach the rate are discarded, and if they adapt."""
    counts = np.arange(21.0)
    moves = np.diag(0.4 * counts[1:], -1) + np.diag(0.1 * (20 - counts[:-1]), 1)
    totals, model = moves.sum(axis=1), paper.isomerisation(0.4, 0.1, (0, 20))

    def mean_under(rate):
        size = np.count_nonzero(totals <= rate)
        law = expm(10 * (moves - np.diag(totals))[:size, :size])[0]
        return f"{law @ counts[:size] / law.sum():.4f}"

    def row(factor):
        found = ssa.estimate(model, "X1", 10, runs=round(2**18 * effort), rate=2 * factor, seed=1)
        adapted = f"{found.value:.4f} ± {found.stderr:.4f}"
        return factor, f"{found.breached_runs / found.runs:.1%}", mean_under(2 * factor), adapted

    print_table(
        ["Relative rate", "Runs that breach", "Discarded", "Adapted"], map(row, (1.2, 1.5, 2, 2.4, 3))
    )
    print(f"The true mean is {mean_under(math.inf)}.\n")


def figure5(effort):
    """Figure 5: the computed variance reduction, by the rate over the first total propensity."""
    rows = [
        [
            factor,
            *(f"{exact_reduction(6 * factor, n):.4f}" for n in TABLE_1),
            f"{optimal_reduction(6 * factor):.4f}",
        ]
        for factor in (1, 1.5, 2, 3, 5, 10)
    ]
    print_table(["Relative rate", "2 strata", "4", "6", "12", "∞", "∞, optimal"], rows)


def birth(effort):
    """Pure birth from 5 to time 1, at the rate 7.5 and then 1.5 times the total propensity."""
    model, runs = paper.pure_birth(), round(10**6 * effort)

    def row(name, x):
        errors = np.std([x, (x - x.mean()) ** 2], axis=1) / math.sqrt(len(x))
        return name, f"{x.mean():.3f} ± {errors[0]:.3f}", f"{x.var():.2f} ± {errors[1]:.2f}"

    def ours(**options):
        return ssa.simulate(model, 1, 1, runs=runs, method=ssa.Uniformized(7.5, **options), seed=1)["X"][:, 0]

    found = ssa.estimate(model, "X", 1, runs=runs, rate=7.5, seed=1)
    rows = [
        ("Exact", f"{5 * math.e:.3f}", f"{5 * math.e * (math.e - 1):.2f}"),
        row("Algorithm 3.4 as printed", paper.pure_birth_as_printed(runs, 1, False, False)),
        row("With the first correction only", paper.pure_birth_as_printed(runs, 1, True, False)),
        row("With the second only", paper.pure_birth_as_printed(runs, 1, False, True)),
        row("`uniformized`", ours()),
        row("`uniformized`, plain", ours(plain=True)),
        ("`estimate`, six strata", f"{found.value:.3f} ± {found.stderr:.3f}", f"{found.variance:.2f}"),
    ]
    print_table(["", "Mean", "Variance"], rows)


def timed(effort):
    """Appendix A: arrivals at the rate 10 (1 + sin t) to time pi, where the mean is 10 pi + 20 = 51.416."""
    model, runs = paper.periodic_immigration(), round(50_000 * effort)
    methods = {name: name for name in ("direct", "extrande", "uniformized")}
    methods["uniformized, rate 10, headroom 1.1"] = ssa.Uniformized(10, 1.1)
    calls = {
        name: functools.partial(ssa.simulate, model, math.pi, 1, runs=runs, method=method, threads=1, seed=1)
        for name, method in methods.items()
    }
    seconds = interleaved(calls, 3, time.thread_time)

    def row(name):
        result = calls[name]()
        mean = f"{result.mean('X')[0]:.3f} ± {result.std('X')[0] / math.sqrt(runs):.3f}"
        return name, mean, f"{1e9 * seconds[name] / result.firings.sum():.0f}"

    print_table(["Method", "Mean", "Nanoseconds a firing"], map(row, methods))


def lanes(effort):
    """Nanoseconds a firing in vector lanes, each side with its best settings for the model and the grid."""
    rows = (
        _lane_row(name, points, math.ceil(runs * effort))
        for name, runs in LANE_RUNS.items()
        for points in (51, 2)
    )
    heading = [
        "Model",
        "Points",
        "`direct`",
        "Uniformised",
        "Speed-up",
        "Steps a firing",
        "Lanes, headroom, length",
    ]
    print_table(heading, rows)


def _lane_row(name, points, runs):
    model, times = ssa.load(WORKLOADS / f"{name}.xml"), np.linspace(0, ENDS[name], points)

    def direct(width):
        with mock.patch.dict(os.environ, SBML_SSA_LANES=str(width)):
            return ssa.simulate(model, times=times, runs=runs, method="direct", threads=1, seed=2)

    def trial(settings):
        return _uniform_lanes.simulate(model, times, runs, *settings)

    def best(run, choices, rounds):
        seconds = interleaved(
            {each: functools.partial(run, each) for each in choices}, rounds, time.thread_time
        )
        return min(seconds, key=seconds.get)

    widths = lane_count(), 2 * lane_count()
    tuned = best(trial, itertools.product(widths[1:], HEADROOMS, LENGTHS), 2)
    settings, width = best(trial, [(each, *tuned[1:]) for each in widths], 3), best(direct, widths, 3)
    seconds = interleaved(
        {"direct": lambda: direct(width), "trial": lambda: trial(settings)}, 5, time.thread_time
    )
    result, (paths, firings, steps) = direct(width), trial(settings)
    for species, values in paths.items():
        error = math.sqrt((values[:, -1].var() + result.var(species)[-1]) / runs)
        if abs(values[:, -1].mean() - result.mean(species)[-1]) > LARGEST_Z * error:
            sys.exit(f"The means of {species} in {name} differ.")
    theirs, ours = 1e9 * seconds["direct"] / result.firings.sum(), 1e9 * seconds["trial"] / firings.sum()
    figures = (f"{each:.2f}" for each in (theirs, ours, theirs / ours, steps / firings.sum()))
    return name, points, *figures, ", ".join(map(str, settings))


PARTS = {
    each.__name__: each
    for each in (isomerisation, table1, table2, figure2, figure3, figure5, birth, timed, lanes)
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}; all by default")
    parser.add_argument("--effort", type=float, default=1.0, help="multiplies the numbers of runs")
    arguments = parser.parse_args()
    for name in set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part '{name}'; choose from {', '.join(PARTS)}")
    warnings.simplefilter("ignore", ssa.ModelNote)
    print_machine()
    for name in arguments.parts or PARTS:
        print(PARTS[name].__doc__ + "\n")
        PARTS[name](arguments.effort)


if __name__ == "__main__":
    main()
