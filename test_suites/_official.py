"""Reads the official suites: the SBML Test Suite's numbered folders and the flat DSMTS (CaliBayes) files."""

import csv
import os
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from sbml_ssa._errors import UsageError
from sbml_ssa.test_suites._case import Case, Column, Floats, Tolerance

_SETTINGS, _MEANS = "-settings.txt", "-mean.csv"
_OUTPUT = re.compile(r"(?:ln\((?P<logged>.+)\)|(?P<plain>.+))-mean")


def read_suite(folder: str | os.PathLike[str]) -> list[Case]:
    """Every case in or below `folder`. One whose files are damaged is kept, with its `problem` set."""
    root = Path(folder)
    if not root.is_dir():
        raise UsageError(f"There is no folder '{root}'. Name a folder of test cases.")
    cases = [case for each in _folders(root) for case in _cases_in(each)]
    if not cases:
        raise UsageError(
            f"There are no test cases in '{root}'. Name a folder that holds numbered cases "
            "(00001/00001-settings.txt, ...) or DSMTS files (dsmts-001-01.xml, dsmts-001-01-mean.csv, ...)."
        )
    return cases


def _folders(root: Path) -> list[Path]:
    """`root` and the folders below it, through links, each once."""
    found: dict[str, Path] = {}
    for parent, children, _ in os.walk(root, followlinks=True):
        first_visit = found.setdefault(os.path.realpath(parent), Path(parent)) == Path(parent)
        children[:] = sorted(c for c in children if first_visit and not c.startswith("."))
    return list(found.values())


def _cases_in(folder: Path) -> list[Case]:
    names = [each.name for each in folder.iterdir() if not each.name.startswith(".")]
    # Any one file of a case shows that it exists, so that a case with a file missing is not passed over.
    numbered = _stems(names, r"(.+)-settings\.txt", r"(\d+)-(?:results\.csv|sbml-l\dv\d\.xml)")
    if numbered:
        return [_guarded(_numbered_case, folder, stem) for stem in numbered]
    flat = _stems(names, r"(.+)-(?:mean|sd)\.csv", r"(dsmts-\d+-\d+)\.xml")
    return [_guarded(_flat_case, folder, stem) for stem in flat]


def _stems(names: list[str], *patterns: str) -> list[str]:
    return sorted({found[1] for p in patterns for name in names if (found := re.fullmatch(p, name))})


def _guarded(read: Callable[[Path, str], Case], folder: Path, stem: str) -> Case:
    try:
        return read(folder, stem)
    except (OSError, ValueError, csv.Error) as error:
        problem = f"The files of case {stem} in '{folder}' cannot be read: {error}. Restore them."
        return Case(stem, None, np.empty(0), problem=problem)


def _flat_case(folder: Path, stem: str) -> Case:
    times, means = _table(folder / f"{stem}{_MEANS}")
    sd_times, deviations = _table(folder / f"{stem}-sd.csv")
    if not np.array_equal(times, sd_times):
        raise ValueError("the means and the deviations are at different times")
    columns = tuple(_checked(Column(name, mean, _column(deviations, name))) for name, mean in means.items())
    return Case(stem, _model_file(folder, f"{stem}.xml"), times, select=tuple(means), columns=columns)


def _numbered_case(folder: Path, stem: str) -> Case:
    settings = _fields(folder / f"{stem}{_SETTINGS}")
    printed_times, table = _table(folder / f"{stem}-results.csv")
    concentrations = _names(settings, "concentration")

    def select(name: str) -> str:
        return f"[{name}]" if name in concentrations else name

    tolerance = None
    if outputs := _names(settings, "output"):
        columns = _stochastic_columns(outputs, table, select)
    else:
        columns = [Column(select(name), _column(table, name)) for name in _names(settings, "variables")]
        tolerance = Tolerance(_number(settings, "absolute"), _number(settings, "relative"))
    if not columns:
        raise ValueError("the settings name no output")
    description = folder / f"{stem}-model.m"
    return Case(
        stem,
        _model_file(folder, f"{stem}-sbml-l?v?.xml"),
        _times(settings, printed_times),
        title=_fields(description).get("synopsis", "") if description.exists() else "",
        select=tuple(dict.fromkeys(each.select for each in columns)),
        columns=tuple(columns),
        tolerance=tolerance,
        mean_range=_range(settings, "meanRange", Case.mean_range),
        sd_range=_range(settings, "sdRange", Case.sd_range),
    )


