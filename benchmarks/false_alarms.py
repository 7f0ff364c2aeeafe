"""How often an exact method fails validation, over many seeds, beside the suite's own ranges for Z and Y."""

import argparse

import numpy as np

import sbml_ssa as ssa

# Strongly correlated times, a heavy tail, moments alone, and a state event.
CASES = ["dsmts-001-01", "dsmts-001-03", "dsmts-001-07", "dsmts-003-04"]
RATES = [0.001, 0.01, 0.1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=300)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--method", default="direct")
    parser.add_argument("--case", action="append", help="an id or pattern of the built-in suite")
    options = parser.parse_args()
    cases = options.case or CASES

    p_values, z_alarms, y_alarms = [], 0, 0
    for seed in range(options.seeds):
        report = ssa.validate(cases=cases, method=options.method, runs=options.runs, seed=seed)
        if report.exit_status == 2:
            raise SystemExit(str(report))
        p_values.append(report.p_value)
        z_alarms += any(each.z_outside for each in report.outcomes)
        y_alarms += any(each.y_outside for each in report.outcomes)

    print(
        f"`{options.method}` on {', '.join(cases)}; {options.runs:,} runs a case, {options.seeds:,} seeds.\n"
    )
    print("| Rule | Seeds that fail | Share |\n|---|---|---|")
    rows = [
        (f"Verdict at a false-alarm rate of {rate:g}", np.less_equal(p_values, rate).sum()) for rate in RATES
    ]
    for rule, alarms in [*rows, ("Any Z outside ±3", z_alarms), ("Any Y outside ±5", y_alarms)]:
        print(f"| {rule} | {alarms} | {alarms / options.seeds:.1%} |")


if __name__ == "__main__":
    main()
