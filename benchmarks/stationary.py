"""The tables of Milias-Argeitis and Lygeros, and the default settings against one run of the direct method.

python benchmarks/stationary.py [--only paper|defaults] [--seeds N]
"""

import argparse
import functools
import time

import numpy as np

import sbml_ssa as ssa
from sbml_ssa.test_suites import milias_argeitis_lygeros as paper

MODELS = {
    "toggle 1": (paper.toggle_1(), paper.TOGGLE_1_SETS, paper.TOGGLE_BOUNDS),
    "toggle 2": (paper.toggle_2(), paper.TOGGLE_2_SETS, paper.TOGGLE_BOUNDS),
    "Schlögl": (paper.schloegl(), None, {"X": (0, 1200)}),
    "three-way": (paper.three_way_switch(), None, dict.fromkeys("xyz", (0, 28))),
    "exclusive": (paper.exclusive_switch(), None, dict.fromkeys("AB", (0, 80))),
}

# Each row: the duration, the paths through each set, and the paper's L1 error, seconds, t1 and t2.
TABLES = {
    "Table I: toggle 1, one long run": (
        "toggle 1",
        {"method": "long-run"},
        [
            (1000, None, 0.3916, 16.2),
            (10_000, None, 0.1306, 2097),
            (50_000, None, 0.0665, 47_620),
            (80_000, None, 0.0491, 116_800),
        ],
    ),
    "Table II: toggle 1, sets simulated, coupled by balance": (
        "toggle 1",
        {"inside": "simulation", "coupling": "balance"},
        [
            (2500, 10_000, 0.1287, 249),
            (5000, 10_000, 0.0392, 280),
            (10_000, 10_000, 0.0159, 420),
            (20_000, 10_000, 0.0195, 840),
            (30_000, 10_000, 0.0160, 1840),
            (40_000, 10_000, 0.0173, 3240),
            (30_000, 600, 0.0802, 1614),
            (30_000, 1200, 0.0410, 1627),
            (30_000, 2500, 0.0128, 1657),
            (30_000, 5000, 0.0198, 1720),
        ],
    ),
    "Table III: toggle 1, sets simulated, coupled by time": (
        "toggle 1",
        {"inside": "simulation", "coupling": "time"},
        [
            (5000, 2500, 0.0447, 97, 180_800, 65_200),
            (10_000, 2500, 0.0175, 237, 335_600, 139_200),
            (10_000, 5000, 0.0144, 300, 335_600, 139_200),
            (20_000, 2500, 0.0124, 657, 686_500, 279_000),
            (20_000, 5000, 0.0087, 720, 686_500, 279_000),
        ],
    ),
    "Table IV: toggle 2, sets computed, coupled by balance": (
        "toggle 2",
        {"coupling": "balance"},
        [
            (2500, None, 0.0673, 23),
            (5000, None, 0.0568, 95),
            (10_000, None, 0.0215, 290),
            (20_000, None, 0.0346, 1400),
        ],
    ),
    "Last table: toggle 2, sets computed, coupled by time": (
        "toggle 2",
        {"coupling": "time"},
        [
            (2500, None, 0.0921, 23, 1.609e8, 1.429e8),
            (5000, None, 0.0688, 95, 3.100e8, 3.000e8),
            (10_000, None, 0.0064, 290, 5.633e8, 6.203e8),
            (20_000, None, 0.0088, 1400, 1.096e9, 1.244e9),
        ],
    ),
}


def timed(function, *args, **options):
    before = time.process_time()
    return function(*args, **options), time.process_time() - before


@functools.cache
def truncation(name):
    model, _, bounds = MODELS[name]
    return timed(ssa.stationary, model, method="truncation", bounds=bounds)


def print_row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_head(title, *columns):
    print(f"\n### {title}\n")
    print_row(*columns)
    print_row(*["---"] * len(columns))


def paper_tables(seeds):
    for title, (name, options, rows) in TABLES.items():
        model, sets, _ = MODELS[name]
        sets = None if "method" in options else sets  # a short run may miss one
        columns = ["Duration", "Paths", "L1, paper", "L1, mean (range)", "Seconds, paper", "Seconds"]
        print_head(title, *columns, *(["t₁, t₂, paper", "t₁, t₂"] if len(rows[0]) > 4 else []))
        for duration, paths, error, seconds, *stays in rows:
            run = functools.partial(ssa.stationary, model, sets, duration=duration, paths=paths, **options)
            laws, times = zip(*(timed(run, seed=seed) for seed in range(seeds)), strict=True)
            errors = [law.distance(truncation(name)[0]) for law in laws]
            ours = f"{np.mean(errors):.3f} ({min(errors):.3f}–{max(errors):.3f})"
            cells = [f"{duration:,}", f"{paths:,}" if paths else "–", f"{error:.4f}", ours, f"{seconds:,}"]
            pairs = [stays, np.mean([law.durations[:2] for law in laws], axis=0)] if stays else []
            print_row(*cells, f"{np.mean(times):.2f}", *(f"{one:.3e}, {two:.3e}" for one, two in pairs))


def direct_speed(model, exact):
    """The model time that the direct method covers in a CPU second at equilibrium, if it records nothing."""
    total_rate = sum(exact.mean(reaction) for reaction in model.reactions)
    ssa.simulate(model, 1, 2, method="direct", seed=0)  # compiles
    run, seconds = timed(ssa.simulate, model, 2e7 / total_rate, 2, method="direct", seed=0)
    return run.firings[0] / seconds / total_rate


def default_settings(seeds):
    columns = ["L1, mean", "L1, worst", "Estimate", "Seconds", "L1 of `direct`", "Seconds of truncation"]
    print_head("Default settings", "Model", "Sets", *columns)
    for name, (model, given, _) in MODELS.items():
        exact, exact_seconds = truncation(name)
        speed = direct_speed(model, exact)
        for sets in (given, None) if given else (None,):
            runs = []
            for seed in range(seeds):
                law, seconds = timed(ssa.stationary, model, sets, seed=seed)
                direct = ssa.stationary(model, method="long-run", duration=speed * seconds, seed=seed)
                runs.append((law.distance(exact), law.error, seconds, direct.distance(exact)))
            error, estimate, seconds, direct_error = np.mean(runs, axis=0)
            errors = (f"{each:.4f}" for each in (error, max(runs)[0], estimate))
            origin = "the paper's" if sets else f"{len(law.sets)} found"
            print_row(name, origin, *errors, f"{seconds:.1f}", f"{direct_error:.3f}", f"{exact_seconds:.2f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["paper", "defaults"])
    parser.add_argument("--seeds", type=int, help="default: 5 for the paper's tables, 1 for the defaults")
    arguments = parser.parse_args()
    for method in ("complement", "long-run"):  # compiles
        ssa.stationary(MODELS["toggle 1"][0], method=method, duration=10_000, seed=0)
    if arguments.only != "defaults":
        paper_tables(arguments.seeds or 5)
    if arguments.only != "paper":
        default_settings(arguments.seeds or 1)


if __name__ == "__main__":
    main()
