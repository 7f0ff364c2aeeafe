"""Simulators with a planted fault fail, where the same simulator without it passes."""

from functools import partial

import numpy as np
import pytest
from plain_simulator import PLAIN, altered, plain_paths

import sbml_ssa as ssa
from sbml_ssa.validation._sample import Simulator

QUEUE = ssa.load("=> X; alpha\nX => ; 0.5*X\nX = 0; alpha = 20")
PAIRING = "2 P => D; 0.01*{}\nD => 2 P; 0.1*D\nP = 20; D = 0"
PAIRS = ssa.load(PAIRING.format("P*(P - 1)"))
# Far too many states for the master equation.
CHAIN = ssa.load("\n".join(f"S{i} => S{i + 1}; k*S{i}\nS{i} = 60" for i in range(6)) + "\nS6 = 0; k = 0.1")


def outcome(model, simulator, runs=5000, **options):
    return ssa.validate(model=model, end=4, method=simulator, runs=runs, seed=1, **options).outcomes[0]


def wrong(run):
    return Simulator("wrong", True, run)


def with_values(**changed):
    return wrong(lambda model, values, **options: plain_paths(model, values=changed, **options))


@pytest.mark.parametrize(
    ("model", "reference"),
    [(QUEUE, "master equation"), (PAIRS, "master equation"), (CHAIN, "moment equations")],
)
def test_without_a_fault_it_passes(model, reference):
    found = outcome(model, PLAIN)
    assert (found.status, found.reference) == ("passed", reference)


@pytest.mark.parametrize(("model", "changed"), [(QUEUE, {"alpha": 20.2}), (CHAIN, {"k": 0.101})])
def test_a_rate_one_per_cent_off(model, changed):
    assert outcome(model, with_values(**changed), runs=30_000).status == "failed"


def test_recording_the_state_after_the_next_firing():
    assert outcome(PAIRS, wrong(partial(plain_paths, records_late=True))).status == "failed"


def test_a_square_for_the_number_of_pairs():
    squared = ssa.load(PAIRING.format("P^2"))
    assert outcome(PAIRS, wrong(lambda _, **options: plain_paths(squared, **options))).status == "failed"


def test_waits_with_the_right_mean_and_no_spread():
    found = outcome(QUEUE, wrong(partial(plain_paths, waits=np.ones)))
    assert found.status == "failed"
    assert found.sd_error > 0.3


@pytest.mark.parametrize("lag", [1, 8, 777, 4500])
def test_runs_that_share_a_stream(lag):
    def repeat(paths):
        copies = np.flatnonzero(np.arange(len(paths)) // lag % 2)
        paths[copies] = paths[copies - lag]
        return paths

    assert f"runs that are {lag:,} apart" in outcome(QUEUE, altered(repeat)).message


def test_a_few_runs_that_break_a_conservation_law():
    def leak(model, **options):
        paths = plain_paths(model, **options)
        paths["D"][:3, 5:] += 1
        return paths

    assert "an impossible value, in 3 of the runs" in outcome(PAIRS, wrong(leak)).message


def test_species_that_are_right_alone_but_not_together():
    random = np.random.default_rng(0)
    assert outcome(CHAIN, altered(random.permutation)).message.count("a weighted sum of the counts")


def test_a_wrong_shape_with_the_right_moments():
    random = np.random.default_rng(0)
    even = altered(lambda paths: paths + paths % 2 * random.choice([-1, 1], paths.shape))
    assert "the distribution of X" in outcome(QUEUE, even).message


@pytest.mark.parametrize("factor", [0.8, 1.2])
def test_a_wrong_spread_where_only_moments_are_known(factor):
    scaled = altered(lambda paths: paths.mean(axis=0) + factor * (paths - paths.mean(axis=0)))
    assert "the variance of" in outcome(CHAIN, scaled).message


def test_values_that_are_not_numbers():
    assert outcome(QUEUE, altered(lambda paths: np.where(paths > 50, np.nan, paths))).status == "failed"


def test_the_stated_shift_is_detected_and_a_third_of_it_is_not():
    clean = outcome(CHAIN, PLAIN, select="S0")
    step = clean.detectable_shift * clean.series[0].expected_sd[-1]
    assert 0 < step < 1

    def shifted(by):
        random = np.random.default_rng(0)
        return altered(lambda paths: paths + (random.random(paths.shape) < by) * (np.arange(11) == 10))

    assert outcome(CHAIN, shifted(1.1 * step), select="S0").status == "failed"
    assert outcome(CHAIN, shifted(step / 3), select="S0").status == "passed"


def test_two_simulators_against_each_other():
    same = outcome(QUEUE, PLAIN, against=PLAIN)
    assert same.status == "passed"
    assert 0 < same.distance < same.self_distance == pytest.approx(np.sqrt(4 * 50 / (np.pi * 5000)))
    other = outcome(QUEUE, with_values(alpha=22), against=PLAIN)
    assert other.status == "failed"
    assert other.distance > 2 * other.self_distance
    assert outcome(QUEUE, wrong(partial(plain_paths, waits=np.ones)), against=PLAIN).status == "failed"
