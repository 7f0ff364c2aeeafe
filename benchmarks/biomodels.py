"""Loads and runs a folder of BioModels, and checks their meaning against roadrunner.

python benchmarks/biomodels.py [FOLDER] [--every N] [--json FILE]

Each model is examined in a worker process with a time limit, so that a crash or a hang is a result too.
"""

import argparse
import gzip
import json
import multiprocessing
import os
import re
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
from tqdm import tqdm

import sbml_ssa as ssa
from sbml_ssa._form.evaluate import evaluate
from sbml_ssa._form.expr import contains, symbol
from sbml_ssa.adapters._facts import Facts
from sbml_ssa.adapters._inspection import inspect

SECONDS = 120
LARGE_SCALE = 1e12
SHORT_RUN = 20_000  # firings
ENSEMBLE_RUNS, ENSEMBLE_FIRINGS = 16, 500_000
LARGER = 20  # the scale of a second try
FEWEST_MOLECULES = 300  # at a species' peak; with fewer, the mean need not follow the rate equations
REFUSALS = {
    "fractional or varying stoichiometry": "molecules are whole|stoichiometry of",
    "delay()": r"uses delay\(\)",
    "fast reaction": "is fast",
    "algebraic rule": "algebraic rule",
    "reaction without a law": "no kinetic law",
    "required package": "requires the SBML package",
    "undefined function": "not a function of the model",
}


def short_run(path):
    """The first options under which the model runs, or the last error."""
    amounts = [abs(value) for value in _starting_amounts(ssa.load(path)).values() if value]
    large = max(1.0, min(1e4 / min(amounts), 1e14 / max(amounts))) if amounts else 1e4
    for options in ({}, {"negative": "reverse"}, {"negative": "reverse", "scale": large}):
        try:
            model = ssa.load(path, **options)
            end = min(1.0, SHORT_RUN / 10 / (inspect(model)["firings_per_unit_time"] or 1))
            ssa.simulate(model, end=end, points=5, seed=1, threads=1, max_firings=SHORT_RUN)
        except ssa.Error as error:
            problem = str(error)
        else:
            return {"runs with": " and ".join(options) or "defaults"}
    return {"does not run": problem}


def _starting_amounts(model):
    facts = Facts(model, model._counted)
    return {name: facts.start(symbol(name)) for name in model.species if name in model._counted}


class Peer:
    """roadrunner on one model, in amounts."""

    def __init__(self, path):
        import roadrunner

        roadrunner.Logger.setLevel(roadrunner.Logger.LOG_FATAL)
        data = path.read_bytes()
        self.runner = roadrunner.RoadRunner(
            (gzip.decompress(data) if path.suffix == ".gz" else data).decode()
        )
        self.runner.integrator.relative_tolerance = 1e-8
        self.runner.integrator.absolute_tolerance = 1e-14

    def solve(self, names, end, points):
        self.runner.resetAll()
        return np.array(self.runner.simulate(0, end, points, names))

    def rate_of_change(self, name):
        if name not in self.runner.getRateRuleIds():
            return self.runner[f"{name}'"]
        rates = self.runner.getRatesOfChangeNamedArray()
        return np.asarray(rates)[0, rates.colnames.index(f"{name}'")]

    def state(self, model):
        """Our stored variables as the peer has them now. It does not show local parameters."""
        facts = Facts(model, model._counted)
        species = set(model.species)
        state = {}
        for name in model._initial:
            if name.endswith(".concentration"):
                state[name] = self.runner[f"[{name.partition('.')[0]}]"]
            elif "." in name:
                state[name] = facts.start(symbol(name))
            else:
                state[name] = self.runner[name] * (LARGE_SCALE if name in species else 1)
        return state


