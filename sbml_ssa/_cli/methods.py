"""sbml-ssa methods: the simulation methods, from the registry."""

import argparse
import dataclasses
import shutil
import textwrap

from sbml_ssa._methods.registry import AUTO, METHODS, resolve


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Choose one with --method. Its options are set from Python, on the class shown."


def run(arguments: argparse.Namespace) -> int:
    names = [AUTO, *METHODS]
    width = max(map(len, names))
    for name in names:
        method = resolve(name)
        start = f"{name:{width}}  {'exact' if method.exact else 'approximate':11}  "
        lines = [method.summary, *([f"ssa.{method!r}"] if dataclasses.fields(method) else [])]
        room = max(40, shutil.get_terminal_size((200, 0)).columns - len(start))
        print(
            start + f"\n{' ' * len(start)}".join(part for line in lines for part in textwrap.wrap(line, room))
        )
    return 0
