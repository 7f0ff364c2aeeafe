"""Mean first-passage times between chosen states of a finite chain."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from sbml_ssa._native.struct import Floats, Ints
from sbml_ssa._stationary.elimination import Elimination


def passage_times(rates: Any, states: Ints) -> Floats:
    """[i, j] is the mean time from `states[i]` to `states[j]`, or infinite if it may never be reached."""
    rates = sparse.csr_array(rates)
    times = np.zeros((len(states), len(states)))
    for column, goal in enumerate(states):
        sources = breadth_first_order(rates.T, goal, return_predecessors=False)[1:]
        is_lost = np.ones(rates.shape[0], bool)
        is_lost[goal] = is_lost[sources] = False
        while (strays := rates[sources] @ is_lost > 0).any():
            is_lost[sources[strays]] = True
            sources = sources[~strays]
        from_each = np.full(rates.shape[0], np.inf)
        from_each[goal] = 0.0
        if len(sources):
            from_each[sources] = Elimination(rates[sources][:, np.append(sources, goal)]).exit_times()
        times[:, column] = from_each[states]
    return times
