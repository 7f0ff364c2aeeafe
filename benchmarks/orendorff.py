"""The figures of Orendorff's thesis, with our leaps, on one thread.

python benchmarks/orendorff.py [scores|scaling|peers|grids|low ...] [--runs N]
"""

import argparse
import math
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from _timing import ENDS, WORKLOADS, interleaved, peer, print_machine, print_table
from scipy import stats

import sbml_ssa as ssa
from sbml_ssa._compile.program import Program
from sbml_ssa._methods.base import Engine, Method
from sbml_ssa._methods.leap_pace import single_engine
from sbml_ssa.test_suites import orendorff

LEAPS = ("er-leap", "hier-leap", "window-leap")
ONE_FIRING = ("direct", "optimized-direct", "composition-rejection", "rejection")
Row = list[object]

simulate = partial(ssa.simulate, seed=1, threads=1)


def least_seconds(calls: dict[str, Callable[[], object]], rounds: int = 3) -> dict[str, float]:
    """The first round compiles, so it is not the least."""
    return interleaved(calls, rounds, time.thread_time)


def scores(runs: int) -> None:
    """Figure 3.2. Z at one time is nearly Z at the next, so each step is also scored on its own."""
    model, times = orendorff.galton_watson(), np.arange(1.0, 51.0)
    mean, variance = orendorff.galton_watson_moments(100_000, times)

    def row(label: str, method: object) -> Row:
        paths = simulate(model, 50, runs=runs, method=method)["X"].reshape(-1, 1000, 51)
        z = math.sqrt(1000) * (paths[:, :, 1:].mean(1) - mean) / np.sqrt(variance)
        step_mean, step_variance = orendorff.galton_watson_moments(paths[:, :, :-1], 1.0)
        steps = ((paths[:, :, 1:] - step_mean) / np.sqrt(step_variance)).sum(1).ravel() / math.sqrt(1000)
        return [
            *(label, f"{z.mean():.2f}", f"{np.abs(z).max():.1f}", f"{(np.abs(z) > 3).mean():.0%}"),
            *(f"{steps.mean():.2f}", f"{steps.std():.2f}", f"{stats.kstest(steps, 'norm').pvalue:.2g}"),
        ]

    methods = {name: name for name in ("direct", *LEAPS)} | {
        "tau-leap (approximate)": ssa.TauLeap(0.01),
        "r-leap (approximate)": ssa.RLeap(0.01),
    }
    print(f"Galton–Watson from 10^5: Z at 50 times, in {runs // 1000} batches of 1,000 runs\n")
    heading = ["Method", "Mean Z", "Largest", "Beyond 3", "Steps: mean", "Deviation", "p of normality"]
    print_table(heading, (row(*each) for each in methods.items()))


def scaling() -> None:
    """Figure 3.7. Long runs end early and are scaled to time 30, over which the population grows by 3%."""
    powers = np.arange(5, 14)

    def row(method: str, power_of_cost: float) -> Row:
        calls, shares = {}, {}
        for power in powers:
            share = shares[str(power)] = 20 * 10.0 ** (-power_of_cost * (power - 5))  # of one whole run
            model = orendorff.galton_watson(10**power, 0.101, 0.1)
            runs = max(1, round(share))
            calls[str(power)] = partial(simulate, model, 30 * share / runs, 2, runs=runs, method=method)
        seconds = np.array([spent / shares[power] for power, spent in least_seconds(calls).items()])
        slopes = [
            np.polyfit(powers[part], np.log10(seconds[part]), 1)[0] for part in (powers <= 9, powers >= 9)
        ]
        return [method, *(f"{each:.2g}" for each in seconds[::2]), *(f"{each:.3f}" for each in slopes)]

    print("Galton–Watson to time 30: seconds by population, and the log-log slope\n")
    heading = ["Method", *(f"10^{power}" for power in powers[::2]), "Slope to 10^9", "Slope from 10^9"]
    print_table(heading, map(row, LEAPS, (2 / 3, 2 / 3, 1 / 2)))


def batss_calls() -> dict[str, Callable[[], object]]:
    batss = peer("batss")
    x, prey, predators = batss.species("X prey predators")

    def run(start: dict, reactions: list, end: float) -> object:
        simulation = batss.Simulation(start, reactions, volume=1, seed=1)
        simulation.run(end, end / 50, timer=False)
        return simulation.history.iloc[-1][next(iter(start)).name].item()

    growth = [(x >> 2 * x).k(0.1), (x >> None).k(0.11)]
    cycle = [(prey >> 2 * prey).k(1), (prey + predators >> 2 * predators).k(1e-9), (predators >> None).k(1)]
    return {
        "big_population": partial(run, {x: 10**7}, growth, ENDS["big_population"]),
        "Lotka–Volterra": partial(run, {prey: 5 * 10**8, predators: 5 * 10**8}, cycle, 1.0),
    }