def rate_error(path, peer):
    """The largest relative difference of starting values, and of rates of change at four states."""
    model = ssa.load(path, scale=LARGE_SCALE, negative="reverse")
    facts, random = Facts(model, model._counted), np.random.default_rng(1)
    errors = []
    if all(event.initially_true for event in model._events):  # the peer has fired the others already
        for name, theirs in peer.state(model).items():
            ours = facts.start(symbol(name))
            is_residue = ours == 0 and -1e-3 < theirs < 0
            if not is_residue and not contains(model._initial[name], "draw"):
                errors.append(_difference(ours, theirs, abs(theirs)))
    start = {name: abs(peer.runner[name]) for name in model.species if name in model._counted}
    typical = np.median([each for each in start.values() if each] or [1.0])
    for time in (0.0, 0.37, 5.3, 71.9):
        for name, amount in start.items() if time else ():
            peer.runner[name] = (amount or typical) * random.uniform(0.5, 1.5)
        peer.runner.model.setTime(time)
        for name, (ours, gross) in _rates_of_change(model, peer.state(model), time).items():
            # A rate rule has no terms to measure its rounding error by.
            size = gross + 1e-3 * abs(peer.runner[name]) * (name in model._rate_rules)
            errors.append(_difference(ours, peer.rate_of_change(name), size))
    return max(errors, default=0.0)


def _rates_of_change(model, state, time):
    """For each variable that changes, its expected rate and the sum of the sizes of that rate's terms."""
    memo, rates = {}, {}

    def add(name, formula, factor):
        unit = LARGE_SCALE if name in model.species else 1
        term = factor * float(evaluate(model._inline(formula), state, time, memo)) / unit
        rates[name] = rates.get(name, 0) + np.array([term, abs(term)])

    for channel in model._channels:
        for name, change in channel.changes:
            add(name, channel.law, change)
    for name, formula in model._rate_rules.items():
        if "." not in name:
            add(name, formula, 1)
    return rates


def _difference(ours, theirs, size):
    if ours == theirs or not (np.isfinite(ours) or np.isfinite(theirs)):
        return 0.0
    return float(np.nan_to_num(abs(ours - theirs) / max(size, abs(theirs)), nan=np.inf))


def ensemble_error(path, peer, firings):
    """The largest gap between mean and rate equations, in units of 2% of the peak plus 5 standard errors.

    The end is the first power of ten by which some species has moved by half its peak. None if the
    firings that can be afforded leave some species with too few molecules.
    """
    model = ssa.load(path, negative="reverse")
    names = [name for name in model.species if name in model._counted]
    for end in 10.0 ** np.arange(-4, 5) if names else ():
        solution = peer.solve(names, end, 201)
        peaks = solution.max(axis=0)
        moved = np.ptp(solution, axis=0)
        if (moved > np.maximum(0.5 * peaks, 0.01 * peaks.max())).any():
            break
    else:
        return None
    if not np.isfinite(solution).all() or (solution < -1e-9 * peaks).any():
        return None
    scale = firings / (_firings(path, peer, end) or np.inf)
    if not FEWEST_MOLECULES <= scale * peaks[peaks > 0].min() <= scale * peaks.max() < 1e15:
        return None
    scaled = ssa.load(path, scale=scale, negative="reverse")
    result = ssa.simulate(scaled, end=end, points=11, runs=ENSEMBLE_RUNS, seed=1, threads=1)
    # A species whose gains and losses cancel at 0 has noise on one side only, so it borrows a peak.
    peaks[peaks <= 0] = peaks[peaks > 0].min()
    gaps = []
    for name, expected, peak in zip(names, solution[::20].T * scale, peaks * scale, strict=True):
        allowed = 0.02 * peak + 5 * result.std(name) / np.sqrt(ENSEMBLE_RUNS) + 0.5
        gaps.append((abs(result.mean(name) - expected) / allowed).max())
    return float(max(gaps))


def _firings(path, peer, end):
    """Along the solution of the rate equations, at scale 1."""
    model = ssa.load(path, scale=LARGE_SCALE, negative="reverse")
    peer.runner.resetAll()
    times, totals = np.linspace(0, end, 21), []
    for time in times:
        if time:
            peer.runner.oneStep(time - times[1], times[1], False)
        state, memo = peer.state(model), {}
        totals.append(sum(evaluate(model._inline(each.law), state, time, memo) for each in model._channels))
    return float(np.trapezoid(totals, times)) / LARGE_SCALE


