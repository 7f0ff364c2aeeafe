"""Finds the metastable sets: wells where walkers linger, grown until the reduced chain switches often."""

from itertools import compress

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from sbml_ssa._native.struct import Floats, Ints
from sbml_ssa._stationary.blocks import Block, ClosedSetError
from sbml_ssa._stationary.elimination import Elimination, OversizedError
from sbml_ssa._stationary.network import Network
from sbml_ssa._stationary.reduced import OUTSIDE, ReducedChain
from sbml_ssa._stationary.walk import WALKERS

_RARE = 5e-3  # a well is left at fewer than this share of its firings
_BARRIER = 0.2  # and no jump out of it is more frequent than this share of its commonest
_MOST_SETS = 12
_CORE = 0.9  # the share of a well's visits that its first states hold
_COMMITTED = 0.9  # a state joins a set that it comes to first with this probability
_OFTEN = 1 / 1000  # switches a step
_STEPS = 2**14  # of each walker in a round
_STEPS_A_MOLECULE = 12  # a species with n molecules forgets its past in some n firings
_MOST_LOOKS = 3
_NEW_STATES = 100_000  # that one brief run may list
_CANDIDATES = 10_000
_LARGEST_SET = 30_000
_MOST_ROUNDS = 200
_MOST_FACTORISED = 500_000  # states, over all rounds
_GAP = 100  # sets that exchange this many times more often than they are left are one
_SLIGHT = 1e-4  # a share of the time


def discover_blocks(network: Network, starts: Floats, seed: int) -> list[Block]:
    blocks = [Block(network, core, "A well") for core in _cores(network, starts, seed)]
    factorised = 0
    for round_ in range(_MOST_ROUNDS):
        peaks = np.array([block.states[block.peak] for block in blocks])
        chain = ReducedChain(network, blocks, peaks[np.arange(WALKERS) % len(peaks)], seed, f"grow {round_}")
        _run_briefly(chain, _STEPS)
        factorised += sum(len(block.states) for block in blocks)
        if _is_efficient(chain) or factorised > _MOST_FACTORISED:
            break
        try:
            grown = _joined(chain) or _grown(chain)
        except OversizedError:
            break
        if grown == blocks:
            break
        blocks = grown
    return sorted(blocks, key=lambda block: block.states[block.peak].tolist())