def _stochastic_columns(
    outputs: list[str], table: dict[str, Floats], select: Callable[[str], str]
) -> list[Column]:
    columns = []
    for output in outputs:
        mean, sd = (f"{output.rpartition('-')[0]}-{moment}" for moment in ("mean", "sd"))
        found = _OUTPUT.fullmatch(mean)
        if not found or output not in (mean, sd):
            raise ValueError(f"the output '{output}' is neither a mean nor a deviation")
        if output == mean or mean not in outputs:
            deviation = _column(table, sd) if sd in outputs or sd in table else None
            name = select(found["logged"] or found["plain"])
            columns.append(_checked(Column(name, _column(table, mean), deviation, bool(found["logged"]))))
    return columns


def _checked(column: Column) -> Column:
    sd = np.zeros(1) if column.sd is None else column.sd
    if not (np.isfinite(column.mean).all() and np.isfinite(sd).all() and (sd >= 0).all()):
        raise ValueError(f"a mean or deviation of '{column.select}' is not a possible value")
    return column


def _model_file(folder: Path, pattern: str) -> Path:
    """The file of the highest level and version."""
    files = sorted(folder.glob(pattern))
    if not files:
        raise ValueError(f"there is no model file {pattern}")
    return files[-1]


def _times(settings: dict[str, str], printed: Floats) -> Floats:
    """The settings' grid, since the results print it rounded."""
    start, duration, steps = (_number(settings, key) for key in ("start", "duration", "steps"))
    if steps + 1 != len(printed):
        raise ValueError(f"the settings ask for {steps:g} steps but the results have {len(printed)} rows")
    times = start + duration * np.arange(len(printed)) / max(steps, 1)
    if not np.allclose(times, printed, rtol=1e-4, atol=1e-4 * duration):
        raise ValueError("the results are not at the times that the settings ask for")
    return times


def _table(path: Path) -> tuple[Floats, dict[str, Floats]]:
    """The first column, which is time, and the others by name."""
    lines = path.read_text(encoding="utf-8-sig").splitlines()
    rows = [[cell.strip() for cell in row] for row in csv.reader(lines) if "".join(row).strip()]
    if len(rows) < 2 or len(rows[0]) < 2 or any(len(row) != len(rows[0]) for row in rows):
        raise ValueError(f"{path.name} is not a table with a header and rows of one length")
    columns = np.array([[float(cell) for cell in row] for row in rows[1:]]).T
    return columns[0], dict(zip(rows[0][1:], columns[1:], strict=True))


def _column(table: dict[str, Floats], name: str) -> Floats:
    if name not in table:
        raise ValueError(f"the results have no column '{name}'")
    return table[name]


def _fields(path: Path) -> dict[str, str]:
    lines = path.read_text(encoding="utf-8-sig", errors="replace").splitlines()
    return {key.strip(): value.strip() for key, _, value in (line.partition(":") for line in lines)}


def _names(settings: dict[str, str], key: str) -> list[str]:
    return [name.strip() for name in settings.get(key, "").split(",") if name.strip()]


def _number(settings: dict[str, str], key: str) -> float:
    if not settings.get(key):
        raise ValueError(f"the settings give no '{key}'")
    return float(settings[key])


def _range(settings: dict[str, str], key: str, default: tuple[float, float]) -> tuple[float, float]:
    if not settings.get(key):
        return default
    low, _, high = settings[key].strip("()[]").partition(",")
    return float(low), float(high)
