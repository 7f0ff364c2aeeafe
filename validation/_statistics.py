"""Tests of a sample, as p-values that hold at every number of runs.

None uses a normal approximation, which fails far out in the tail, where a verdict on thousands of tests is
made. Each is an exact tail or a proved bound on one, so it errs towards 1.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft, special

from sbml_ssa._form.states import Floats
from sbml_ssa.validation._reference import Marginal
from sbml_ssa.validation._sample import Tally

_CELLS = 24
_TAILS = 10.0 ** np.arange(-6, -1)
_LEVELS = np.sort(np.concatenate([_TAILS, np.arange(1, _CELLS) / _CELLS, 1 - _TAILS]))
_TILTS = np.array([1 / 256, 1 / 64, 1 / 16, 1 / 4, 1 / 2, 3 / 4, 1, 1.5, 2.5, 5])
_BETS = np.array([2.0, 4.0, 6.0, 10.0])  # the sizes of error, in standard errors, on which a test bets
_LEAST_KURTOSIS = 12.0


def combined(p_values: Iterable[float]) -> float:
    """One p-value for several, however they depend on each other (Bonferroni)."""
    found = np.fromiter(p_values, float)
    return float(np.minimum(found.min(initial=1.0) * max(len(found), 1), 1.0))


def at_least(count: ArrayLike, runs: int, probability: ArrayLike) -> Floats:
    """The binomial upper tail."""
    hits = np.rint(count)
    tail = special.betainc(np.maximum(hits, 1), runs - hits + 1, np.clip(probability, 0, 1))
    return np.where(hits > 0, tail, 1.0)


# Against a whole distribution


def _nearest(marginal: Marginal, values: Floats) -> NDArray[np.intp]:
    return np.searchsorted(marginal.values[:-1] + np.diff(marginal.values) / 2, values)


def is_possible(marginal: Marginal, values: Floats) -> NDArray[np.bool_]:
    return np.abs(marginal.values[_nearest(marginal, values)] - values) <= marginal.resolution


def against_distribution(tally: Tally, marginal: Marginal) -> dict[str, float]:
    """Values that the distribution lacks count as their nearest; `is_possible` is for finding them."""
    if len(marginal.values) == 1:
        return {}
    counts = np.bincount(_nearest(marginal, tally.values), tally.counts, len(marginal.values)).astype(float)
    cumulative = np.cumsum(marginal.probabilities)
    # A tail that no run is likely to reach would only loosen the bounds, so it is clipped.
    rare = 0.1 / tally.runs
    low, high = marginal.values[np.searchsorted(cumulative[:-1], [rare, 1 - rare])]
    clipped = np.clip(marginal.values, low, high) - low
    centred = clipped - marginal.probabilities @ clipped
    return {
        "mean": _chernoff(centred, counts, marginal),
        "variance": _chernoff(centred**2, counts, marginal),
        "distribution": _cell_counts(counts, cumulative, marginal.error),
    }


def _chernoff(scores: Floats, counts: Floats, marginal: Marginal) -> float:
    """Bounds the chance of a mean score so far out, by the score's own moment generating function."""
    if scores.min() == scores.max():
        return 1.0
    runs, weights = counts.sum(), marginal.probabilities
    scores = scores - weights @ scores
    scores /= np.sqrt(weights @ scores**2)
    found = counts @ scores / runs
    tilts = found * _TILTS
    exponents = np.outer(tilts, scores)
    largest = exponents.max(axis=1)
    # What the reference may have lost is put where it would matter most.
    cumulants = largest + np.log(np.exp(exponents - largest[:, None]) @ weights + marginal.error)
    return min(2 * float(np.exp(-runs * max((tilts * found - cumulants).max(), 0))), 1.0)


def _cell_counts(counts: Floats, cumulative: Floats, error: float) -> float:
    """Binomial tests of the runs below each quantile, between neighbouring ones, and on every other value."""
    runs = int(counts.sum())
    at = np.searchsorted(cumulative, _LEVELS)
    cuts = np.unique(np.clip(np.concatenate([at - 1, at]), 0, len(counts) - 2))
    below, expected = np.cumsum(counts)[cuts], cumulative[cuts]
    hits = np.concatenate([below, np.diff(below), [counts[::2].sum()]])
    chances = np.concatenate([expected, np.diff(expected), [np.diff(cumulative, prepend=0)[::2].sum()]])
    tails = at_least(hits, runs, chances + error), at_least(runs - hits, runs, 1 - chances + error)
    return combined(np.concatenate(tails))


# Against a mean and a deviation alone


def mean_given_sd(tally: Tally, mean: float, sd: float, slack: float) -> float:
    """Catoni's bound, which needs no more than the variance: E exp ψ(θz) ≤ 1 + θ²/2."""
    if sd == 0:
        return float(np.abs(tally.values - mean).max() <= slack)
    tilts = np.concatenate([_BETS, -_BETS])[:, None] / np.sqrt(tally.runs)
    tilted = tilts * (tally.values - mean) / sd
    influence = np.sign(tilted) * np.log1p(np.abs(tilted) + tilted**2 / 2)
    allowance = np.log1p(np.abs(tilts) * slack / sd + tilts**2 * (1 + (slack / sd) ** 2) / 2).ravel()
    return _from_bets(influence @ tally.counts - tally.runs * allowance)


