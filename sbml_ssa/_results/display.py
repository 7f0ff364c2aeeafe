"""A result in a notebook: what was run, and a row with a small picture for each output."""

import html
import itertools

import numpy as np

from sbml_ssa._results.design import Floats
from sbml_ssa._results.labels import column_count, column_names
from sbml_ssa._results.result import Result

_MOST_ROWS, _MOST_NOTES, _MOST_LINES = 12, 5, 12
_WIDTH, _HEIGHT = 160, 30
_COLOUR = "#1f77b4"


def html_of(result: Result) -> str:
    rows = [_row(result, name) for name in itertools.islice(column_names(result, result), _MOST_ROWS)]
    hidden = column_count(result, result) - len(rows)
    kind = "Value" if result.runs == 1 else "Mean" if result.scanned else "Mean ± sd"
    heading = f"<th>Output</th><th>{kind} over time</th><th>At time {result.times[-1]:g}</th>"
    remarks = [f"and {hidden:,} more outputs"] * (hidden > 0) + _remarks(result)
    method = html.escape(result._method_label)
    return (
        f"<div><p><b>Result</b>: {html.escape(result._size())}; {len(result.times):,} times from "
        f"{result.times[0]:g} to {result.times[-1]:g}; {method if result.exact else f'<b>{method}</b>'}, "
        f"seed {result.seed}</p>"
        f"<table><thead><tr>{heading}</tr></thead><tbody>{''.join(rows)}</tbody></table>"
        + "".join(f"<div><small>{html.escape(remark)}</small></div>" for remark in remarks)
        + "</div>"
    )


def _remarks(result: Result) -> list[str]:
    remarks = ["Only means and variances were kept."] * (result._paths is None)
    hidden = len(result.notes) - _MOST_NOTES
    remarks += [*result._early_ends(), *result.notes[:_MOST_NOTES]]
    return remarks + [f"and {hidden:,} more in result.notes"] * (hidden > 0)


def _row(result: Result, name: str) -> str:
    means = result.mean(name).reshape(-1, len(result.times))
    deviation = np.zeros(len(result.times))
    if result.scanned:
        last = f"{means[:, -1].min():.6g} to {means[:, -1].max():.6g}"
    elif result.runs > 1:
        deviation = result.std(name)
        last = f"{means[0, -1]:.6g} ± {deviation[-1]:.3g}"
    else:
        last = f"{means[0, -1]:.10g}"
    picture = _sparkline(result.times, means[_spread(len(means), _MOST_LINES)], deviation)
    return f"<tr><th>{html.escape(name)}</th><td>{picture}</td><td>{last}</td></tr>"


def _spread(count: int, most: int) -> list[int]:
    return np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()


def _sparkline(times: Floats, lines: Floats, deviation: Floats) -> str:
    shown = [at for at in _spread(len(times), _WIDTH) if np.isfinite([*lines[:, at], deviation[at]]).all()]
    if len(shown) < 2 or times[0] == times[-1]:
        return ""
    x, lines, deviation = (
        (times[shown] - times[0]) / (times[-1] - times[0]),
        lines[:, shown],
        deviation[shown],
    )
    low, high = (lines - deviation).min(), (lines + deviation).max()

    def points(values: Floats) -> list[str]:
        y = (high - values) / (high - low) if high > low else np.full(len(x), 0.5)
        return [f"{a * _WIDTH:.1f},{1 + b * (_HEIGHT - 2):.1f}" for a, b in zip(x, y, strict=True)]

    band = " ".join(points(lines[0] + deviation) + points(lines[0] - deviation)[::-1])
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH}" height="{_HEIGHT}">'
        + f'<polygon points="{band}" fill="{_COLOUR}" opacity="0.25"/>' * bool(deviation.any())
        + "".join(f'<polyline points="{" ".join(points(y))}" fill="none" stroke="{_COLOUR}"/>' for y in lines)
        + "</svg>"
    )
