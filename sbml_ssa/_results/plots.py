"""Plots of a result."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from sbml_ssa._errors import UsageError, import_extra, suggestion
from sbml_ssa._results.design import Floats
from sbml_ssa._results.distributions import time_index
from sbml_ssa._results.labels import column_count, column_names
from sbml_ssa._results.parts import require_no_scan
from sbml_ssa._results.result import Result

_MOST_OUTPUTS = 10  # as many as there are colours
_MOST_PATHS = 50
_BAND = {"alpha": 0.22, "linewidth": 0}


def plot(result: Result, names: Sequence[Any], kind: str | None, time: float | None, ax: Any) -> Any:
    if kind is None:
        kind = "response" if result.scanned else "mean" if result.runs > 1 else "paths"
    if not isinstance(kind, str) or kind not in _KINDS:
        raise UsageError(f"There is no kind of plot {kind!r}. {suggestion(str(kind), _KINDS)}")
    if kind != "response":
        require_no_scan(result, f"A plot of the kind '{kind}'")
    if time is not None and kind in ("paths", "mean"):
        raise UsageError(f"A plot of the kind '{kind}' shows all times. Leave out time, or set kind.")
    if ax is not None and not hasattr(ax, "set_title"):
        raise UsageError(
            f"ax must be one matplotlib Axes, not {type(ax).__name__}. Of several, give axes[0]."
        )
    if len(names) == 1 and isinstance(names[0], list | tuple):
        names = names[0]
    most = len(names) if len(result.scanned) > 1 else max(len(names), _MOST_OUTPUTS)
    shown = list(itertools.islice(column_names(result, names or result), max(1, most)))
    total = column_count(result, names or result)
    if not shown:
        raise UsageError("The result has no outputs to draw. Choose some by `select`.")
    index, is_own = time_index(result, time), ax is None
    if is_own:
        pyplot = import_extra("matplotlib.pyplot", "plot")
        ax = pyplot.subplots(layout="constrained")[1]
    try:
        title = _KINDS[kind](result, shown, index, ax)
    except UsageError:
        if is_own:
            pyplot.close(ax.figure)
        raise
    some = f"; first {len(shown)} of {total:,} outputs" if len(shown) < total else ""
    if "max_firings" in result._settings and (exhausted := result.exhausted.sum()):
        some += f"; {exhausted:,} exhausted max_firings"
    ax.set_title(f"{title}\nmethod: {result._method_label}{some}", fontsize="medium")
    return ax


def _paths(result: Result, names: list[str], index: int, ax: Any) -> str:
    count = min(result.runs, max(5, _MOST_PATHS // len(names)))
    traces = None if result._traces is None else [result.trace(run) for run in range(count)]
    lines = []
    for name in names:
        paths = result.mean(name)[None] if result.runs == 1 else result[name]
        style = {
            "drawstyle": "steps-post" if traces or result._settings.get("is_trace") else "default",
            "alpha": max(0.3, count**-0.5),
            "linewidth": 1.0,
        }
        for run in range(count):
            x, y = (traces[run].times, traces[run][name][0]) if traces else (result.times, paths[run])
            (line,) = ax.plot(x, y, marker=_marker(x), **style)
            style["color"] = line.get_color()
        lines.append(line)
    _label(ax, "time", names, lines)
    return result._size() if count == result.runs else f"The first {count} of {result._size()}"


def _mean(result: Result, names: list[str], index: int, ax: Any) -> str:
    lines = [_band(ax, result.times, result.mean(n), result.std(n), _marker(result.times)) for n in names]
    _label(ax, "time", names, lines)
    return f"Mean ± standard deviation of {result._size()}" if result.runs > 1 else result._size()


def _distribution(result: Result, names: list[str], index: int, ax: Any) -> str:
    """Heights are per unit, so that outputs with bins of different widths can be compared."""
    patches, are_single_counts = [], True
    for name in names:
        counts, edges = result.histogram(name, result.times[index])
        are_single_counts &= bool((np.diff(edges) == 1).all())
        heights = counts / (result.runs * np.diff(edges))
        patches.append(ax.stairs(heights, edges, fill=True, alpha=0.85 if len(names) == 1 else 0.55))
    _label(ax, "value", names, patches)
    ax.set_xlabel(_plain(names[0]) if len(names) == 1 else "value")
    ax.set_ylabel("fraction of runs" if are_single_counts else "probability density")
    if are_single_counts and hasattr(locator := ax.xaxis.get_major_locator(), "_integer"):
        locator.set_params(integer=True)
    return f"Distribution at time {result.times[index]:g} over {result._size()}"


def _response(result: Result, names: list[str], index: int, ax: Any) -> str:
    if len(result.scanned) not in (1, 2):
        raise UsageError(
            f"A response is drawn against one or two scanned ids, not {len(result.scanned)}. "
            "Draw one point with result.at(...).plot(), or use to_xarray."
        )
    when = f"at time {result.times[index]:g}"
    if len(result.scanned) == 2:
        _map(result, names, index, ax)
    else:
        ((key, x),) = result.scanned.items()
        order = np.argsort(x)
        ax.set_xscale(_scale(x))
        lines = [
            _band(ax, x[order], result.mean(n)[order, index], result.std(n)[order, index], ".") for n in names
        ]
        _label(ax, key, names, lines)
    if result.runs == 1:
        return f"Value {when}, 1 run a point"
    return f"Mean{' ± standard deviation' * (len(result.scanned) == 1)} {when}, {result.runs:,} runs a point"


def _map(result: Result, names: list[str], index: int, ax: Any) -> None:
    if len(names) > 1:
        raise UsageError("A scan of two ids is drawn as the map of one output. Name just one.")
    (x_name, x), (y_name, y) = result.scanned.items()
    mean = result.mean(names[0])[..., index]
    ax.set(xlabel=_plain(x_name), ylabel=_plain(y_name), xscale=_scale(x), yscale=_scale(y))
    if result._design.is_grid:
        ordered = mean[np.ix_(np.argsort(x), np.argsort(y))]
        colours = ax.pcolormesh(_cell_edges(x), _cell_edges(y), ordered.T, rasterized=True)
    else:
        colours = ax.scatter(x, y, c=mean)
    ax.figure.colorbar(colours, ax=ax, label=_plain(names[0]))


def _scale(values: Floats) -> str:
    """Logarithmic for values that are spaced so."""
    low, middle, high = np.quantile(values, [0, 0.5, 1])
    return "log" if low > 0 and high >= 20 * low and middle < high / 3 else "linear"


def _cell_edges(values: Floats) -> Floats:
    is_log = _scale(values) == "log"
    centres = np.sort(np.log(values) if is_log else values)
    steps = np.diff(centres) if len(centres) > 1 else np.array([abs(centres[0]) or 1.0])
    padded = [centres[0] - steps[0], *centres, centres[-1] + steps[-1]]
    edges = np.array([(a + b) / 2 for a, b in itertools.pairwise(padded)])
    return np.exp(edges) if is_log else edges


def _band(ax: Any, x: Floats, mean: Floats, deviation: Floats, marker: str) -> Any:
    (line,) = ax.plot(x, mean, marker=marker)
    if len(x) == 1:
        ax.vlines(x, mean - deviation, mean + deviation, color=line.get_color())
    else:
        ax.fill_between(x, mean - deviation, mean + deviation, color=line.get_color(), **_BAND)
    return line


def _marker(times: Floats) -> str:
    return "o" if len(times) == 1 else ""


def _label(ax: Any, across: str, names: list[str], artists: list[Any]) -> None:
    ax.set_xlabel(_plain(across))
    for artist, name in zip(artists, names, strict=True):
        artist.set_label(_plain(name))
    if len(names) == 1:
        ax.set_ylabel(_plain(names[0]))
        return
    ax.set_ylabel("value")
    legend = ax.legend(artists, map(_plain, names), loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    for handle in legend.legend_handles:
        if hasattr(handle, "get_xdata"):  # a single path is too faint to tell its colour by
            handle.set_alpha(1)


def _plain(name: str) -> str:
    return name.replace("$", r"\$")


_KINDS = {"paths": _paths, "mean": _mean, "distribution": _distribution, "response": _response}
