"""The three steps of Milias-Argeitis and Lygeros (2011): simulate the reduced chain, find the law inside
each set, and couple them. Errors are jackknife estimates over independent batches of walkers.
"""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from sbml_ssa._errors import SimulationError
from sbml_ssa._native.struct import Floats
from sbml_ssa._stationary.blocks import Block
from sbml_ssa._stationary.elimination import Elimination
from sbml_ssa._stationary.inside import simulated_occupancy
from sbml_ssa._stationary.law import StationaryLaw, expected_distance, leave_one_out
from sbml_ssa._stationary.network import Network
from sbml_ssa._stationary.reduced import ReducedChain
from sbml_ssa._stationary.switching import passage_times
from sbml_ssa._stationary.walk import WALKERS

MOST_STEPS = 2**32
_FIRST_STEPS = 2**10  # of each walker
_LONGEST_ABSENCE = 2**21  # steps of one walker
_ARRIVALS_TO_MIX = 4 * WALKERS
_ARRIVALS_TO_TRUST = 100
_ARRIVALS_TO_WEIGH = 20  # with fewer, the error estimate is itself a guess


@dataclass(frozen=True)
class Settings:
    inside: str
    coupling: str
    tolerance: float
    duration: float | None
    paths: int


def complement_law(
    network: Network, blocks: Sequence[Block], starts: Floats, settings: Settings, seed: int
) -> StationaryLaw:
    starts = np.concatenate([[block.states[block.peak] for block in blocks], starts])[:WALKERS]
    chain = ReducedChain(network, blocks, starts, seed, "reduced")
    stays = _burn_in(chain, settings.tolerance)
    if settings.duration is None:
        _run_to_tolerance(chain, settings, stays)
    else:
        _run_for(chain, settings.duration)
    _check_switching(chain, stays, _ARRIVALS_TO_WEIGH, settings.tolerance)
    tally = _Tally(chain)
    if settings.inside == "simulation":
        inside = [
            simulated_occupancy(block, entries, settings.paths, seed, number + 1)
            for number, (block, entries) in enumerate(zip(blocks, tally.entries, strict=True))
        ]
    else:
        inside = tally.computed_occupancy()
    law = StationaryLaw(
        network,
        np.concatenate([*(block.states for block in blocks), tally.outside_states]),
        tally.laws(inside, settings.coupling),
        method="complement",
        seed=seed,
        sets=[(block.states, block.states[block.peak]) for block in blocks],
        switching=_switching_times(chain),
        durations=tally.times.sum(axis=0),
        steps=chain.steps,
    )
    _await_returns(chain)
    return law


class _Tally:
    """What each batch saw of each region. The sets come first, then the states outside them."""

    def __init__(self, chain: ReducedChain) -> None:
        self._blocks = chain.blocks
        outside = chain.visited_outside()
        rates = chain.links(outside)
        visits, holding = chain.visits, chain.table.holding
        self.outside_states = chain.states[outside]
        self._outside = visits[:, outside] * holding[outside]
        self.times = np.column_stack(
            [*(visits[:, members] @ holding[members] for members in chain.members), self._outside.sum(axis=1)]
        )
        self.entries = [self._outside @ rates[:, members] for members in chain.members]
        count = len(chain.blocks) + 1
        regions = chain.regions() % count
        in_region = sparse.csr_array((np.ones(len(regions)), (np.arange(len(regions)), regions)))
        in_region.resize(len(regions), count)
        self._outflows = []
        for block, members, exits, hops in zip(
            chain.blocks, chain.members, chain.exits, chain.hops, strict=True
        ):
            self._outflows.append(block.rates[:, len(members) :] @ in_region[exits])
            leaving = visits[:, members] @ hops[:, len(members) :]
            for entries, others in zip(self.entries, chain.members, strict=True):  # sets may touch
                _, here, there = np.intersect1d(exits, others, return_indices=True)
                entries[:, there] += leaving[:, here]
        self._outflows.append(rates @ in_region)

    def computed_occupancy(self) -> list[Floats]:
        return [b.factors.occupancy(entries) for b, entries in zip(self._blocks, self.entries, strict=True)]

    def laws(self, inside: list[Floats], coupling: str) -> Floats:
        """The law from all batches, and then from all but each one."""
        conditional = [_normalised(leave_one_out(times)) for times in (*inside, self._outside)]
        factors = _normalised(leave_one_out(self.times))
        if coupling == "balance":
            flows = np.stack(
                [law @ out for law, out in zip(conditional, self._outflows, strict=True)], axis=1
            )
            factors = np.array([_balanced(*each) for each in zip(flows, factors, strict=True)])
        return _normalised(np.hstack([law * factors[:, [n]] for n, law in enumerate(conditional)]))


def _normalised(rows: Floats) -> Floats:
    sums = rows.sum(axis=1, keepdims=True)
    return rows / np.where(sums > 0, sums, 1)


def _balanced(flows: Floats, shares: Floats) -> Floats:
    """The law of the coupling matrix, among the regions that were seen."""
    flows = flows - np.diag(np.diag(flows))
    seen = np.flatnonzero(flows.any(axis=1))
    if not shares[seen].any() or np.argmax(shares) not in seen:
        raise SimulationError(
            "No exit was seen from the likeliest region, so flows cannot be balanced. Use coupling='time'."
        )
    factors = np.zeros(len(flows))
    factors[seen] = Elimination(flows[np.ix_(seen, seen)], int(np.argmax(shares[seen]))).stationary_law()
    return factors


