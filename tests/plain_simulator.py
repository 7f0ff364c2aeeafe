"""Gillespie's direct method in plain NumPy, for tests of the harness that need to plant a fault in it."""

import numpy as np

from sbml_ssa._form.expr import symbol
from sbml_ssa._form.states import Chain
from sbml_ssa.validation._sample import Simulator


def plain_paths(model, times, runs, seed, select, values, records_late=False, waits=None):
    """For models without events or time in their laws."""
    chain, random = Chain(model, values), np.random.default_rng(seed)
    changes = np.array([[dict(c.changes).get(name, 0) for name in chain.names] for c in model._channels])
    states, now, waiting = np.tile(chain.start, (runs, 1)), np.zeros(runs), np.zeros(runs, int)
    active, grid = np.arange(runs), np.append(times, np.nan)
    paths = np.empty((runs, len(times), len(chain.names)))
    while len(active):
        sums = chain.propensities(states).cumsum(axis=0)
        with np.errstate(divide="ignore"):
            now = now + (waits or random.standard_exponential)(len(active)) / sums[-1]
        chosen = (sums < random.random(len(active)) * sums[-1]).sum(axis=0)
        after = states + changes[chosen] * np.isfinite(now)[:, None]
        while (passed := grid[waiting] < now).any():
            recorded = np.where(records_late & (grid[waiting] > 0)[:, None], after, states)
            paths[active[passed], waiting[passed]] = recorded[passed]
            waiting += passed
        going = waiting < len(times)
        active, states, now, waiting = active[going], after[going], now[going], waiting[going]
    flat = paths.reshape(-1, len(chain.names))
    return {name: chain.evaluate(symbol(name), flat).reshape(runs, -1).copy() for name in select}


PLAIN = Simulator("plain", True, plain_paths)


def altered(change):
    """The plain simulator, with `change` applied to the paths of each output."""

    def run(model, **options):
        return {name: change(paths) for name, paths in plain_paths(model, **options).items()}

    return Simulator("altered", True, run)
