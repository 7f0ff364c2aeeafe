"""A report as one HTML page, with no script and nothing to fetch."""

from __future__ import annotations

import html
from collections import Counter
from typing import TYPE_CHECKING

import numpy as np

from sbml_ssa._version import __version__
from sbml_ssa.validation._formats import HEADINGS, TEXT_COLUMNS, cells, printable
from sbml_ssa.validation._outcome import Outcome, Status, largest
from sbml_ssa.validation._plots import plots

if TYPE_CHECKING:
    from sbml_ssa.validation._report import Report

_MOST_OUTPUTS = 3

_STYLE = """
:root { color-scheme: light dark; --ink: light-dark(#1d2430, #e4e8ee); --faint: light-dark(#5d6878, #9aa5b5);
  --rule: light-dark(#e1e5eb, #333b47); --blue: light-dark(#2563b0, #79aef2);
  --orange: light-dark(#c8560a, #f5a25d); --good: light-dark(#17753a, #63cf8a);
  --bad: light-dark(#c01c28, #ff8087); --open: light-dark(#8a6100, #e3bd55) }
body { font: 15px/1.45 system-ui, sans-serif; color: var(--ink); max-width: 1100px; margin: 2em auto;
  padding: 0 1em }
h1 { font-size: 1.5em } h2 { font-size: 1.2em; margin-top: 1.6em } h4 { margin: .6em 0 0 }
h1, h2, h4, p, summary { overflow-wrap: anywhere }
.verdict { font-size: 1.2em; font-weight: 600 } .faint, dd { color: var(--faint) }
.passed { color: var(--good) } .failed { color: var(--bad) } .open { color: var(--open) }
.wide { overflow-x: auto } a { color: var(--blue) }
table { border-collapse: collapse; width: 100%; font-size: .92em; font-variant-numeric: tabular-nums }
th, td { padding: .2em .6em; text-align: right; border-bottom: 1px solid var(--rule); white-space: nowrap }
.text { text-align: left }
details { border-bottom: 1px solid var(--rule); padding: .3em 0 } summary { cursor: pointer }
dl { display: grid; grid-template-columns: max-content 1fr; gap: .2em 1em } dd { margin: 0 }
svg { width: 350px; max-width: 100% } path { fill: none; stroke-width: 1.5 }
text { font-size: 10px; fill: var(--faint) } .x { text-anchor: middle } .y { text-anchor: end }
.title { font-size: 11px; fill: var(--ink) } .grid { stroke: var(--rule); stroke-width: 1 }
.band { fill: var(--blue); opacity: .22 } .expected, .z-score { stroke: var(--blue) }
.found, .y-score { stroke: var(--orange) } .limit { stroke: var(--faint); stroke-dasharray: 3 4 }
.z-key { fill: var(--blue) } .y-key { fill: var(--orange) } tspan { font-weight: 700 }
.dots { stroke-linecap: round; stroke-width: 4 } .small { stroke-width: 2.2 }
"""
_KEY = {
    "plots": "Blue is expected, orange is simulated. Histograms are at the time where they differ most.",
    "p": "At most the chance that an exact method does as badly on this case.",
    "max Z, max Y": "The DSMTS scores of the mean and the variance that are farthest from 0.",
    "Z/Y out": "How many of them are outside the suite's ranges. They do not decide the verdict.",
    "mean err": "The largest error of a mean, in standard deviations, sampling noise included.",
    "sd err": "The largest relative error of a standard deviation, sampling noise included.",
    "distance": "The largest histogram distance, and a bound on its mean for an exact method.",
}


def page(report: Report) -> str:
    title = f"Validation on {_text(report.subject)}"
    groups = report._by_method()
    sections = [_section(f"m{index}", *group) for index, group in enumerate(groups.items())]
    key = "".join(f"<dt>{term}</dt><dd>{meaning}</dd>" for term, meaning in _KEY.items())
    return f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{title}</title><style>{_STYLE}</style></head><body>
<h1>{title}</h1>
<p class="verdict {("passed", "failed", "open")[report.exit_status]}">{report._verdict()}</p>
<p>{_text(" ".join(report._terms()))}</p>
{_overview(groups) if len(groups) > 1 else ""}
{"".join(sections)}
<h2>Key</h2><dl>{key}</dl><p class="faint">sbml-ssa {__version__}</p>
</body></html>
"""


def _text(text: str) -> str:
    return html.escape(printable(text))


def _table(headings: list[str], rows: list[list[str]], text_columns: tuple[int, ...]) -> str:
    def row(tag: str, contents: list[str]) -> str:
        opened = [f'<{tag} class="text">' if i in text_columns else f"<{tag}>" for i in range(len(contents))]
        return f"<tr>{''.join(f'{o}{c}</{tag}>' for o, c in zip(opened, contents, strict=True))}</tr>\n"

    body = "".join(row("td", each) for each in rows)
    return f'<div class="wide"><table>{row("th", headings)}{body}</table></div>\n'


def _overview(groups: dict[str, list[Outcome]]) -> str:
    rows = []
    for index, (method, outcomes) in enumerate(groups.items()):
        counts = Counter(each.status for each in outcomes)
        rows.append([f'<a href="#m{index}">{_text(method)}</a>', *(str(counts[s] or "") for s in Status)])
    return _table(["method", *Status], rows, (0,))


def _status(outcome: Outcome) -> str:
    style = outcome.status if outcome.status in (Status.PASSED, Status.FAILED) else "open"
    return f'<b class="{style}">{outcome.status}</b>'


def _section(anchor: str, method: str, outcomes: list[Outcome]) -> str:
    rows, details = [], []
    for index, outcome in enumerate(outcomes):
        case, _, *measures = map(_text, cells(outcome))
        rows.append([f'<a href="#{anchor}-{index}">{case}</a>', _status(outcome), *measures])
        is_open = outcome.status == Status.FAILED or len(outcomes) == 1
        details.append(
            f"<details{' open' * is_open}><summary>{case} {_status(outcome)} "
            f'<span class="faint">{_text(outcome.title)}</span></summary>'
            f'<div id="{anchor}-{index}">{_details(outcome)}</div></details>\n'
        )
    table = _table(list(HEADINGS), rows, TEXT_COLUMNS)
    return f'<h2 id="{anchor}">{_text(method)}</h2>\n{table}<h3>Plots</h3>{"".join(details)}'


def _details(outcome: Outcome) -> str:
    notes = list(outcome.notes)
    if np.isfinite(outcome.reference_error):
        notes.append(
            f"The master equation is solved to within {outcome.reference_error:.1g} in total variation."
        )
    shown = outcome.series
    if len(shown) > _MOST_OUTPUTS:
        notes.append(f"Of {len(shown)} outputs, the {_MOST_OUTPUTS} that are farthest off are plotted.")
        misses = [largest([s.z, s.y] if outcome.scores else [s.mean - s.expected_mean]) for s in shown]
        shown = tuple(shown[i] for i in np.argsort(-np.array(misses))[:_MOST_OUTPUTS])
    parts = [f"<p>{_text(outcome.message)}</p>"] * bool(outcome.message)
    parts += [f'<p class="faint">{_text(" ".join(notes))}</p>'] * bool(notes)
    return "".join(parts + [f"<h4>{_text(each.name)}</h4>{''.join(plots(each))}" for each in shown])