def peers() -> None:
    """Whole warm calls of one run with 51 outputs."""
    cases = {
        "big_population": (ssa.load(WORKLOADS / "big_population.xml"), ENDS["big_population"], ("direct",)),
        "Lotka–Volterra": (orendorff.lotka_volterra(10**9), 1.0, ()),
    }
    for name, theirs in batss_calls().items():
        model, end, baseline = cases[name]
        calls = {
            method: partial(simulate, model, end, method=method) for method in (*baseline, *LEAPS, "auto")
        }
        first = model.species[0]
        found = {"batss": theirs()} | {method: call()[first][0, -1] for method, call in calls.items()}
        seconds = least_seconds({"batss": theirs, **calls}, 5 if baseline else 2)
        print(f"{name} to time {end:g}\n")
        print_table(
            ["Method", "ms", *(f"Speed-up on {each}" for each in ("batss", *baseline)), f"Last {first}"],
            (
                [method, f"{1e3 * spent:.3g}"]
                + [f"{seconds[each] / spent:.3g}" for each in ("batss", *baseline)]
                + [f"{found[method]:,.0f}"]
                for method, spent in seconds.items()
            ),
        )


def firing_costs(model: ssa.Model, firings: dict[str, float]) -> dict[str, float]:
    """Nanoseconds a firing, beyond the cost of a run that has a tenth as many."""
    probe = simulate(model, 1e-6, 2, method="window-leap")
    calls, made = {}, {}
    for method, wanted in firings.items():
        for share in (1.1, 0.1):
            end = 1e-6 * share * wanted / probe.firings[0]
            call = calls[f"{method} {share}"] = partial(simulate, model, end, 2, method=method)
            made[f"{method} {share}"] = call().firings[0]
    spent = least_seconds(calls, 2)
    return {
        m: 1e9 * (spent[f"{m} 1.1"] - spent[f"{m} 0.1"]) / (made[f"{m} 1.1"] - made[f"{m} 0.1"])
        for m in firings
    }


def grids() -> None:
    """Figure 4.1."""

    def rows() -> Iterator[Row]:
        for side in (2, 4, 8, 20, 45, 93):
            cells = side * side
            firings = dict.fromkeys((*ONE_FIRING, "hier-leap"), 3e5 + 50 * cells)
            firings |= {"direct": 2e6 / cells, "optimized-direct": min(3e5, 2e7 / cells)}
            firings |= {"er-leap": min(5e5, 1e8 / cells), "window-leap": 5e6 + 5e3 * cells}
            costs = firing_costs(orendorff.willamowski_rossler_grid((side, side)), firings)
            best = min(ONE_FIRING, key=costs.__getitem__)
            yield [
                *(f"{cells:,}", f"{costs['direct']:,.0f}", f"{costs[best]:.0f} ({best})"),
                *(f"{costs[leap]:,.1f} ({costs[best] / costs[leap]:.2g})" for leap in LEAPS),
                f"{costs['er-leap'] / costs['hier-leap']:.3g}",
            ]

    print("Willamowski–Rössler grids: ns a firing (speed-up on the best one-firing method)\n")
    print_table(["Cells", "direct", "Best one-firing", *LEAPS, "hier-leap on er-leap"], rows())


class SingleFirings(Method):
    name, exact, summary = "single", True, "what the leaps fall back to"

    def _prepare(self, program: Program) -> Engine:
        return single_engine(program)


def low() -> None:
    """What the attempts to leap cost where counts are too low for any."""

    def row(name: str, runs: int) -> Row:
        call = partial(simulate, ssa.load(WORKLOADS / f"{name}.xml"), ENDS[name], runs=runs)
        methods = {"single": SingleFirings()} | {leap: leap for leap in LEAPS}
        seconds = least_seconds({label: partial(call, method=each) for label, each in methods.items()}, 5)
        return [name, *(f"{seconds[leap] / seconds['single']:.2f}" for leap in LEAPS)]

    print("Low counts: time over that of the single firings alone\n")
    print_table(
        ["Model", *LEAPS], map(row, ("birth_death", "dimerisation", "vilar", "mapk"), (2000, 10_000, 2, 50))
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="all by default")
    parser.add_argument("--runs", type=int, default=1000, help="of the scores, in whole thousands")
    arguments = parser.parse_args()
    runs = 1000 * max(1, arguments.runs // 1000)
    parts = {"scores": partial(scores, runs), "scaling": scaling, "peers": peers, "grids": grids, "low": low}
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"there is no part {min(unknown)}; choose from {', '.join(parts)}")
    warnings.simplefilter("ignore", ssa.ModelNote)
    print_machine()
    for name in arguments.parts or parts:
        parts[name]()


if __name__ == "__main__":
    main()
