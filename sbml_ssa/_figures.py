"""Figures that go to files, without a window or pyplot's global state."""

from pathlib import Path
from typing import Any

from sbml_ssa._errors import UsageError, import_extra
from sbml_ssa._files import check_writable, replacing


def figure_for(path: Path) -> Any:
    """An empty figure, once it is sure that it can be saved to `path`."""
    figure = import_extra("matplotlib.figure", "plot").Figure(layout="constrained")
    if path.suffix[1:].lower() not in figure.canvas.get_supported_filetypes():
        raise UsageError(f"The format of the plot '{path}' is unknown. End its name in .png, .svg or .pdf.")
    check_writable(path)
    return figure


def save_figure(figure: Any, path: Path) -> None:
    with replacing(path) as draft:
        figure.savefig(draft, format=path.suffix[1:].lower(), dpi=150)
