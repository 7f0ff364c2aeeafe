"""Quantiles and histograms over the runs."""

import math
import numbers
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sbml_ssa._errors import UsageError, listing
from sbml_ssa._results.design import Floats
from sbml_ssa._results.result import Result

_MOST_BINS = 100


def quantile(result: Result, name: str, q: Any) -> Floats:
    levels = _numbers(q)
    if levels is None or not ((levels >= 0) & (levels <= 1)).all():
        raise UsageError(f"q must be a number from 0 to 1, or a list of them, not {q!r}.")
    return np.quantile(result[name], levels, axis=result._run_axis)


def histogram(result: Result, name: str, time: Any, bins: Any) -> tuple[NDArray[np.int64], Floats]:
    """All points of a scan and all elements of an array share the edges. The bins are the last axis."""
    axis, index = result._run_axis, time_index(result, time)
    values = np.moveaxis(result[name], (axis, axis + 1), (-2, -1))[..., index]
    if unknown := np.count_nonzero(~np.isfinite(values)):
        remedy = "Raise max_firings, or choose" if result.exhausted.any() else "Choose"
        raise UsageError(
            f"{unknown:,} values of '{name}' at time {result.times[index]:g} are not finite, and a histogram "
            f"of the others would mislead. {remedy} another time."
        )
    edges = _edges(values, bins)
    return np.apply_along_axis(lambda runs: np.histogram(runs, edges)[0], -1, values), edges


def time_index(result: Result, time: Any) -> int:
    """Where `time` is among the result's times, give or take rounding. None is the last."""
    times = result.times
    if time is None:
        return len(times) - 1
    if not isinstance(time, numbers.Real) or not math.isfinite(time):
        raise UsageError(f"time must be one of the result's times, not {time!r}.")
    index = len(times) - 1 - int(np.abs(times - float(time))[::-1].argmin())
    if abs(times[index] - float(time)) > 1e-9 * (times[-1] - times[0]):
        raise UsageError(
            f"Nothing was recorded at time {time}; the nearest is {times[index]:.15g}. "
            f"Choose from: {listing(f'{each:g}' for each in times)}."
        )
    return index


def _numbers(given: Any) -> Floats | None:
    try:
        return np.array(given, np.float64)
    except (TypeError, ValueError):
        return None


def _edges(values: Floats, bins: Any) -> Floats:
    low, high = values.min(), values.max()
    if bins is None:
        bins = min(_MOST_BINS, math.ceil(2 * math.sqrt(values.shape[-1])))
        if not (values % 1).any() and max(-low, high) < 2**52:
            width = math.ceil((high - low + 1) / (bins if high - low >= _MOST_BINS / 2 else _MOST_BINS))
            return low - 0.5 + width * np.arange((high - low) // width + 2)
    if isinstance(bins, numbers.Integral) and int(bins) > 0:
        margin = max(0.5, abs(low) * 1e-9) if low == high else 0.0
        return np.linspace(low - margin, high + margin, int(bins) + 1)
    edges = _numbers(bins)
    if edges is None or edges.ndim != 1 or len(edges) < 2 or not (np.diff(edges) > 0).all():
        raise UsageError(f"bins must be how many, or a list of increasing edges, not {bins!r}.")
    return edges
