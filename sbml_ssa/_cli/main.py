"""Parses the command line, runs one command, and turns errors into messages and exit statuses.

A command is a module of this folder with `add_arguments(parser)` and `run(arguments) -> exit status`.
"""

import argparse
import importlib
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from sbml_ssa._errors import Error
from sbml_ssa._version import __version__

_COMMANDS = {
    "simulate": "simulate a model and print CSV",
    "inspect": "tell whether and how models can be simulated",
    "methods": "list the simulation methods",
    "validate": "test a method against exact answers",
    "stationary": "find the stationary law of a metastable model",
    "run": "run the time courses of a SED-ML file or COMBINE archive",
}
BAD_INPUT, INTERRUPTED, BROKEN_PIPE = 2, 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        arguments = _parser(words).parse_args(words)
        with warnings.catch_warnings():
            warnings.showwarning = _show_note
            status = arguments.run_command(arguments)
        sys.stdout.flush()
        return status
    except Error as error:
        print(f"sbml-ssa: error: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("sbml-ssa: interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the flush at exit fails again
        return BROKEN_PIPE


def _parser(words: list[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="sbml-ssa", description="Fast, exact stochastic simulation of SBML and Antimony models."
    )
    parser.add_argument("--version", action="version", version=f"sbml-ssa {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, summary in _COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary[0].upper() + summary[1:] + ".")
        if words[:1] == [name]:  # importing the others would slow every start
            module = importlib.import_module(f"sbml_ssa._cli.{name}")
            module.add_arguments(command)
            command.set_defaults(run_command=module.run)
    return parser


def _show_note(message: Warning | str, *where: Any, **more: Any) -> None:
    print(f"sbml-ssa: note: {message}", file=sys.stderr)
