"""The histogram distance of Cao and Petzold (2006), as Milios and Gilmore (2013, section 6) use it."""

from typing import NamedTuple

import numpy as np

from sbml_ssa._form.states import Floats
from sbml_ssa.validation._reference import Marginal
from sbml_ssa.validation._sample import Tally

BINS = 50


class Histograms(NamedTuple):
    """The shares of two distributions in the same bins."""

    edges: Floats
    found: Floats
    expected: Floats

    @property
    def distance(self) -> float:
        """From 0, for the same shares, to 2, for no bin in common."""
        return float(np.abs(self.found - self.expected).sum())


def histograms(tally: Tally, other: Tally | Marginal) -> Histograms:
    """At most BINS bins of one width, which for counts is a whole number. The outer two have no end."""
    if isinstance(other, Tally):
        shares, likely = other.counts / other.runs, other.values
    else:
        shares = other.probabilities
        likely = other.values[np.searchsorted(np.cumsum(shares)[:-1], [1 / tally.runs, 1 - 1 / tally.runs])]
    seen = np.concatenate([tally.values, likely])
    low, span = seen.min(), np.ptp(seen)
    if (seen == np.rint(seen)).all():
        width = np.ceil((span + 1) / BINS)
        edges = low - 0.5 + width * np.arange(span // width + 2)
    elif span <= 1e-9 * abs(low):
        edges = low + np.array([-0.5, 0.5])
    else:  # off centre, so that evenly spaced values do not fall on edges, where rounding would decide
        edges = low + span * (np.arange(BINS + 1) - 1 / np.pi) / (BINS - 1)

    def binned(values: Floats, weights: Floats) -> Floats:
        return np.bincount(np.searchsorted(edges[1:-1], values), weights, len(edges) - 1).astype(float)

    return Histograms(edges, binned(tally.values, tally.counts / tally.runs), binned(other.values, shares))


def self_distance(runs: int, samples: int) -> float:
    """Bounds the mean distance between two samples of one law, or between one sample and its law."""
    return float(np.sqrt(2 * samples * BINS / (np.pi * runs)))
