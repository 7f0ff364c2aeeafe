"""A chi-square test of all species at once against the master equation."""

from collections import Counter
from functools import cache

import numpy as np
from scipy import stats

from sbml_ssa._form.states import Chain
from sbml_ssa.validation._master import solve_master

FEWEST_EXPECTED = 20


@cache
def _laws(model, times):
    chain = Chain(model)
    columns = [chain.columns[name] for name in model.species]
    laws = []
    for each in solve_master(chain, np.array(times)):
        law = Counter()
        for state, probability in zip(each.states[:, columns].tolist(), each.probabilities, strict=True):
            law[tuple(state)] += probability
        laws.append(law)
    return laws


def joint_p_value(model, times, samples):
    """`samples` is by run, time and species. The times are joined by Bonferroni's inequality."""
    p_values, runs = [], len(samples)
    for point, law in enumerate(_laws(model, tuple(times))):
        seen = Counter(map(tuple, samples[:, point].tolist()))
        common = [state for state, probability in law.items() if probability * runs >= FEWEST_EXPECTED]
        common.remove(min(common, key=law.get))  # so that the bin of all the rest is large enough too
        found, expected = [seen[state] for state in common], [law[state] * runs for state in common]
        p_values.append(
            stats.chisquare([*found, runs - sum(found)], [*expected, runs - sum(expected)]).pvalue
        )
    return min(1.0, min(p_values) * len(times))
