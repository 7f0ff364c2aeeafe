"""The reduced chain: the model's own jumps outside the sets, and leaps over the time inside them.

The stochastic complement is kept as its factors. A state of a set hops to one that was eliminated later or
to an exit, so a few hops draw the exit with its exact law, and no dense block is ever formed.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from sbml_ssa._errors import ModelError, SimulationError
from sbml_ssa._form.states import States
from sbml_ssa._native.struct import Floats, Ints
from sbml_ssa._stationary.blocks import Block
from sbml_ssa._stationary.network import Network
from sbml_ssa._stationary.walk import WALKERS, Table, Walkers, lengthened

MOST_NODES = 2_000_000
OUTSIDE = -1
_STEPS_A_CALL = 2**17  # Ctrl-C is seen between calls
_LOOK_AHEAD = 256  # states; fewer cost no less to list
_MOST_ROUNDS = 50_000


class ReducedChain:
    """Walkers on the states met so far, whose rows are made when first needed. Peaks are the first nodes."""

    def __init__(
        self, network: Network, blocks: Sequence[Block], starts: Floats, seed: int, purpose: str
    ) -> None:
        self.network, self.blocks = network, blocks
        self.table = Table.empty()
        self._numbers = States(starts[:0])
        self._states = starts[:0]
        self._rounds = 0
        for block in blocks:
            self.number(block.states[[block.peak]])
        self.members = [self.number(block.states) for block in blocks]
        self.exits = [self.number(block.exits) for block in blocks]
        self.hops = [block.factors.hops for block in blocks]
        for block, members, exits, hops in zip(blocks, self.members, self.exits, self.hops, strict=True):
            self.table.set_rows(members, hops, block.factors.hop_times, np.concatenate([members, exits]))
        self.walkers = Walkers.start(self.number(starts), len(blocks), seed, purpose)
        self.steps = 0  # of all walkers, since `forget`

    @property
    def states(self) -> Floats:
        return self._states[: len(self._numbers)]

    @property
    def visits(self) -> Any:
        """(batches, nodes)"""
        return self.walkers.visits[:, : len(self._numbers)]

    def regions(self) -> Ints:
        """The number of each node's set, or OUTSIDE."""
        regions = np.full(len(self._numbers), OUTSIDE)
        for number, members in enumerate(self.members):
            regions[members] = number
        return regions

    def visited_outside(self) -> Ints:
        return np.flatnonzero(self.visits.any(axis=0) & (self.regions() == OUTSIDE))

    def number(self, states: Floats) -> Ints:
        """The nodes of these states, which are added if new."""
        nodes = self._numbers.find(states)
        unknown = states[nodes < 0]
        if len(unknown):
            new = self._numbers.add(unknown)
            size = len(self._numbers)
            self._states = lengthened(self._states, size)
            self._states[size - len(new) : size] = new
            self.table.reserve(size)
            nodes[nodes < 0] = self._numbers.find(unknown)
        return nodes

    def links(self, nodes: Ints) -> Any:
        """The model's rates from these nodes to all."""
        states = self._states[nodes]
        rates = self.network.rates(states)
        sources, channels = np.nonzero(rates)
        targets = self.number(states[sources] + self.network.changes[channels])
        shape = (len(nodes), len(self._numbers))
        return sparse.csr_array((rates[sources, channels], (sources, targets)), shape=shape)

    def forget(self) -> None:
        """Drop what was counted, and leave the walkers where they are."""
        for counts in (self.walkers.visits, self.walkers.switches, self.walkers.times):
            counts[:] = 0
        self.steps = 0

    def run(self, steps: int) -> None:
        """Move each walker by this many steps."""
        walkers = self.walkers
        for done in range(0, steps, _STEPS_A_CALL):
            walkers.steps_left[:] = min(steps - done, _STEPS_A_CALL)
            walkers.advance(self.table)
            while walkers.steps_left.any():
                self._explore(np.unique(walkers.nodes[walkers.steps_left > 0]))
                walkers.advance(self.table)
        self.steps += steps * WALKERS

    def _explore(self, waiting: Ints) -> None:
        self._rounds += 1
        if len(self._numbers) > MOST_NODES or self._rounds > _MOST_ROUNDS:
            widest = self.network.names[np.argmax(np.ptp(self.states, axis=0))]
            raise SimulationError(
                f"The chain has met {len(self._numbers):,} states outside the sets and keeps finding more, "
                f"most of all along '{widest}'. Check that the model has a stationary law, and use a smaller "
                "scale, fewer species or method='long-run'."
            )
        repeats = _LOOK_AHEAD // (len(waiting) * len(self.network.laws))
        if repeats:
            ahead = self.number(self.network.jumps(self._states[waiting], repeats).targets)
            try:
                return self._add_rows(np.union1d(waiting, ahead[self.table.rows[ahead] == 0]))
            except ModelError:
                pass  # a fault counts only in a state that a walker comes to
        self._add_rows(waiting)

    def _add_rows(self, nodes: Ints) -> None:
        rates = self.links(nodes)
        self.table.set_rows(nodes, rates, 1 / rates.sum(axis=1))
