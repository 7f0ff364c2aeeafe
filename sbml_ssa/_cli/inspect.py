"""sbml-ssa inspect: whether and how models can be simulated."""

import argparse
import json
import os
import sys
from pathlib import Path
from typing import Any

from sbml_ssa._cli.model_options import add_load_options, load_options
from sbml_ssa._errors import ModelError, UsageError, listing
from sbml_ssa.adapters._inspection import files_in, inspect
from sbml_ssa.adapters._options import Options

_MOST_CHANNELS = 40


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("models", nargs="+", metavar="MODEL", help="a model file, or a folder of them")
    parser.add_argument("--json", action="store_true", help="print a JSON list, with all of each report")
    parser.add_argument(
        "-v", "--verbose", action="store_true", help="print each model's notes and propensities in full"
    )
    add_load_options(parser)
    parser.epilog = (
        "The exit status is 2 if a file named here cannot be simulated. Those found in a folder only get "
        "their reason in the report."
    )


def run(arguments: argparse.Namespace) -> int:
    options = load_options(arguments)
    Options(**options)  # a bad option is no fault of the files
    files = [file for name in arguments.models for file in _files(name)]
    reports = [{"file": file, **inspect(Path(file), **options)} for file in files]
    if arguments.json:
        print(json.dumps(reports, indent=1))
    elif arguments.verbose or (len(files) == 1 and files == arguments.models):
        if len(reports) == 1 and "name" not in reports[0]:
            raise ModelError(reports[0]["reason"])
        _print("\n\n".join(_in_full(report, arguments.verbose) for report in reports))
    else:
        _print(_table(reports))
    named = set(arguments.models)
    if refused := [each["file"] for each in reports if not each["can_simulate"] and each["file"] in named]:
        raise ModelError(f"Cannot simulate {listing(refused)}. The report says why.")
    return 0


def _files(name: str) -> list[str]:
    if not os.path.isdir(name):
        return [name]
    found = list(files_in(Path(name)))
    models = [str(path) for path, is_model in found if is_model]
    if not models:
        raise UsageError(f"There is no model file in or below '{name}'. Name a model or another folder.")
    if others := [path.name for path, is_model in found if not is_model]:
        print(f"sbml-ssa: note: passed over, as no models: {listing(others, 4)}", file=sys.stderr)
    return models


def _print(text: str) -> None:
    """A file's name need not be valid in the terminal's encoding."""
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding))


def _table(reports: list[dict[str, Any]]) -> str:
    rows = [("File", "Simulates", "Species", "Reactions", "Firings/time", "Features and notes, or why not")]
    for report in reports:
        sizes = [str(report.get(key, "-")) for key in ("species", "reactions")]
        verdict = "yes" if report["can_simulate"] else "no"
        rows.append((report["file"], verdict, sizes[0], sizes[1], _rate(report), _remarks(report)))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    usable = sum(report["can_simulate"] for report in reports)
    total = f"{usable} of {len(reports)} can be simulated. Firings are at the start; -v gives every note."
    return "\n".join([*lines, "", total])


def _rate(report: dict[str, Any]) -> str:
    rate = report.get("firings_per_unit_time")
    return "-" if rate is None else f"{rate:.3g}"


def _remarks(report: dict[str, Any]) -> str:
    if report["reason"]:
        return report["reason"].removeprefix(f"Cannot load {str(Path(report['file']))!r}. ")
    kinds = ", ".join(dict.fromkeys(note["kind"] for note in report["notes"]))
    return "; ".join(filter(None, [", ".join(report["features"]), kinds and f"notes: {kinds}"]))


def _in_full(report: dict[str, Any], every_channel: bool) -> str:
    verdict = "can be simulated." if report["can_simulate"] else f"cannot be simulated. {_remarks(report)}"
    lines = [f"{report['file']}: {verdict}"]
    if "name" not in report:
        return lines[0]
    sizes = ", ".join(f"{key}: {report[key]}" for key in ("species", "reactions", "parameters", "events"))
    lines.append(f"Model {report['name']!r}; {sizes}")
    if report["features"]:
        lines.append(f"Features: {', '.join(report['features'])}")
    lines.append(f"Firings in unit time, at the start: {_rate(report)}")
    lines += ["Notes:" if report["notes"] else "Notes: none", *(f"  {n['text']}" for n in report["notes"])]
    shown = report["channels"] if every_channel else report["channels"][:_MOST_CHANNELS]
    if shown:
        lines += ["Reactions as read, with species in molecules:", *map(_channel, shown)]
    if hidden := len(report["channels"]) - len(shown):
        lines.append(f"  and {hidden} more, which -v shows")
    return "\n".join(lines)


def _channel(channel: dict[str, Any]) -> str:
    changes = ", ".join(f"{name} {change:+d}" for name, change in channel["changes"].items()) or "no change"
    direction = " (backward)" if channel["backward"] else ""
    return f"  {channel['reaction']}{direction}: {changes}; at the rate {channel['propensity']}"