def _burn_in(chain: ReducedChain, tolerance: float) -> Floats:
    """Let the walkers forget where they began. Returns a generous guess at the mean stay in each set."""
    _await_returns(chain)
    while True:
        departures = chain.walkers.switches.sum(axis=(0, 2))[:-1]
        with np.errstate(divide="ignore", invalid="ignore"):
            stays = chain.walkers.times.sum(axis=0)[:-1] / departures * (1 + 10 / departures)
        if not _neglected(chain, stays, _ARRIVALS_TO_MIX, tolerance) or chain.steps >= MOST_STEPS / 16:
            break
        chain.run(chain.steps // WALKERS)
    _check_switching(chain, stays, _ARRIVALS_TO_TRUST, tolerance)
    chain.forget()
    return stays


def _await_returns(chain: ReducedChain) -> None:
    """Run until every walker has been at a peak. One that never is has found a well without a set."""
    walkers = chain.walkers
    walkers.returns[:] = 0
    steps = _FIRST_STEPS
    while not walkers.returns.all():
        if steps > _LONGEST_ABSENCE:
            state = chain.states[walkers.nodes[np.argmin(walkers.returns)]]
            raise SimulationError(
                f"The chain can stay near {chain.network.describe(state)} for millions of firings without "
                "coming to the peak of a set. Add a set around that state, or check that it can be left."
            )
        chain.run(steps)
        steps *= 2


def _neglected(chain: ReducedChain, stays: Floats, enough: int, tolerance: float) -> dict[int, int]:
    """The sets that are seldom reached from the heaviest and could matter all the same, with their arrivals.

    Sets that exchange often count as one, or two such groups would vouch for themselves.
    """
    switches = chain.walkers.switches[:, :-1, :-1].sum(axis=0)
    times = chain.walkers.times[:, :-1].sum(axis=0)
    groups = connected_components(switches >= enough, connection="strong")[1]
    neglected = {}
    for group in np.argsort(-np.bincount(groups, times))[1:]:
        inside = groups == group
        arrivals = int(switches[~inside][:, inside].sum())
        stay = max(stays[inside].sum(), times[inside].sum() / (arrivals + 1))
        is_slight = (arrivals + 5) * stay < tolerance * times.sum()
        if arrivals < enough and not is_slight:
            neglected[int(np.argmax(inside))] = arrivals
    return neglected


def _check_switching(chain: ReducedChain, stays: Floats, enough: int, tolerance: float) -> None:
    for number, arrivals in _neglected(chain, stays, enough, tolerance).items():
        block = chain.blocks[number]
        raise SimulationError(
            f"Set {number + 1}, around {chain.network.describe(block.states[block.peak])}, was reached only "
            f"{arrivals} times in {chain.steps:.1e} steps, too few to weigh it. Check that the model can "
            "switch, and widen the sets towards each other, leave them to sets=None, or lengthen a duration "
            "that you gave."
        )


def _run_to_tolerance(chain: ReducedChain, settings: Settings, stays: Floats) -> None:
    wanted = 16.0 * _FIRST_STEPS * WALKERS
    while True:
        chain.run(math.ceil((min(wanted, MOST_STEPS) - chain.steps) / WALKERS))
        tally = _Tally(chain)
        error = expected_distance(tally.laws(tally.computed_occupancy(), settings.coupling))
        is_sampled = not _neglected(chain, stays, _ARRIVALS_TO_MIX, settings.tolerance)
        if (error <= settings.tolerance and is_sampled) or chain.steps >= MOST_STEPS:
            break
        wanted = chain.steps * min(max(1.1 * (error / settings.tolerance) ** 2, 1.2 if is_sampled else 4), 16)
    if error > settings.tolerance:
        warnings.warn(
            f"The estimated L1 error is {error:.2g} after {chain.steps:.1e} steps, above the tolerance of "
            f"{settings.tolerance:g}. Widen the sets towards each other, or give a longer duration.",
            RuntimeWarning,
            stacklevel=4,
        )


def _run_for(chain: ReducedChain, duration: float) -> None:
    """Run until the time outside the sets is `duration`, to within a step of each walker."""
    steps = 16
    while True:
        chain.run(steps)
        outside = chain.visited_outside()
        spent = chain.visits[:, outside].sum(axis=0) @ chain.table.holding[outside]
        if spent >= duration:
            return
        needed = chain.steps * (duration / spent - 1) if spent else math.inf
        if chain.steps > 2**24 and chain.steps + needed > 8 * MOST_STEPS:
            raise SimulationError(
                f"A duration of {duration:g} outside the sets would take over {8 * MOST_STEPS:.0e} steps. "
                "Shorten it, or leave it out and give a tolerance."
            )
        steps = math.ceil(min(0.9 * needed, 8 * chain.steps) / WALKERS)


def _switching_times(chain: ReducedChain) -> Floats:
    """A path forgets its past at a peak, so counts and mean stays give the passage times exactly."""
    switches = leave_one_out(chain.walkers.switches[:, :-1, :-1].astype(float))
    times = leave_one_out(chain.walkers.times[:, :-1])
    rates = switches / np.where(times > 0, times, 1)[:, :, None]
    passages = np.array([passage_times(each, np.arange(len(each))) for each in rates])
    return np.where(np.isfinite(passages), passages, np.nan)  # a switch that was not seen may still happen
