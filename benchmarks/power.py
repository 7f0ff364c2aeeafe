"""The smallest error in one rate that validation detects, for several numbers of runs.

The case is the first of the DSMTS, held to the level that it has when all 39 are run.
"""

import argparse
import itertools
from typing import Any

import sbml_ssa as ssa
from sbml_ssa.test_suites._dsmts import DSMTS
from sbml_ssa.validation._sample import Simulator

DEATH_RATE = 0.11
ERRORS = [0.05, 0.03, 0.02, 0.015, 0.01, 0.007, 0.005, 0.003, 0.002, 0.0015, 0.001, 0.0007, 0.0005, 0.0003]


def outcome(error: float, runs: int, seed: int) -> Any:
    def run(model: ssa.Model, values: Any, **options: Any) -> Any:
        return ssa.simulate(model, values={"Mu": DEATH_RATE * (1 + error)}, method="direct", **options)

    biased, level = Simulator("biased", True, run), 0.001 / len(DSMTS)
    return ssa.validate(
        cases=DSMTS[0].id, method=biased, runs=runs, seed=seed, false_alarm_rate=level
    ).outcomes[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--runs", type=int, nargs="+", default=[1000, 10_000, 100_000])
    options = parser.parse_args()

    print(f"The death rate of {DSMTS[0].id} is too high; {options.seeds} seeds for each error.\n")
    print("| Runs | Stated shift | Smallest error found 9 times in 10 | Seeds that fail, by error |")
    print("|---|---|---|---|")
    for runs in options.runs:
        smallest, tried = "none", []
        # An error of 1% moves the mean by 0.15 deviations; those far beyond doubt need no trial.
        for error in itertools.dropwhile(lambda each, n=runs: 15 * each * n**0.5 > 12, ERRORS):
            outcomes = [outcome(error, runs, seed) for seed in range(options.seeds)]
            failures = sum(each.status == "failed" for each in outcomes)
            tried.append(f"{100 * error:g}%: {failures}")
            if failures < 0.9 * options.seeds:
                break
            smallest = f"{100 * error:g}%"
        print(
            f"| {runs:,} | {outcomes[0].detectable_shift:.2g} | {smallest} | {', '.join(tried)} |", flush=True
        )


if __name__ == "__main__":
    main()
