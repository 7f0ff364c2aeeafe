"""sbml-ssa simulate: runs of a model as CSV, netCDF or a plot."""

from __future__ import annotations

import argparse
import contextlib
import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import sbml_ssa as ssa
from sbml_ssa._cli.model_options import add_load_options, add_set_option, count, load_options
from sbml_ssa._files import check_distinct
from sbml_ssa._results.saving import check_destination, is_netcdf
from sbml_ssa._results.table import table_of, write_csv

if TYPE_CHECKING:
    from sbml_ssa._results.result import Result

_PASSED_ON = ("end", "points", "start", "runs", "method", "threads", "until", "max_firings")
_SELECTED = re.compile(r"(?:\[[^\]]*\]|[^,\s])+")  # commas part the ids, but not the indices of U[3,4]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "It prints time,X,... for one run, and time,X-mean,X-sd,... for several."
    add = parser.add_argument
    add("model", type=Path, metavar="MODEL", help="an SBML, Antimony, BioNetGen .net or COMBINE file")
    add("--end", type=float, metavar="T", help="the end time (required)")
    add("--points", type=int, metavar="N", help="output times, from the start to the end (default: 51)")
    add("--start", type=float, metavar="T", help="the start time (default: 0)")
    add("--runs", type=count, default=1, metavar="N", help="(default: 1)")
    add("--seed", type=int, metavar="N", help="(default: drawn, and told on standard error)")
    add("--method", default="auto", metavar="M", help="one of `sbml-ssa methods` (default: auto)")
    add_set_option(parser)
    add(
        "--select",
        type=_SELECTED.findall,
        action="extend",
        metavar="ID,...",
        help="outputs: X, a concentration [X], the rate of a reaction R, firings(R), or any other id "
        "(default: every species)",
    )
    add("--until", metavar="CONDITION", help="stop a run, and hold its state, once for example 'X >= 100'")
    add(
        "--max-firings",
        type=count,
        metavar="N",
        help="give up a run that needs more; its later values are nan",
    )
    add(
        "--keep",
        choices=["moments", "paths", "firings"],
        help="write means and deviations, every path, or every firing (default: moments; paths for netCDF)",
    )
    add("-o", "--output", type=Path, metavar="FILE", help="write a .csv or netCDF .nc instead of printing")
    add("--plot", type=Path, metavar="FILE", help="also draw the outputs, to a .png, .svg or .pdf")
    add("--threads", type=int, metavar="N", help="(default: every available core)")
    add("--scheduler", metavar="ADDRESS", help="spread the runs over the workers of this Dask scheduler")
    add_load_options(parser)


def run(arguments: argparse.Namespace) -> int:
    check_distinct(arguments.model, arguments.output, arguments.plot)
    if arguments.output:
        check_destination(arguments.output)
    if arguments.plot:
        from sbml_ssa._figures import figure_for, save_figure

        figure = figure_for(arguments.plot)
    result = _simulate(arguments)
    try:
        if arguments.output:
            result.save(arguments.output)
        else:
            write_csv(table_of(result, summary=False), sys.stdout)
    finally:  # a reader such as `head` may have left, and the plot is still wanted
        if arguments.plot:
            result.plot(ax=figure.subplots())
            save_figure(figure, arguments.plot)
    return 0


def _simulate(arguments: argparse.Namespace) -> Result:
    model = ssa.load(arguments.model, **load_options(arguments))
    if arguments.end is None:
        raise ssa.UsageError("Say how long to simulate, as in --end 50.")
    needs_paths = arguments.runs == 1 or (arguments.output and is_netcdf(arguments.output))
    from sbml_ssa._arguments import (
        seed_of,  # late: it brings numba, which --help and bad files can do without
    )

    seed = seed_of(arguments.seed)
    try:
        with _client(arguments.scheduler) as client:
            result = ssa.simulate(
                model,
                seed=seed,
                select=arguments.select,
                values=dict(arguments.set),
                keep=arguments.keep or ("paths" if needs_paths else "moments"),
                client=client,
                **{name: getattr(arguments, name) for name in _PASSED_ON},
            )
    except ssa.SimulationError:
        _tell_seed(arguments, seed)
        raise
    _tell_seed(arguments, seed)
    for note in (*result.notes[len(model.notes) :], *result._early_ends()):
        print(f"sbml-ssa: note: {note}", file=sys.stderr)
    return result


def _tell_seed(arguments: argparse.Namespace, seed: int) -> None:
    if arguments.seed is None:
        print(f"sbml-ssa: note: The seed was drawn. Repeat these runs with --seed {seed}", file=sys.stderr)


def _client(address: str | None) -> contextlib.AbstractContextManager[Any]:
    if address is None:
        return contextlib.nullcontext()
    from sbml_ssa._ensemble.cluster import connected

    return connected(address)