def variance_at_most(tally: Tally, mean: float, sd: float, slack: float) -> float:
    """Bets on the squared distance from the mean, which is never negative, so that no tail matters."""
    stakes = np.minimum(_BETS / np.sqrt(2 * tally.runs), 0.5)[:, None]
    squares = (tally.values - mean) ** 2 / (sd**2 + slack**2)
    return _from_bets(np.log1p(stakes * (squares - 1)) @ tally.counts)


def variance_at_least(tally: Tally, mean: float, sd: float, kurtosis: float) -> float:
    """Maurer's bound for the lower tail of a sum of terms that are never negative.

    No test can do without a bound on the kurtosis: a value too rare to be seen could hold all the variance.
    """
    shortfall = max(1 - tally.average((tally.values - mean) ** 2) / sd**2, 0)
    return float(np.exp(-tally.runs * shortfall**2 / (2 * kurtosis)))


def assumed_kurtosis(tally: Tally) -> float:
    """A generous guess, for where the true one is unknown."""
    return max(_LEAST_KURTOSIS, 3 * tally.kurtosis)


def mean_alone(tally: Tally, mean: float, slack: float) -> float:
    """For an unknown or infinite variance. Proved for symmetric laws, and true of the others in the limit."""
    offsets = tally.values - mean
    return _symmetric(np.where(np.abs(offsets) > slack, offsets, 0), tally.counts)


def _from_bets(log_winnings: Floats) -> float:
    """Each bet wins at most 1 on average, so their mean wins W with a chance of at most 1/W."""
    return float(np.exp(min(np.log(len(log_winnings)) - np.logaddexp.reduce(log_winnings), 0)))


def _symmetric(terms: Floats, counts: Floats) -> float:
    """Hoeffding's bound on a sum whose signs are fair coins, given the sizes."""
    squares = counts @ terms**2
    return min(2 * float(np.exp(-((counts @ terms) ** 2) / (2 * squares))), 1.0) if squares else 1.0


# Against another sample, and against itself


def against_sample(one: Tally, other: Tally, random: np.random.Generator) -> dict[str, float]:
    """Pairs the runs at random. If both have one law, either order within a pair is as likely."""
    pooled = Tally.merged([one, other])
    resolution = min(1e-9 * np.abs(pooled.values).max(), 0.25)  # two methods may round differently
    if pooled.values[-1] - pooled.values[0] <= resolution:
        return {}
    first, second = (np.repeat(each.values - pooled.mean, each.counts.astype(int)) for each in (one, other))
    random.shuffle(second)
    second = np.where(np.abs(first - second) > resolution, second, first)
    at = np.searchsorted(np.cumsum(pooled.counts)[:-1], _LEVELS * pooled.runs)
    cuts = pooled.values[np.unique(np.maximum([at - 1, at], 0))] - pooled.mean
    lower, upper = np.searchsorted(cuts, first), np.searchsorted(cuts, second)
    below = [
        np.cumsum(np.bincount(cells, minlength=len(cuts)))[: len(cuts)]
        for cells in (lower, upper, np.maximum(lower, upper))
    ]
    only_first, only_second = below[0] - below[2], below[1] - below[2]
    split = only_first + only_second
    ones = np.ones(len(first))
    return {
        "mean": _symmetric(first - second, ones),
        "variance": _symmetric(first**2 - second**2, ones),
        "distribution": combined(2 * special.bdtr(np.minimum(only_first, only_second), split, 0.5)),
    }


def independence(summaries: Floats, random: np.random.Generator) -> tuple[float, int]:
    """The p-value of the strongest likeness between runs at any one distance, and that distance.

    A binomial number of the highest runs, with ties broken at random, get +1 and the others -1. For
    independent runs those signs are fair coins whatever the model, and so are their products at one distance.
    """
    runs = len(summaries)
    ranks = np.lexsort((random.random(runs), summaries))
    signs = np.ones(runs)
    signs[ranks[: random.binomial(runs, 0.5)]] = -1
    size = fft.next_fast_len(2 * runs, real=True)
    sums = fft.irfft(np.abs(fft.rfft(signs, size)) ** 2, size)[1:runs]
    p_values = 2 * np.exp(-(sums**2) / (2 * np.arange(runs - 1, 0, -1)))
    return combined(p_values), int(p_values.argmin()) + 1


def detectable_shift(runs: int, level: float) -> float:
    """The error of a mean, in deviations, that a test at this level finds 9 times in 10 in normal data."""
    return float((np.sqrt(2 * np.log(2 / level)) + special.ndtri(0.9)) / np.sqrt(runs))
