"""Writes a result in the format that a file's name asks for."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from sbml_ssa._errors import UsageError, import_extra
from sbml_ssa._files import check_writable, replacing
from sbml_ssa._results.table import table_of, write_csv

if TYPE_CHECKING:
    from sbml_ssa._results.result import Result

_NETCDF, _CSV = (".nc", ".nc4", ".netcdf"), (".csv", ".txt", "")


def is_netcdf(path: Path) -> bool:
    return path.suffix.lower() in _NETCDF


def check_destination(path: Path) -> None:
    check_writable(path)
    if is_netcdf(path):
        import_extra("netCDF4", "data")
    elif path.suffix.lower() not in _CSV:
        raise UsageError(f"The format of '{path}' is unknown. End its name in .csv, or in .nc for netCDF.")


def save(result: Result, path: Path, summary: bool) -> None:
    check_destination(path)
    with replacing(path) as draft:
        if is_netcdf(path):
            from sbml_ssa._results.netcdf import write_netcdf

            write_netcdf(result._summarised() if summary else result, draft)
        else:
            with draft.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
                write_csv(table_of(result, summary), file)
