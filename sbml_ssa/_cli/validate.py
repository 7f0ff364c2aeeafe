"""sbml-ssa validate: test methods against exact answers."""

import argparse
import sys

from tqdm import tqdm

from sbml_ssa._cli.model_options import add_load_options, add_set_option, count, load_options
from sbml_ssa._errors import UsageError
from sbml_ssa.adapters._loading import load
from sbml_ssa.validation._formats import printable
from sbml_ssa.validation._report import check_destination
from sbml_ssa.validation._validate import validate


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Exit status: 0 if all passed, 1 if a case failed, 2 if one could not be run."
    add = parser.add_argument
    add(
        "suite",
        nargs="?",
        metavar="SUITE",
        help="a folder of official cases, or built-in (the default), dsmts, hard or short",
    )
    add("--method", action="append", metavar="M", help="a method or 'all'; may be repeated (default: auto)")
    add("--runs", type=count, default=10_000, metavar="N", help="runs a case (default: 10000)")
    add("--seed", type=int, metavar="N", help="(default: drawn, and reported)")
    add("--case", action="append", metavar="ID", help="run only cases of this id or pattern; may be repeated")
    add("--against", metavar="M", help="compare with runs of this method instead of exact answers")
    add(
        "--false-alarm-rate",
        type=float,
        default=0.001,
        metavar="P",
        help="of the whole validation (default: 0.001)",
    )
    add("--threads", type=int, metavar="N", help="(default: every available core)")
    add(
        "--report",
        action="append",
        default=[],
        metavar="FILE",
        help="write .html, .json, .xml (JUnit) or .txt; may be repeated",
    )
    add = parser.add_argument_group("one model instead of a suite").add_argument
    add("--model", metavar="FILE", help="the model")
    add("--end", type=float, metavar="T", help="its end time")
    add("--points", type=int, metavar="N", help="output times, from 0 to the end (default: 11)")
    add("--select", action="append", metavar="ID", help="an output; may be repeated (default: every species)")
    add_set_option(parser)
    add_load_options(parser)
    parser.set_defaults(usual_reading=load_options(parser.parse_args([])))


def run(arguments: argparse.Namespace) -> int:
    for path in arguments.report:
        check_destination(path)
    reading = load_options(arguments)
    if arguments.model is None and reading != arguments.usual_reading:
        raise UsageError(
            "A suite's models are read as they are. Give --scale and the like with --model only."
        )
    methods = list(dict.fromkeys(arguments.method or ["auto"]))
    with tqdm(unit="case", leave=False, disable=None, delay=1) as bar:

        def show(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        report = validate(
            arguments.suite,
            method="all" if "all" in methods else methods,
            runs=arguments.runs,
            seed=arguments.seed,
            cases=arguments.case,
            model=None if arguments.model is None else load(arguments.model, **reading),
            end=arguments.end,
            points=arguments.points,
            select=arguments.select,
            values=dict(arguments.set) or None,
            against=arguments.against,
            false_alarm_rate=arguments.false_alarm_rate,
            threads=arguments.threads,
            progress=show,
        )
    try:
        for path in arguments.report:
            report.write(path)
    finally:
        encoding = sys.stdout.encoding or "utf-8"
        print(str(report).encode(encoding, "replace").decode(encoding))
    if report.exit_status == 2:
        first = next(filter(report._is_missing, report.outcomes))
        raise UsageError(printable(f"'{first.case}' could not be run with {first.method}. {first.message}"))
    return report.exit_status
