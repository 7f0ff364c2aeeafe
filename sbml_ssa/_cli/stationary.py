"""sbml-ssa stationary: prints the sets, switching times and moments, and can save the law and a plot."""

import argparse
import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import sbml_ssa as ssa
from sbml_ssa._cli.model_options import add_load_options, add_set_option, count, load_options
from sbml_ssa._errors import UsageError, suggestion
from sbml_ssa._figures import figure_for, save_figure
from sbml_ssa._files import check_distinct, check_writable, replacing

if TYPE_CHECKING:
    from sbml_ssa._stationary.law import StationaryLaw

_PASSED_ON = ("method", "seed", "tolerance", "duration", "inside", "paths", "coupling", "bounds")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("model", metavar="MODEL", help="an SBML, Antimony, BioNetGen .net or COMBINE file")
    add(
        "--box",
        type=_box,
        action="append",
        metavar="x=0:2,y=6:30",
        help="a metastable set, with inclusive ranges; repeat it for each (default: find them)",
    )
    add("--method", default="complement", help="complement (default), truncation or long-run")
    add("--seed", type=int, help="default: drawn, and printed")
    add("--tolerance", type=float, help="the estimated L1 error at which to stop (default: 0.001)")
    add("--duration", type=float, help="the model time outside the sets, or that of a long run")
    add("--inside", help="find the law inside a set by computation (default) or simulation")
    add("--paths", type=count, help="the paths simulated through each set (default: 10000)")
    add("--coupling", help="weigh the sets by time (default) or balance")
    add("--bounds", type=_box, metavar="x=0:99,y=0:99", help="the box to which a truncation keeps")
    add_set_option(parser)
    add("-o", "--output", type=Path, metavar="FILE", help="write each state and its probability as CSV")
    add("--plot", type=Path, metavar="FILE", help="draw a marginal, in the format of the file's suffix")
    add("--axes", metavar="X[,Y]", help="the one or two species to draw (default: the first two)")
    add_load_options(parser)


def run(arguments: argparse.Namespace) -> int:
    _check_files(arguments)
    figure = figure_for(arguments.plot) if arguments.plot else None
    model = ssa.load(Path(arguments.model), **load_options(arguments))
    axes = arguments.axes.split(",") if arguments.axes else []
    _check_axes(axes, [name for name in model.species if name in model._counted])
    options = {name: getattr(arguments, name) for name in _PASSED_ON}
    law = ssa.stationary(model, arguments.box, values=dict(arguments.set), **options)
    print(_report(law), flush=True)
    if arguments.output:
        with replacing(arguments.output) as draft, draft.open("w", encoding="utf-8") as file:
            print(*law.species, "probability", sep=",", file=file)
            for state, probability in zip(law.states.tolist(), law.probabilities.tolist(), strict=True):
                print(*state, probability, sep=",", file=file)
    if figure:
        law.plot(*axes, ax=figure.subplots())
        save_figure(figure, arguments.plot)
    return 0


def _check_files(arguments: argparse.Namespace) -> None:
    """Before the work, so that none is lost."""
    if arguments.axes and not arguments.plot:
        raise UsageError("--axes chooses what --plot draws. Add --plot FILE, or leave it out.")
    check_distinct(Path(arguments.model), arguments.output, arguments.plot)
    if arguments.output:
        check_writable(arguments.output)


def _check_axes(axes: Sequence[str], species: Sequence[str]) -> None:
    if len(axes) > 2:
        raise UsageError(f"--axes takes one or two species, not {len(axes)}. Name fewer.")
    for name in axes:
        if name not in species:
            raise UsageError(f"'{name}' is no species that reactions change. {suggestion(name, species)}")


def _report(law: "StationaryLaw") -> str:
    seed = "" if law.seed is None else f", seed {law.seed}"
    parts = [f"{law.method}{seed}: {len(law.states):,} states, estimated L1 error {law.error:.2g}"]
    sets = [
        (number, each.probability, f"{each.stderr:.2g}", _written(each.peak), _written(each.box))
        for number, each in enumerate(law.sets, 1)
    ]
    switches = [
        (i + 1, j + 1, law.switching_times[i, j], f"{law.switching_stderr[i, j]:.2g}")
        for i, j in itertools.permutations(range(len(law.sets)), 2)
        if law.method != "long-run"
    ]
    moments = [(name, law.mean(name), f"{law.stderr(name):.2g}", law.std(name)) for name in law.species]
    for header, rows in (
        (("set", "probability", "stderr", "peak", "within"), sets),
        (("from", "to", "mean switching time", "stderr"), switches),
        (("species", "mean", "stderr", "sd"), moments),
    ):
        if rows:
            parts.append(_table([header, *rows]))
    return "\n\n".join(parts)


def _table(rows: Sequence[Sequence[Any]]) -> str:
    cells = [[f"{cell:.6g}" if isinstance(cell, float) else str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def _written(box: dict[str, Any]) -> str:
    """As --box reads it."""
    return ",".join(f"{name}={at if isinstance(at, int) else f'{at[0]}:{at[1]}'}" for name, at in box.items())


def _box(text: str) -> dict[str, Any]:
    box: dict[str, Any] = {}
    for part in text.split(","):
        name, _, span = (each.strip() for each in part.partition("="))
        low, colon, high = span.partition(":")
        if name in box:
            raise argparse.ArgumentTypeError(f"'{text}' names {name} twice; give it one range")
        try:
            box[name] = tuple(int(end) if end else None for end in (low, high)) if colon else int(span)
        except ValueError:
            raise argparse.ArgumentTypeError(
                f"'{part}' is neither ID=COUNT nor ID=LOW:HIGH; write for example x=0:2,y=6:30"
            ) from None
    return box
