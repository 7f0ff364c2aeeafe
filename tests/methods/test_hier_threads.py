"""Leaps that touch enough blocks to be drawn in two halves."""

import numpy as np
import pytest
from scipy import stats

import sbml_ssa as ssa
from sbml_ssa._methods import hier_halves

CELLS, START, END = 96, 5000, 0.001
METHOD = ssa.HierLeap(length=120, blocks=[[f"hop{i}", f"loss{i}"] for i in range(CELLS)])


@pytest.fixture(scope="module")
def ring():
    builder = ssa.ModelBuilder()
    builder.species(**{f"X{i}": START for i in range(CELLS)})
    for i in range(CELLS):
        builder.reaction(f"X{i} -> X{(i + 1) % CELLS}", 1, id=f"hop{i}")
        builder.reaction(f"X{i} ->", 1, id=f"loss{i}")
    return builder.build()


def test_halved_leaps_are_exact(ring):
    result = ssa.simulate(ring, END, 2, runs=3000, method=METHOD, seed=1)
    assert result.statistics["leapt_firings"] > 1.5 * hier_halves.FEWEST_BLOCKS * result.statistics["leaps"]
    assert result.statistics["leapt_firings"] > 0.8 * result.firings.sum()
    counts = np.array([result[name][:, -1] for name in result.names])
    # Molecules are independent, so the survivors are binomial, and a cell's variance is a sum over origins.
    survivors = stats.binom(CELLS * START, np.exp(-END))
    scores = (counts.sum(axis=0) - survivors.mean()) / survivors.std()
    assert abs(scores.mean()) < 4.5 / np.sqrt(3000) and abs(scores.var() - 1) < 4.5 * np.sqrt(2 / 3000)
    chances = np.exp(-END) * stats.poisson(END).pmf(range(10))
    assert counts.var() == pytest.approx(
        START * (chances * (1 - chances)).sum(), rel=4.5 * np.sqrt(4 / counts.size)
    )


def test_a_spare_thread_takes_halves_and_changes_nothing(ring, monkeypatch):
    def path(threads, seed):
        return ssa.simulate(ring, 20 * END, 3, method=METHOD, seed=seed, threads=threads)["X5"]

    taken, watch = [], hier_halves._watch
    monkeypatch.setattr(hier_halves, "_watch", lambda half: taken.append(watch(half)) or 1)
    for seed in range(500):  # on a busy machine the spare thread seldom gets a turn
        np.testing.assert_array_equal(path(2, seed), path(1, seed))
        if seed > 10 and sum(taken) > 10:
            break
    assert sum(taken) > 0
