"""Small SVG plots of simulated against expected values, so that a report needs no plotting library."""

import numpy as np

from sbml_ssa._form.states import Floats
from sbml_ssa.validation._outcome import Series

_WIDTH, _HEIGHT = 340, 190
_LEFT, _RIGHT, _TOP, _BOTTOM = 52, 328, 26, 166
_MOST_POINTS = 201


class _Axis:
    def __init__(self, values: list[Floats], first: float, last: float, margin: float) -> None:
        finite = np.concatenate(values)
        finite = finite[np.abs(finite) < 1e300]
        low, high = (finite.min(), finite.max()) if len(finite) else (0.0, 1.0)
        pad = margin * (high - low) if high - low > 1e-14 * abs(high) else max(abs(high) / 10, 1.0)
        self.low, self.high, self._first, self._last = low - pad, high + pad, first, last

    def place(self, values: Floats) -> Floats:
        return self._first + (values - self.low) / (self.high - self.low) * (self._last - self._first)

    def ticks(self) -> tuple[list[tuple[float, str]], str]:
        """Places and labels, and the offset that is to be added to labels that would be too long."""
        span = self.high - self.low
        steps = 10 ** np.floor(np.log10(span / 5)) * np.array([1, 2, 5, 10])
        step = steps[np.argmax(span / steps <= 5.5)]
        values = step * np.arange(np.ceil(self.low / step), np.floor(self.high / step) + 1)
        offset = (
            min(values, key=lambda each: len(f"{each:.15g}".rstrip("0")))
            if abs(self.low) > 1e3 * span
            else 0.0
        )
        labels = [f"{round((each - offset) / step) * step + 0.0:.6g}" for each in values]
        return list(zip(self.place(values), labels, strict=True)), f" − {offset:.15g}" if offset else ""


class _Plot:
    def __init__(self, xs: Floats, ys: list[Floats]) -> None:
        self._x, self._y = _Axis([xs], _LEFT, _RIGHT, 0.02), _Axis(ys, _BOTTOM, _TOP, 0.05)
        self._marks: list[str] = []

    def _points(self, xs: Floats, ys: Floats) -> list[str]:
        shown = np.abs(ys) < 1e300
        return [
            f"{x:.1f} {y:.1f}"
            for x, y in zip(self._x.place(xs[shown]), self._y.place(ys[shown]), strict=True)
        ]

    def line(self, style: str, xs: Floats, ys: Floats) -> None:
        if points := self._points(xs, ys):
            self._marks.append(f'<path class="{style}" d="M{" ".join(points)}"/>')

    def dots(self, style: str, xs: Floats, ys: Floats) -> None:
        if points := self._points(xs, ys):
            self._marks.append(f'<path class="dots {style}" d="{"".join(f"M{each}h0" for each in points)}"/>')

    def svg(self, title: str, x_name: str) -> str:
        (x_ticks, x_offset), (y_ticks, y_offset) = self._x.ticks(), self._y.ticks()
        grid = "".join(f"M{_LEFT} {y:.1f}H{_RIGHT}" for y, _ in y_ticks)
        labels = [f'<text x="{x:.0f}" y="{_BOTTOM + 15}" class="x">{text}</text>' for x, text in x_ticks]
        labels += [f'<text x="{_LEFT - 5}" y="{y + 4:.0f}" class="y">{text}</text>' for y, text in y_ticks]
        return (
            f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img"><path class="grid" d="{grid}"/>'
            f'<text x="{_LEFT}" y="14" class="title">{title}{y_offset} by {x_name}{x_offset}</text>'
            f"{''.join(labels + self._marks)}</svg>"
        )


def plots(series: Series) -> list[str]:
    """They hold no text from the model."""
    found = [_course(series)]
    if np.isfinite(series.z).any():
        found.append(_scores(series))
    if series.histograms:
        edges, simulated, expected = series.histograms
        plot = _Plot(edges, [simulated, expected, np.zeros(1)])
        plot.line("band", np.repeat(edges, 2), np.concatenate([[0], np.repeat(expected, 2), [0]]))
        plot.dots("found", edges[:-1] + np.diff(edges) / 2, simulated)
        found.append(plot.svg(f"Share at time {series.times[series.distance.argmax()]:.4g}", "value"))
    return found


def _course(series: Series) -> str:
    shown = slice(None, None, -(-len(series.times) // _MOST_POINTS))
    times, mean, sd = series.times[shown], series.mean[shown], series.sd[shown]
    expected, spread = series.expected_mean[shown], series.expected_sd[shown]
    plot = _Plot(times, [mean, mean - sd, mean + sd, expected, expected - spread, expected + spread])
    plot.line("band", np.append(times, times[::-1]), np.append(expected - spread, (expected + spread)[::-1]))
    plot.line("expected", times, expected)
    plot.dots("found small", np.tile(times, 2), np.append(mean - sd, mean + sd))
    plot.dots("found", times, mean)
    return plot.svg("Mean ± deviation" if np.isfinite(sd).any() else "Value", "time")


def _scores(series: Series) -> str:
    plot = _Plot(series.times, [series.z, series.y, np.array([-3.5, 3.5])])
    for limit in (-3.0, 3.0):
        plot.line("limit", series.times[[0, -1]], np.full(2, limit))
    for style, scores in (("y-score", series.y), ("z-score", series.z)):
        plot.line(style, series.times, scores)
    return plot.svg('<tspan class="z-key">Z</tspan> and <tspan class="y-key">Y</tspan> scores', "time")
