"""sbml-ssa run: the time courses of a SED-ML file or COMBINE archive, as CSV."""

import argparse
import functools
import re
import sys
from pathlib import Path

from sbml_ssa._cli.main import BAD_INPUT
from sbml_ssa._cli.model_options import add_load_options, load_options
from sbml_ssa._errors import Error, ModelError, UsageError
from sbml_ssa._files import check_distinct, check_writable, replacing
from sbml_ssa._results.table import Table, write_csv
from sbml_ssa.adapters._options import Options
from sbml_ssa.adapters._sedml_document import open_documents
from sbml_ssa.adapters._xml import describe, required

_LONGEST_NAME = 200


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "An output that cannot be made is named, the others are written, and the exit status is 2."
    )
    add = parser.add_argument
    add("document", type=Path, metavar="FILE", help="a SED-ML file or COMBINE archive")
    add(
        "-o", "--output", type=Path, metavar="FOLDER", help="write ID.csv for each output instead of printing"
    )
    add("--method", metavar="M", help="one of `sbml-ssa methods`, in place of the document's algorithms")
    add("--seed", type=int, metavar="N", help="in place of the document's seeds (default: those, or drawn)")
    add("--threads", type=int, metavar="N", help="(default: every available core)")
    add_load_options(parser)


def run(arguments: argparse.Namespace) -> int:
    tell = functools.cache(_tell)  # each note once
    documents = open_documents(arguments.document, tell)
    # Late: they bring numba, which --help and bad files can do without.
    from sbml_ssa._arguments import seed_of
    from sbml_ssa._methods.registry import resolve
    from sbml_ssa.adapters._sedml_outputs import Choices, Experiment

    if arguments.method is not None:
        resolve(arguments.method)
    seed = None if arguments.seed is None else seed_of(arguments.seed)
    choices = Choices(Options(**load_options(arguments)), arguments.method, seed, arguments.threads, tell)
    experiments = {each.name: Experiment(each, choices) for each in documents}
    names = _file_names([(each.name, name) for each in documents for name in each.elements["output"]])
    if not names:
        raise ModelError(f"'{arguments.document}' asks for no output. Add a report to it.")
    if arguments.output:
        _prepare(arguments.output, list(names.values()), arguments.document)
    status = 0
    for document, experiment in experiments.items():
        for output, table in experiment.tables():
            name = names[document, required(output, "id")]
            if isinstance(table, Error):
                place = describe(output) + (f" of '{document}'" if len(documents) > 1 else "")
                print(f"sbml-ssa: error: {place} is not written. {table}", file=sys.stderr)
                status = BAD_INPUT
            elif arguments.output:
                _save(table, arguments.output / f"{name}.csv")
            else:
                _print(table, name if len(names) > 1 else None)
    return status


def _tell(note: str) -> None:
    print(f"sbml-ssa: note: {note}", file=sys.stderr)


def _file_names(outputs: list[tuple[str, str]]) -> dict[tuple[str, str], str]:
    """For each (document, id), a name that is no path, and differs from the others by more than case."""
    is_one_document = len({document for document, _ in outputs}) == 1
    names, taken = {}, set()
    for document, output in outputs:
        parts = [output] if is_one_document else [document.rpartition(".")[0] or document, output]
        name = stem = "-".join(re.sub(r"[^A-Za-z0-9_]", "_", part) for part in parts)[-_LONGEST_NAME:]
        copies = 1
        while name.lower() in taken:
            copies += 1
            name = f"{stem}-{copies}"
        taken.add(name.lower())
        names[document, output] = name
    return names


def _prepare(folder: Path, names: list[str], document: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise UsageError(f"Cannot make the folder '{folder}': {error.strerror}. Choose another.") from None
    paths = [folder / f"{name}.csv" for name in names]
    check_distinct(document, *paths)
    for path in paths:
        if path.is_symlink():
            raise UsageError(f"'{path}' is a link, which may lead out of the folder. Remove it.")
        check_writable(path)


def _save(table: Table, path: Path) -> None:
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        write_csv(table, file)


def _print(table: Table, heading: str | None) -> None:
    if heading:
        print(f"# {heading}")
    write_csv(table, sys.stdout)
    if heading:
        print()
