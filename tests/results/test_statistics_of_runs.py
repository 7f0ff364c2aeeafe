import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sbml_ssa as ssa
from sbml_ssa._ensemble.moments import Moments

MODEL = "=> X; k; X => ; X; X = 0; k = 8; third := X / 3"


@pytest.fixture(scope="module")
def result():
    return ssa.simulate(MODEL, 3, 11, runs=400, seed=1, select=["X", "third", "k"])


def test_quantiles(result):
    ordered = np.sort(result["X"], axis=0)
    assert np.array_equal(result.quantile("X", 0.5), (ordered[199] + ordered[200]) / 2)
    assert np.array_equal(result.quantile("X", [0, 1]), ordered[[0, -1]])


def test_counts_get_a_bin_each(result):
    counts, edges = result.histogram("X", time=0.3 * 3)
    values = result["X"][:, 3].astype(int)
    assert counts.tolist() == np.bincount(values)[values.min() :].tolist()
    assert edges.tolist() == np.arange(values.min() - 0.5, values.max() + 1).tolist()


def test_wide_counts_get_bins_of_a_whole_width():
    counts, edges = ssa.simulate("=> X; 1e4; X = 0", 1, 2, runs=100, seed=1).histogram("X")
    assert counts.sum() == 100 and len(set(np.diff(edges))) == 1 and set(edges % 1) == {0.5}
    assert 10 <= len(counts) <= 20


@pytest.mark.parametrize("name", ["X", "third", "k"])
@pytest.mark.parametrize("bins", [None, 7, [-1, 3, 100]])
def test_no_run_falls_outside_the_bins(result, name, bins):
    counts, edges = result.histogram(name, bins=bins)
    assert counts.sum() == 400 and len(edges) == len(counts) + 1


@pytest.mark.parametrize(
    ("call", "told"),
    [
        (lambda r: r.quantile("X", 95), "from 0 to 1"),
        (lambda r: r.quantile("x", 0.5), "Did you mean 'X'"),
        (lambda r: r.histogram("X", time=1), "nearest is 0.9"),
        (lambda r: r.histogram("X", time="end"), "time must be"),
        (lambda r: r.histogram("X", bins=0), "bins must be"),
        (lambda r: r.histogram("X", bins=[3, 1]), "bins must be"),
        (lambda r: r.trace(), 'keep="firings"'),
        (lambda r: r.at(0), "not a scan"),
        (lambda r: ssa.simulate(MODEL, 1, keep="moments").quantile("X", 0.5), 'keep="paths"'),
        (lambda r: ssa.simulate(MODEL, 9, max_firings=3).histogram("X"), "Raise max_firings"),
    ],
)
def test_refusals(result, call, told):
    with pytest.raises(ssa.UsageError, match=told):
        call(result)


def test_streamed_moments_are_those_of_the_paths(result):
    streamed = ssa.simulate(MODEL, 3, 11, runs=400, seed=1, select=result.names, keep="moments")
    assert np.array_equal(streamed.mean("X"), result.mean("X"))
    for name in result:
        assert streamed.mean(name) == pytest.approx(result.mean(name), rel=1e-13)
        assert streamed.var(name) == pytest.approx(result.var(name), rel=1e-12)


@given(cuts=st.sets(st.integers(1, 29)), runs_a_row=st.sampled_from([1, 5, 30]))
def test_moments_of_counts_do_not_depend_on_how_runs_are_split(cuts, runs_a_row):
    small = np.random.default_rng(0).poisson(9, (2, 30, 3)).astype(float)
    whole, merged = (Moments(2, range(30 // runs_a_row), 3) for _ in range(2))
    whole.add(small + 1e15, 0, runs_a_row)
    for first, stop in zip([0, *sorted(cuts)], [*sorted(cuts), 30], strict=True):
        part = Moments(2, range(first // runs_a_row, (stop - 1) // runs_a_row + 1), 3)
        part.add(small[:, first:stop] + 1e15, first, runs_a_row)
        merged.merge(part)
    assert np.array_equal(merged.centred(), whole.centred())
    assert merged.centred()[1] == pytest.approx(small.reshape(2, -1, runs_a_row, 3).var(axis=2) * runs_a_row)


def test_an_infinite_value_makes_an_infinite_mean():
    moments = Moments(1, range(1), 2)
    moments.add(np.array([[[np.inf, 1.0], [1.0, np.inf]]]), 0, 2)
    assert moments.centred()[0].ravel().tolist() == [np.inf, np.inf]
