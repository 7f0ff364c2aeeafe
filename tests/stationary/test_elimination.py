"""The factorisation and the compiled walk, against dense and exact arithmetic."""

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse, stats

from sbml_ssa._stationary.elimination import Elimination, TrappedError
from sbml_ssa._stationary.switching import passage_times
from sbml_ssa._stationary.walk import WALKERS, Table, Walkers


def random_rates(seed, size, exits, decades):
    """A ring, so that every state leads everywhere, with random further links."""
    random = np.random.default_rng(seed)
    links = random.random((size, size + exits)) < 0.2
    links[np.arange(size), (np.arange(size) + 1) % size] = links[0, size:] = True
    links[np.arange(size), np.arange(size)] = False
    return links * 10.0 ** random.uniform(-decades, 0, links.shape)


def exact_occupancy(rates):
    size = len(rates)
    with mpmath.workdps(500):
        leaving = mpmath.diag([mpmath.fsum(row) for row in rates.tolist()])
        return np.array(((leaving - mpmath.matrix(rates[:, :size].tolist())) ** -1).tolist(), float)


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.integers(2, 12), st.integers(1, 3), st.sampled_from([1, 20]))
def test_every_result_has_a_small_relative_error(seed, size, exits, decades):
    rates = random_rates(seed, size, exits, decades)
    factors, occupancy = Elimination(rates, seed % size), exact_occupancy(rates)
    np.testing.assert_allclose(factors.occupancy(np.eye(size)), occupancy, rtol=1e-12)
    np.testing.assert_allclose(factors.exit_times(), occupancy.sum(axis=1), rtol=1e-12)
    np.testing.assert_allclose(factors.exit_probabilities(), occupancy @ rates[:, size:], rtol=1e-12)


def test_hops_lead_to_each_exit_with_its_probability_and_in_its_time():
    rates = random_rates(1, 12, 3, 1)
    factors, occupancy = Elimination(rates), exact_occupancy(rates)
    hops = factors.hops.toarray()
    visits = np.linalg.inv(np.eye(12) - hops[:, :12])
    np.testing.assert_allclose(visits @ hops[:, 12:], occupancy @ rates[:, 12:])
    np.testing.assert_allclose(visits @ factors.hop_times, occupancy.sum(axis=1))


def test_a_nearly_decomposable_chain_keeps_its_weights():
    rates = np.array([[0, 1, 0, 0], [1, 0, 1e-100, 0], [0, 3e-100, 0, 1], [0, 0, 1, 0]])
    np.testing.assert_allclose(Elimination(rates).stationary_law(), [3 / 8, 3 / 8, 1 / 8, 1 / 8], rtol=1e-14)


def test_states_without_a_way_out_are_refused():
    with pytest.raises(TrappedError):
        Elimination(np.array([[0, 1, 0, 1.0], [0, 0, 1, 0], [0, 1, 0, 0]]))


def test_a_passage_that_may_never_end_takes_for_ever():
    rates = np.array([[0, 1, 1.0], [0, 0, 4], [0, 0, 0]])
    expected = [[0, np.inf, 0.625], [np.inf, 0, 0.25], [np.inf, np.inf, 0]]
    np.testing.assert_allclose(passage_times(rates, np.arange(3)), expected)


def test_the_walk_draws_each_target_by_its_weight():
    weights = np.array([0, 5, 0.1, 1, 30, 0.4, 2, 2, 9])
    rows = np.zeros((9, 9))
    rows[0], rows[1:, 0] = weights, 1
    table = Table.empty()
    table.reserve(9)
    table.set_rows(np.arange(9), sparse.csr_array(rows), 1.0)
    walkers = Walkers.start(np.zeros(WALKERS, int), 0, 1, "test")
    walkers.steps_left[:] = 4000
    walkers.advance(table)
    visits = walkers.visits.sum(axis=0)[1:9]
    assert stats.chisquare(visits, 2000 * WALKERS * weights[1:] / weights.sum()).pvalue > 1e-4
