"""Each test keeps its false-alarm rate on samples of the very law, however small or skewed."""

import numpy as np
import pytest
from scipy import stats

from sbml_ssa.validation import _sample
from sbml_ssa.validation import _statistics as statistics
from sbml_ssa.validation._histograms import histograms, self_distance
from sbml_ssa.validation._reference import Marginal
from sbml_ssa.validation._sample import Tally, draw_sample

VALUES = np.arange(600.0)
LAWS = {
    "poisson": stats.poisson(30).pmf(VALUES),
    "mostly extinct": 0.97 * (VALUES == 0) + 0.03 * stats.geom(0.05).pmf(VALUES),
    "rare": 0.999 * (VALUES == 0) + 0.001 * (VALUES == 1),
}
REPEATS = 400


def marginal(name):
    possible = LAWS[name] > 0
    return Marginal(VALUES[possible], LAWS[name][possible] / LAWS[name].sum(), 1e-9, 1e-12)


def sample(law, runs, random):
    counts = random.multinomial(runs, law.probabilities)
    return Tally(law.values[counts > 0], counts[counts > 0].astype(float))


def assert_not_too_small(p_values):
    for level in (0.01, 0.1, 0.5):
        alarms = (np.array(p_values) <= level).sum(axis=0)
        assert np.all(alarms <= stats.binom(len(p_values), level).isf(1e-4)), (level, alarms)


@pytest.mark.parametrize("runs", [100, 3000])
@pytest.mark.parametrize("name", LAWS)
def test_false_alarms(name, runs):
    law, random, p_values = marginal(name), np.random.default_rng(1), []
    for _ in range(REPEATS):
        tally = sample(law, runs, random)
        between = statistics.against_sample(tally, sample(law, runs, random), random)
        p_values.append(
            [
                *statistics.against_distribution(tally, law).values(),
                *(between.values() or [1, 1, 1]),
                statistics.mean_given_sd(tally, law.mean, law.sd, 0),
                statistics.variance_at_most(tally, law.mean, law.sd, 0),
                statistics.variance_at_least(tally, law.mean, law.sd, law.kurtosis),
            ]
        )
    assert_not_too_small(p_values)


def test_false_alarms_of_dependence_among_runs_that_are_mostly_alike():
    random = np.random.default_rng(1)
    assert_not_too_small(
        [statistics.independence(random.random(300) // 0.9, random)[0] for _ in range(REPEATS)]
    )


def test_a_law_without_a_mean_is_tested_for_its_centre():
    random = np.random.default_rng(1)
    assert_not_too_small(
        [statistics.mean_alone(Tally.of(random.standard_cauchy(300)), 0, 0) for _ in range(REPEATS)]
    )
    assert statistics.mean_alone(Tally.of(random.normal(0.2, 1, 3000)), 0, 0) < 1e-12


@pytest.mark.parametrize("hits", [560, 600, 700])
def test_the_bound_on_a_mean_is_above_the_exact_tail_and_near_it(hits):
    coin = Marginal(np.array([0.0, 1.0]), np.array([0.5, 0.5]), 1e-9, 0.0)
    found = statistics.against_distribution(Tally(coin.values, np.array([1000.0 - hits, hits])), coin)
    exact = stats.binomtest(hits, 1000).pvalue
    assert exact < found["mean"] < 50 * exact


def test_histogram_distance():
    low, high = Tally.of(np.array([0.0, 0, 1, 2])), Tally.of(np.array([2.0, 2, 3, 3]))
    assert histograms(low, low).distance == 0
    assert histograms(low, high).distance == 1.5
    assert histograms(Tally.of(np.array([0.25])), Tally.of(np.array([0.75]))).distance == 2
    assert round(self_distance(10**6, 2), 4) == 0.008  # as Milios and Gilmore print it


def test_the_self_distance_is_nearly_reached_by_a_flat_law():
    flat, random = Marginal(np.arange(50.0), np.full(50, 0.02), 1e-9, 0.0), np.random.default_rng(1)
    one = [histograms(sample(flat, 5000, random), flat).distance for _ in range(300)]
    two = [histograms(sample(flat, 5000, random), sample(flat, 5000, random)).distance for _ in range(300)]
    assert [np.mean(one), np.mean(two)] == pytest.approx([self_distance(5000, n) for n in (1, 2)], rel=0.04)


def test_batches_add_up_and_have_seeds_of_their_own(monkeypatch):
    monkeypatch.setattr(_sample, "_NUMBERS_A_BATCH", 200)
    made, seeds = [], set()

    def simulate(runs, seed):
        seeds.add(seed)
        made.append(np.random.default_rng(seed).poisson(4, (runs, 2)))
        return {"X": made[-1]}

    found = draw_sample(simulate, 250, 2, np.random.default_rng(1), lambda name, point, values: values < 8)
    paths = np.concatenate(made)
    assert (len(paths), len(seeds), len(found.summaries)) == (250, 3, 250)
    assert found.impossible == (paths >= 8).any(axis=1).sum() > 0
    last = found.tallies["X"][1]
    assert (last.mean, last.sd) == pytest.approx((paths[:, 1].mean(), paths[:, 1].std(ddof=1)))
