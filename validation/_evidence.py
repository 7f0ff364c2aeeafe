"""Applies to a sample every test that what is known of its case allows."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sbml_ssa._form.states import Floats
from sbml_ssa.validation import _statistics as statistics
from sbml_ssa.validation._histograms import histograms
from sbml_ssa.validation._outcome import Series
from sbml_ssa.validation._reference import Expected, Marginal
from sbml_ssa.validation._sample import Tally


class Finding(NamedTuple):
    p_value: float
    subject: str  # what was tested, as the subject of a sentence


def _named(tests: dict[str, float], name: str, time: float) -> Iterator[Finding]:
    return (Finding(p, f"the {test} of {name} at time {time:g}") for test, p in tests.items())


def against_reference(
    name: str, times: Floats, tallies: list[Tally], expected: Expected
) -> Iterator[Finding]:
    for point, (time, tally) in enumerate(zip(times, tallies, strict=True)):
        if expected.marginals:
            tests = statistics.against_distribution(tally, expected.marginals[point])
        else:
            # A count that never moved may just be one that moves rarely.
            kurtosis = statistics.assumed_kurtosis(tally) if tally.sd else np.inf
            tests = _against_moments(tally, expected, point, kurtosis)
        yield from _named(tests, name, time)


def against_files(
    name: str, times: Floats, tallies: list[Tally], printed: Expected, marginals: Sequence[Marginal]
) -> Iterator[Finding]:
    for point, (time, tally) in enumerate(zip(times, tallies, strict=True)):
        known = marginals[point].kurtosis if marginals else np.nan
        kurtosis = known if np.isfinite(known) else statistics.assumed_kurtosis(tally)
        yield from _named(_against_moments(tally, printed, point, kurtosis), name, time)


def against_method(
    name: str, times: Floats, tallies: list[Tally], others: list[Tally], random: np.random.Generator
) -> Iterator[Finding]:
    for time, one, other in zip(times, tallies, others, strict=True):
        yield from _named(statistics.against_sample(one, other, random), name, time)


def _against_moments(tally: Tally, expected: Expected, point: int, kurtosis: float) -> dict[str, float]:
    mean, slack = expected.mean[point], expected.mean_slack[point]
    if expected.sd is None:
        return {"mean": statistics.mean_alone(tally, mean, slack)}
    least, most = expected.sd[point] - expected.sd_slack[point], expected.sd[point] + expected.sd_slack[point]
    tests = {"mean": statistics.mean_given_sd(tally, mean, most, slack)}
    if most:
        too_low = statistics.variance_at_least(tally, mean, least, kurtosis) if least > 0 else 1.0
        tests["variance"] = statistics.combined(
            [statistics.variance_at_most(tally, mean, most, slack), too_low]
        )
    return tests


def series(
    name: str, times: Floats, tallies: list[Tally], expected: Expected, laws: Sequence[Marginal | Tally] = ()
) -> Series:
    """With the Z and Y scores of the DSMTS, wherever the expected deviation is not 0."""
    runs, unknown = tallies[0].runs, np.full(len(times), np.nan)
    mean, sd = np.array([(each.mean, each.sd) for each in tallies]).T
    expected_sd = unknown if expected.sd is None else expected.sd
    scale = np.where(expected_sd > expected.sd_slack, expected_sd, np.nan)
    squares = sd**2 * (runs - 1) / runs + (mean - expected.mean) ** 2
    worth = runs / 2 if laws and isinstance(laws[0], Tally) else runs  # another sample has noise of its own
    # A deviation that rests on a few runs says nothing of the method's error.
    is_firm = [each.sd > 0 and each.kurtosis < 4 + runs / 100 for each in tallies]
    errors = (mean - expected.mean) / scale, np.where(is_firm, sd / scale - 1, np.nan)
    z, y = np.sqrt(worth) * errors[0], np.sqrt(worth / 2) * (squares / scale**2 - 1)
    pairs = [histograms(tally, law) for tally, law in zip(tallies, laws, strict=False)]
    distance = np.array([each.distance for each in pairs]) if pairs else unknown
    farthest = pairs[distance.argmax()] if pairs else None
    return Series(name, times, mean, sd, expected.mean, expected_sd, z, y, *errors, distance, farthest)
