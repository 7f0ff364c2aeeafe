import math

import numpy as np
import pytest
from scipy import stats

from sbml_ssa._methods.bins import Bins, draw, new_bins, rebuild, set_weight, total_weight
from sbml_ssa._native.jit import kernel
from sbml_ssa._native.random import stream_key
from sbml_ssa._native.struct import Floats, Ints, Struct, Words


class Trial(Struct):
    bins: Bins
    stream: Words
    items: Ints
    weights: Floats
    hits: Ints


@kernel
def set_and_draw(trial: Trial, is_new: int, draws: int) -> float:
    if is_new:
        rebuild(trial.bins)
    for at in range(len(trial.items)):
        set_weight(trial.bins, trial.items[at], trial.weights[at])
    total = total_weight(trial.bins)
    for _ in range(draws):
        trial.hits[draw(trial.bins, trial.stream)] += 1
    return total


def applied(bins, items, weights, is_new=False, draws=0):
    hits = np.zeros(len(bins.weights) // 2, np.int64)
    trial = Trial(bins=bins, stream=stream_key(1), items=items, weights=weights, hits=hits)
    return set_and_draw(trial, is_new, draws), trial.hits


@pytest.mark.parametrize("size", [1, 7, 2000])
@pytest.mark.parametrize("orders", [1, 16, 300])
def test_bins_hold_their_items_as_weights_wander(size, orders):
    random, bins, weights = np.random.default_rng(size + orders), new_bins(size), np.zeros(size)
    for turn in range(30):
        items = random.permutation(size)[: random.integers(size, endpoint=True)]
        exponents = random.uniform(-orders, orders) + random.uniform(-1, 1, len(items)) * (turn % 3)
        weights[items] = 10**exponents * random.choice([1, 1, 1, 0, -0.0], len(items))
        total, _ = applied(bins, items, weights[items], is_new=turn == 0)
        assert total == pytest.approx(math.fsum(weights), rel=1e-10, abs=0)
        expected = np.where(weights > 0, np.frexp(weights)[1] + 1022, 0)
        assert bins.count.sum() == np.count_nonzero(weights)
        for each in np.flatnonzero(bins.count):
            members = bins.members[bins.start[each] :][: bins.count[each]]
            assert sorted(members) == list(np.flatnonzero(expected == each))
            assert bins.sums[each] == pytest.approx(math.fsum(weights[members]), rel=1e-12, abs=0)


def test_draws_follow_the_weights_after_a_huge_one_has_gone():
    weights = np.append(np.random.default_rng(1).uniform(0.01, 4, 60), [1.0, np.nextafter(2, 0), 0.0])
    items = np.arange(len(weights))
    _, hits = applied(new_bins(len(items)), [*items, 62, 62], [*weights, 1e30, 0], is_new=True, draws=10**6)
    assert hits[-1] == 0
    assert stats.chisquare(hits[:-1], 10**6 * weights[:-1] / weights.sum()).pvalue > 1e-5


def test_the_total_returns_to_exactly_zero():
    assert applied(new_bins(2), [0, 1, 0, 1], [0.1, 0.7, 0, 1e-320], is_new=True)[0] == 0
