"""The law inside a set by simulation: paths that start where the stationary flux enters, until they leave."""

import math

import numpy as np
from scipy import sparse

from sbml_ssa._errors import UsageError
from sbml_ssa._native.struct import Floats
from sbml_ssa._stationary.blocks import Block
from sbml_ssa._stationary.walk import ABREAST, BATCHES, WALKERS, Table, Walkers

_MOST_FIRINGS = 2e10
_STEPS_A_CALL = 2**17


def simulated_occupancy(block: Block, entries: Floats, paths: int, seed: int, number: int) -> Floats:
    """Each batch's time in each state, up to a common factor, from its row of the flux `entries`."""
    size = len(block.states)
    flux = entries.sum(axis=1)
    if not flux.any():
        return np.zeros_like(entries)
    leaving = block.rates.sum(axis=1)
    firings = paths * block.factors.occupancy(entries.sum(axis=0) / flux.sum()) @ leaving
    if firings > _MOST_FIRINGS:
        raise UsageError(
            f"Set {number} is left so rarely that {paths:,} paths through it would take {firings:.0e} "
            "firings. Use inside='computation', or fewer paths."
        )
    # After the set's states come one node for all exits, and for each batch a node that draws the entry.
    table = Table.empty()
    table.reserve(size + 1 + BATCHES)
    table.set_rows(
        np.arange(size), block.rates, 1 / leaving, np.minimum(np.arange(block.rates.shape[1]), size)
    )
    doors = size + 1 + np.arange(BATCHES)
    table.set_rows(doors[flux > 0], sparse.csr_array(entries[flux > 0]), 0.0)
    starts = np.repeat(np.where(flux > 0, doors, size), ABREAST)
    walkers = Walkers.start(starts, 0, seed, f"inside {number}")
    turns = np.arange(WALKERS).reshape(ABREAST, BATCHES).T.ravel()  # spreads the paths evenly over batches
    quotas = (paths - turns + WALKERS - 1) // WALKERS
    occupancy = np.zeros_like(entries)
    for done in range(math.ceil(paths / WALKERS)):
        walkers.nodes[:] = np.where(quotas > done, starts, size)
        while (walkers.nodes != size).any():
            walkers.steps_left[:] = _STEPS_A_CALL
            walkers.advance(table)
            occupancy += walkers.visits[:, :size] / leaving
            walkers.visits[:] = 0
    return occupancy * (flux / quotas.reshape(BATCHES, -1).sum(axis=1))[:, None]
