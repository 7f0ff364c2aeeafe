"""A result as rows and columns: CSV and pandas."""

from __future__ import annotations

import csv
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TextIO

import numpy as np
from numpy.typing import NDArray

from sbml_ssa._errors import import_extra
from sbml_ssa._results.design import Floats
from sbml_ssa._results.labels import Labels, column_names

if TYPE_CHECKING:
    from sbml_ssa._results.result import Result

_CELLS_AT_ONCE = 2**16


@dataclass(frozen=True)
class Table:
    keys: dict[str, NDArray[Any]]  # the first columns, which say what a row is of
    names: list[str]
    values: Floats  # by name and row


def table_of(result: Result, summary: bool) -> Table:
    """The finest that the result holds: firings, paths or moments. With `summary`, moments."""
    labels, points = Labels(result), len(result.times)
    names = list(column_names(result, result))
    run = None  # for each row, counted through all the points of a scan
    if summary or result._paths is None:
        cell, times = _each_at_all_times(math.prod(result._design.shape), result.times)
        values = _summary(result).reshape(-1, len(times))
        if result.runs > 1:
            names = [f"{name}-{kind}" for name in names for kind in ("mean", "sd")]
    else:
        if result._traces is None:
            run, times = _each_at_all_times(result._paths.shape[1], result.times)
            values = result._paths.reshape(len(names), result._paths.shape[1] * points)
        else:
            run, times, values = result._traces[0].astype(np.int64), result._traces[1], result._traces[2:]
        cell = run // result.runs
    keys: dict[str, Any] = {
        labels.scanned[name]: each[cell] for name, each in result._design.columns().items()
    }
    if run is not None and result.runs > 1:
        keys[labels.run] = run % result.runs
        if "until" in result._settings:
            keys[labels.new("stop_time")] = result.stop_times.ravel()[run]
    return Table({**keys, labels.time: times}, names, values)


def _each_at_all_times(count: int, times: Floats) -> tuple[NDArray[np.int64], Floats]:
    return np.repeat(np.arange(count), len(times)), np.tile(times, count)


def _summary(result: Result) -> Floats:
    """By column, then mean and deviation (for one run, its value alone), then row."""
    rows = math.prod(result._design.shape) * len(result.times)
    statistics = (result.mean, result.std) if result.runs > 1 else (result.mean,)
    parts = [np.stack([each(name).reshape(rows, -1).T for each in statistics], axis=1) for name in result]
    return np.concatenate([np.zeros((0, len(statistics), rows)), *parts])


def write_csv(table: Table, file: TextIO) -> None:
    """Numbers have the fewest digits that read back exactly."""
    csv.writer(file, lineterminator="\n").writerow([*table.keys, *table.names])
    step = max(1, _CELLS_AT_ONCE // (len(table.keys) + len(table.names)))
    for first in range(0, table.values.shape[1], step):
        rows = slice(first, first + step)
        block = np.vstack([*(key[rows] for key in table.keys.values()), table.values[:, rows]])
        text = "".join([",".join(map(repr, row)) + "\n" for row in block.T.tolist()])
        file.write(text.replace(".0,", ",").replace(".0\n", "\n"))


def dataframe_of(table: Table) -> Any:
    pandas = import_extra("pandas", "data")
    frame = pandas.DataFrame(table.values.T, columns=table.names, copy=True)
    return pandas.concat([pandas.DataFrame(table.keys), frame], axis=1)
