"""Whole warm calls against the fastest calls of rebop and roadrunner, with a check that the means agree.

python benchmarks/peers.py [WORKLOAD ...]
"""

import argparse
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from _timing import ENDS, WORKLOADS, interleaved, peer, print_machine, print_table

import sbml_ssa as ssa
from sbml_ssa._compile.factoring import dependents, factored
from sbml_ssa._form.evaluate import evaluate
from sbml_ssa._form.expr import number, substitute
from sbml_ssa._form.initial import initial_values

POINTS = 51
# Ours, and a peer's, whose time a run does not depend on their number.
RUNS = {
    "birth_death": (50_000, 4000),
    "dimerisation": (100_000, 5000),
    "oregonator": (512, 20),
    "vilar": (128, 6),
    "mapk": (5000, 100),
}
# The end time and the starting amounts of a run with about a million firings or more
LONG_RUNS: dict[str, tuple[float, dict[str, float]]] = {
    "birth_death": (50, {"X": 300_000}),
    "dimerisation": (4e6, {}),
    "oregonator": (20, {}),
    "vilar": (600, {}),
    "mapk": (250_000, {}),
}
LARGEST_Z = 5.0
Runner = Callable[[int], Any]  # from a number of runs to the last value of each run and species


def rebop_runners(model: ssa.Model, end: float, amounts: dict[str, float]) -> dict[str, Runner]:
    """Mass action goes in as a constant, which rebop runs fastest, and other laws as text."""
    system, start = peer("rebop").Gillespie(), initial_values(model, amounts)
    constants = {name: number(value) for name, value in start.items() if name not in model.species}

    def is_count(each: Any) -> bool:
        return each.op == "symbol" and each.value in model.species

    for channel in model._channels:
        parts = factored(channel.law, dependents([channel.law], is_count))
        counts = parts.mass_action(is_count)
        if counts is None:
            rate: float | str = repr(substitute(channel.law, constants))
            reactants = [name for name, change in channel.changes for _ in range(-change)]
        else:
            rate, reactants = float(evaluate(parts.coefficient, start)), [count.value for count, _ in counts]
        after = {name: reactants.count(name) + dict(channel.changes).get(name, 0) for name in model.species}
        system.add_reaction(rate, reactants, [name for name, count in after.items() for _ in range(count)])
    core = system.gillespie
    core.set_init({name: int(start[name]) for name in model.species})

    def run(runs: int, sparse: bool) -> Any:
        paths = [
            core.run(end, POINTS - 1, params={}, seed=s, sparse=sparse, var_names=None)[1]
            for s in range(runs)
        ]
        return lambda: [[path[name][-1] for name in model.species] for path in paths]

    return {"rebop": lambda runs: run(runs, True), "rebop, dense": lambda runs: run(runs, False)}


def roadrunner_runner(name: str, model: ssa.Model, end: float, amounts: dict[str, float]) -> Runner:
    runner = peer("roadrunner", "libroadrunner").RoadRunner(str(WORKLOADS / f"{name}.xml"))
    runner.setIntegrator("gillespie")
    runner.integrator.variable_step_size = False
    runner.timeCourseSelections = list(model.species)

    def run(runs: int) -> Any:
        runner.integrator.seed = 1
        paths = []
        for _ in range(runs):
            runner.reset()
            for species, amount in amounts.items():
                runner[species] = amount
            paths.append(runner.simulate(0, end, POINTS))
        return lambda: [path[-1] for path in paths]

    return run


def compare(
    name: str, end: float, amounts: dict[str, float], runs: int, peer_runs: int, rounds: int
) -> list[str]:
    model = ssa.load(WORKLOADS / f"{name}.xml")
    peers = rebop_runners(model, end, amounts) | {"roadrunner": roadrunner_runner(name, model, end, amounts)}

    def ours(threads: int = 1) -> ssa.Result:
        return ssa.simulate(
            model,
            end=end,
            points=POINTS,
            method="auto" if runs > 1 else "direct",
            runs=runs,
            seed=1,
            threads=threads,
            values=amounts,
        )

    result = ours()
    calls: dict[str, Callable[[], object]] = {"ours": ours}
    calls |= {label: (lambda run=run: run(peer_runs)) for label, run in peers.items()}
    seconds = interleaved(calls, rounds)
    firings = result.firings.mean()
    cost = {
        label: s * 1e9 / firings / (peer_runs if label in peers else runs) for label, s in seconds.items()
    }
    rebop, roadrunner = min(cost["rebop"], cost["rebop, dense"]), cost["roadrunner"]
    row = [name, f"{runs:,}" if runs > 1 else f"{end:,.0f}", f"{firings:,.0f}", f"{cost['ours']:.2f}"]
    row += [f"{rebop:.1f}", f"{roadrunner:.0f}", f"**{min(rebop, roadrunner) / cost['ours']:.1f}**"]
    if runs > 1:
        scores = [largest_z(result, peers[label](max(peer_runs, 40))()) for label in ("rebop", "roadrunner")]
        if max(scores) > LARGEST_Z:
            sys.exit(f"The means of {name} disagree: |Z| is {scores} against rebop and roadrunner.")
        row += [f"{gain_of_two_threads(ours, 3 * rounds):.2f}", f"{max(scores):.1f}"]
    return row


def gain_of_two_threads(simulate: Callable[[int], object], rounds: int) -> float:
    """The median over rounds. One thread is timed on each core, as those of a shared machine differ."""
    can_pin = hasattr(os, "sched_setaffinity")
    cores = sorted(os.sched_getaffinity(0)) if can_pin else []

    def speed(threads: int, chosen: list[int]) -> float:
        if chosen:
            os.sched_setaffinity(0, chosen)
        return 1 / interleaved({"": lambda: simulate(threads)}, 1)[""]

    gains = [2 * speed(2, cores[:2]) / (speed(1, cores[:1]) + speed(1, cores[1:2])) for _ in range(rounds)]
    if can_pin:
        os.sched_setaffinity(0, cores)
    return float(np.median(gains))


def largest_z(result: ssa.Result, finals: Any) -> float:
    """Of the differences between the means of each species at the end."""
    ours, theirs = np.array([result[name][:, -1] for name in result.names]).T, np.array(finals, float)
    deviation = np.concatenate([ours, theirs]).std(axis=0) * np.sqrt(1 / len(ours) + 1 / len(theirs))
    return float(np.max(np.abs(ours.mean(axis=0) - theirs.mean(axis=0)) / np.maximum(deviation, 1e-9)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workloads", nargs="*", default=list(RUNS))
    parser.add_argument("--rounds", type=int, default=7)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", ssa.ModelNote)
    costs = ["Firings a run", "sbml_ssa, ns a firing", "rebop", "roadrunner", "Times faster"]

    def ensembles() -> Iterator[list[str]]:
        return (compare(name, ENDS[name], {}, *RUNS[name], arguments.rounds) for name in arguments.workloads)

    print_machine()
    print_table(["Ensemble", "Runs", *costs, "Gain of two threads", "Largest Z of means"], ensembles())
    print_table(
        ["Single run", "End", *costs],
        (compare(name, *LONG_RUNS[name], 1, 1, arguments.rounds) for name in arguments.workloads),
    )


if __name__ == "__main__":
    main()
