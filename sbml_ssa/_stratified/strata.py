"""Strata of the Poisson number of steps, cut at its quantiles."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import pdtr, pdtrc

from sbml_ssa._native.struct import Floats

FEWEST_RUNS = 2  # in a stratum, for its variance


class Stratum(NamedTuple):
    """The runs with from `fewest` to `most` steps, both included."""

    fewest: float
    most: float
    weight: float
    runs: int


def strata_of(mean: float, count: int, runs: int) -> list[Stratum]:
    """At most `count`, since quantiles can coincide. Each gets its share of the runs, rounded up."""
    cuts = np.unique(_quantiles(mean, np.arange(1, count) / count))
    cuts = cuts[pdtrc(cuts, mean) * runs >= 1]  # a lighter tail would take too long to draw from
    weights = np.diff([0.0, *pdtr(cuts, mean), 1.0])
    return [
        Stratum(float(below + 1), float(most), float(weight), max(FEWEST_RUNS, math.ceil(weight * runs)))
        for below, most, weight in zip([-1, *cuts], [*cuts, math.inf], weights, strict=True)
    ]


def _quantiles(mean: float, levels: Floats) -> Floats:
    """By bisection, which spares the import of scipy.stats."""
    low, high = np.full(len(levels), -1.0), np.full(len(levels), math.ceil(mean + 10 * math.sqrt(mean) + 30))
    while (high - low > 1).any():
        middle = np.ceil((low + high) / 2)
        is_enough = pdtr(middle, mean) >= levels
        low, high = np.where(is_enough, low, middle), np.where(is_enough, middle, high)
    return high