def examine(path):
    warnings.simplefilter("ignore")
    try:
        model = ssa.load(path)
    except ssa.Error as error:
        return {
            "refused": next((k for k, words in REFUSALS.items() if re.search(words, str(error))), str(error))
        }
    row = {"reactions": len(model.reactions), **(short_run(path) if model.reactions else {})}
    if any(note.kind == "annotation" and "as rateOf" in note for note in model.notes):
        return row | {"peer failed": "it does not read the annotation that makes a function rateOf"}
    try:
        row["rate error"] = rate_error(path, Peer(path))
        row["ensemble error"] = ensemble_error(path, Peer(path), ENSEMBLE_FIRINGS)
        if (row["ensemble error"] or 0) > 1:  # a gap that comes from small numbers closes as they grow
            row["first ensemble error"] = row["ensemble error"]
            row["ensemble error"] = ensemble_error(path, Peer(path), LARGER * ENSEMBLE_FIRINGS)
    except ssa.Error as error:
        row["ensemble failed"] = str(error)
    except RuntimeError as error:
        row["peer failed"] = str(error)[:200]
    return row


def survey(paths):
    """The name and the row of each model."""
    pool = None
    for path in tqdm(paths, disable=None):
        if pool is None:
            pool = multiprocessing.get_context("spawn").Pool(1)
            pool.apply(_prepare_worker)
        try:
            row = pool.apply_async(examine, (path,)).get(SECONDS)
        except Exception as error:
            row = {"crashed or hung": repr(error)}
            pool.terminate()
            pool = None
        yield path.name.partition(".")[0], row
    if pool is not None:
        pool.terminate()


def _prepare_worker():
    """Compiles the kernels outside any model's time, and silences the peer's integrator."""
    for runs in (1, ENSEMBLE_RUNS):
        ssa.simulate("X => ; X; X = 1", end=1, runs=runs, threads=1)
    for descriptor in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)


def print_table(rows):
    def having(key):
        return {name: row[key] for name, row in rows.items() if row.get(key) is not None}

    reacting = {name for name, count in having("reactions").items() if count}
    rates, ensembles = having("rate error"), having("ensemble error")
    lines = {"Files": len(rows), "Crash or hang": len(having("crashed or hung"))}
    lines |= {f"Refused: {why}": count for why, count in Counter(having("refused").values()).most_common()}
    lines |= {"Load": len(having("reactions")), "Load, and have reactions": len(reacting)}
    ways = Counter(rows[name].get("runs with") for name in sorted(reacting))
    lines |= {f"Of those, run with {way}" if way else "Of those, do not run": n for way, n in ways.items()}
    lines["Rates of change agree with roadrunner's to 1e-9"] = _share(rates, 1e-9)
    lines["Ensemble means follow roadrunner's solution"] = _share(ensembles, 1)
    lines[f"Tried again at {LARGER} times the scale"] = len(having("first ensemble error"))
    print("| Outcome | Models |\n|---|---|")
    print(*(f"| {label} | {count} |" for label, count in lines.items()), "", sep="\n")
    for key, limit in (("rate error", 1e-9), ("ensemble error", 1)):
        print(
            *(f"- {n}, {key}: {value:.3g}\n" for n, value in having(key).items() if value > limit),
            sep="",
            end="",
        )
    for key in ("crashed or hung", "does not run", "ensemble failed", "peer failed"):
        print(*(f"- {name}, {key}: {text}\n" for name, text in having(key).items()), sep="", end="")


def _share(errors, limit):
    return f"{sum(each <= limit for each in errors.values())} of {len(errors)}"


def main():
    data = Path(os.environ.get("SBML_SSA_DATA") or Path(__file__).parents[2] / "shared")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=data / "biomodels")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="take only every Nth file")
    parser.add_argument("--json", type=Path, metavar="FILE", help="also write each model's row")
    arguments = parser.parse_args()
    paths = sorted(arguments.folder.glob("*.xml*"))[:: arguments.every]
    if not paths:
        parser.error(f"no SBML files in {arguments.folder}; name their folder, or set SBML_SSA_DATA")
    rows = dict(survey(paths))
    if arguments.json:
        arguments.json.write_text(json.dumps(rows, indent=1))
    print_table(rows)


if __name__ == "__main__":
    main()