def _run_briefly(chain: ReducedChain, steps: int) -> None:
    """With many species most steps meet a new state, and listing those is what costs."""
    most = len(chain.states) + _NEW_STATES
    for _ in range(16):
        if len(chain.states) < most:
            chain.run(steps // 16)


def _cores(network: Network, starts: Floats, seed: int) -> list[Floats]:
    """The most visited states of each well. Walkers on their way to one leave trails that look like wells."""
    chain = ReducedChain(network, [], starts, seed, "wells")
    steps = int(np.clip(_STEPS_A_MOLECULE * starts.max(), 2 * _STEPS, 64 * _STEPS))
    _run_briefly(chain, steps)
    for _ in range(_MOST_LOOKS):
        earlier = chain.visited_outside()
        chain.forget()
        _run_briefly(chain, steps)
        wells = _wells(chain)
        visits = chain.visits.sum(axis=0)
        lasting = [well for well in wells if np.average(np.isin(well, earlier), weights=visits[well]) > _CORE]
        if len(lasting) == len(wells):
            break
    cores = []
    for well in lasting or wells[:1]:
        size = np.searchsorted(np.cumsum(visits[well]), _CORE * visits[well].sum()) + 1
        cores.append(chain.states[well[: min(size, _CANDIDATES)]])
    return cores


def _wells(chain: ReducedChain) -> list[Ints]:
    """Groups of nodes that are rarely left. The most visited come first, as do the nodes of each."""
    nodes = chain.visited_outside()
    nodes = nodes[np.argsort(-chain.visits[:, nodes].sum(axis=0), kind="stable")]
    visits = chain.visits[:, nodes].sum(axis=0)
    flows = sparse.diags_array(visits * chain.table.holding[nodes]) @ chain.links(nodes)[:, nodes]
    wells, rare = np.arange(len(nodes)), _RARE
    while (wells := _merged(wells, flows, visits, rare)).max() >= _MOST_SETS:
        rare /= 4
        if rare * visits.sum() < 1:  # no walker links them
            break
    return [nodes[wells == well] for well in np.argsort(-np.bincount(wells, visits))[:_MOST_SETS]]


def _merged(wells: Ints, flows: sparse.csr_array, visits: Ints, rare: float) -> Ints:
    """Join each group that is often left to the one it exchanges most with, until none is."""
    flows = flows.tocoo()
    while True:
        size = wells.max() + 1
        sources, targets = wells[flows.row], wells[flows.col]
        crosses = sources != targets
        between = sparse.csr_array((flows.data[crosses], (sources[crosses], targets[crosses])), (size, size))
        commonest, commonest_out = np.zeros((2, size))
        np.maximum.at(commonest, sources, flows.data)
        np.maximum.at(commonest_out, sources[crosses], flows.data[crosses])
        outflows, totals = between.sum(axis=1), np.bincount(wells, visits)
        is_noise = (totals * WALKERS < totals.sum()) & (outflows > 0)  # it held less than one walker
        leaky = np.flatnonzero((outflows > rare * totals) | (commonest_out > _BARRIER * commonest) | is_noise)
        if not len(leaky):
            return wells
        exchange = (between + between.T).tocsr()[leaky].tocoo()
        order = np.lexsort((-exchange.data, exchange.row))
        partners = exchange.col[order[np.unique(exchange.row[order], return_index=True)[1]]]
        joins = sparse.csr_array((np.ones(len(leaky)), (leaky, partners)), (size, size))
        wells = connected_components(joins, directed=False)[1][wells]


def _is_efficient(chain: ReducedChain) -> bool:
    if len(chain.blocks) == 1:
        times = chain.visits.sum(axis=0) * chain.table.holding[: len(chain.states)]
        return bool(times[chain.regions() == OUTSIDE].sum() < 0.01 * times.sum())
    switches = chain.walkers.switches[:, :-1, :-1].sum(axis=0)
    return switches.sum(axis=1).min() > _OFTEN * chain.steps and not _groups(chain).any()


def _groups(chain: ReducedChain) -> Ints:
    """Sets that often exchange walkers get the same number."""
    switches = chain.walkers.switches[:, :-1, :-1].sum(axis=0)
    is_often = switches * len(switches) > _OFTEN * chain.steps
    return connected_components(is_often, directed=False)[1]


def _joined(chain: ReducedChain) -> list[Block]:
    """The sets with one group made one set, if its own switches use up the steps that a slower one needs."""
    switches = chain.walkers.switches[:, :-1, :-1].sum(axis=0)
    times = chain.walkers.times[:, :-1].sum(axis=0)
    groups = _groups(chain)
    for group in np.flatnonzero(np.bincount(groups) > 1):
        inside = groups == group
        is_apart = switches[inside][:, inside].sum() > _GAP * switches[inside][:, ~inside].sum()
        if is_apart and times[~inside].sum() > _SLIGHT * times.sum():
            states = np.concatenate([block.states for block in compress(chain.blocks, inside)])
            return [*compress(chain.blocks, ~inside), Block(chain.network, states, "A well")]
    return []


def _grown(chain: ReducedChain) -> list[Block]:
    """Add to each set the much visited states that fall into it before they reach another, or the unknown."""
    nodes = chain.visited_outside()
    nodes = nodes[np.argsort(-chain.visits[:, nodes].sum(axis=0), kind="stable")[:_CANDIDATES]]
    if not len(nodes):
        return list(chain.blocks)
    rates = chain.links(nodes)
    columns = len(nodes) + 1 + chain.regions()
    columns[nodes] = np.arange(len(nodes))
    shape = (len(nodes), len(nodes) + 1 + len(chain.blocks))
    lumped = sparse.csr_array((rates.data, (rates.tocoo().row, columns[rates.indices])), shape)
    leak = sparse.csr_array(  # a closed class among the candidates is unknown too
        (1e-30 * rates.sum(axis=1), (np.arange(len(nodes)), np.full(len(nodes), len(nodes)))), shape
    )
    committors = Elimination(lumped + leak).exit_probabilities()[:, 1:]
    blocks = []
    for block, committor in zip(chain.blocks, committors.T, strict=True):
        new = chain.states[nodes[committor >= _COMMITTED]][: max(_LARGEST_SET - len(block.states), 0)]
        states = np.concatenate([block.states, new])
        try:
            blocks.append(Block(chain.network, states, "A well") if len(new) else block)
        except ClosedSetError:
            if len(chain.blocks) == 1:
                raise
            blocks.append(block)  # the simulation will tell whether the others can be weighed against it
    return blocks
