"""The flags that say how a model is read, shared by every command that takes one."""

import argparse
from typing import Any


def add_load_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("how the model is read")
    group.add_argument(
        "--scale",
        type=_scale,
        default=1,
        metavar="N",
        help="molecules in one model unit, or 'units' to take that from the declared unit (default: 1)",
    )
    group.add_argument(
        "--negative",
        choices=["error", "zero", "reverse"],
        default="error",
        help="what a negative law of an irreversible reaction means (default: error)",
    )
    group.add_argument("--combinatorial", action="store_true", help="read X^2 in a mass-action law as X(X-1)")


def load_options(arguments: argparse.Namespace) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in ("scale", "negative", "combinatorial")}


def add_set_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--set",
        type=_setting,
        action="append",
        default=[],
        metavar="ID=VALUE",
        help="set a parameter or an initial amount; may be repeated",
    )


def count(text: str) -> int:
    """A whole number, which may be written as 1e6."""
    try:
        if float(text).is_integer():
            return int(text) if text.isdecimal() else int(float(text))
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"'{text}' is not a whole number")


def _scale(text: str) -> float | str:
    try:
        return text if text == "units" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"'{text}' is neither a number nor 'units'") from None


def _setting(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    try:
        return name.strip(), float(value)
    except ValueError:
        raise argparse.ArgumentTypeError(f"'{text}' is not ID=NUMBER; write for example k=2") from None
