"""The two plain ways to a stationary law: solving a truncated chain, and watching one long run."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components

from sbml_ssa._errors import ModelError, UsageError
from sbml_ssa._form.states import Bounds, States, within
from sbml_ssa._native.struct import Floats, Ints
from sbml_ssa._simulate import simulate
from sbml_ssa._stationary.blocks import check_disjoint, likeliest
from sbml_ssa._stationary.elimination import Elimination, OversizedError
from sbml_ssa._stationary.law import StationaryLaw, leave_one_out
from sbml_ssa._stationary.network import Network
from sbml_ssa._stationary.switching import passage_times
from sbml_ssa._stationary.walk import BATCHES

_RIM = 0.1  # of each range; what dropping it changes is the error estimate
_FIRINGS_A_POINT = 32
_FEWEST_POINTS = 2**12  # of one stretch
_MOST_NUMBERS = 2**22


def truncated_law(network: Network, states: Floats, sets: Sequence[Bounds] = ()) -> StationaryLaw:
    """The law of the chain that may not leave `states`."""
    try:
        rates, exits = network.links(states)
        kept = _recurrent(network, states, rates[:, : len(states)])
        is_cut = rates[kept][:, len(states) :].nnz > 0
        states, rates = states[kept], rates[kept][:, kept]
        law = Elimination(rates, likeliest(rates)).stationary_law()
        error = _rim_effect(network, states, rates, law, exits) if is_cut else 0.0
    except OversizedError as reason:
        raise OversizedError(f"The truncation is too large: {reason} Narrow the bounds.") from None
    members, peaks = _members(network, states, law, sets)
    return StationaryLaw(
        network,
        states,
        law[None],
        method="truncation",
        sets=list(zip(members, states[peaks], strict=True)),
        switching=passage_times(rates, peaks)[None],
        error=error,
    )


def long_run_law(
    network: Network, sets: Sequence[Bounds], values: Mapping[str, float], duration: float, seed: int
) -> StationaryLaw:
    """From one run of the direct method, seen at evenly spaced times. Its equal stretches are the batches."""
    known = States(network.start[None][:0])
    stretches: list[tuple[Ints, Floats]] = []
    source: Any = network.model
    points, firings = _FEWEST_POINTS, 0
    for end in np.linspace(0, duration, BATCHES + 1)[1:]:
        given = None if stretches else values
        source = simulate(
            source, end, points + 1, method="direct", seed=seed, select=network.names, values=given
        )
        states, counts = _distinct(np.array([source[name][0, 1:] for name in network.names]))
        known.add(states)
        stretches.append((known.find(states), counts / points))
        firings += int(source.firings[0])
        wanted = min(firings // len(stretches) // _FIRINGS_A_POINT, _MOST_NUMBERS // len(network.names))
        points = max(wanted, _FEWEST_POINTS)
    states = known.rows
    network.rates(states)  # refuses an absorbing state
    laws = leave_one_out(np.array([np.bincount(rows, shares, len(states)) for rows, shares in stretches]))
    laws /= laws.sum(axis=1, keepdims=True)
    members, peaks = _members(network, states, laws[0], sets)
    found = list(zip(members, states[peaks], strict=True))
    return StationaryLaw(network, states, laws, method="long-run", seed=seed, sets=found, steps=firings)


def _distinct(columns: Floats) -> tuple[Floats, Ints]:
    """The distinct columns, as rows, and how often each occurs. Several times faster than `np.unique`."""
    ordered = columns[:, np.lexsort(columns)]
    firsts = np.flatnonzero(np.append(True, np.diff(ordered).any(axis=0)))
    return ordered[:, firsts].T, np.diff(firsts, append=ordered.shape[1])


def _members(network: Network, states: Floats, law: Floats, sets: Sequence[Bounds]) -> tuple[Any, Ints]:
    rows = [np.flatnonzero(within(states, bounds)) for bounds in sets]
    for number, each in enumerate(rows, 1):
        if not len(each):
            raise UsageError(
                f"Set {number} holds none of the states that were kept or visited. Check its ranges, widen "
                "the bounds or lengthen the duration, or use method='complement'."
            )
    members = [states[each] for each in rows]
    check_disjoint(network, members, sets)
    return members, np.array([each[np.argmax(law[each])] for each in rows], np.int64)


def _recurrent(network: Network, states: Floats, rates: Any) -> Ints:
    """The class where the chain ends up. Lone dead ends are made by the truncation, and do not count."""
    count, classes = connected_components(rates, connection="strong")
    sizes = np.bincount(classes)
    sources, targets = (classes[each] for each in rates.nonzero())
    is_left = np.bincount(sources[(sources != targets) & (sizes[targets] > 1)], minlength=count) > 0
    final = np.flatnonzero(~is_left & (sizes > 1))
    if len(final) > 1:
        one, other = (network.describe(states[np.argmax(classes == each)]) for each in final[:2])
        raise ModelError(
            f"No path within the bounds joins the states {one} and {other}, so there is no single stationary "
            "law. Widen the bounds, or add a reaction that links them."
        )
    return np.flatnonzero(classes == (final[0] if len(final) else classes[0]))


def _rim_effect(network: Network, states: Floats, rates: Any, law: Floats, exits: Floats) -> float:
    """The L1 distance from the law of a truncation that is narrower on each side where it cuts."""
    low, high = states.min(axis=0), states.max(axis=0)
    rim = np.ceil(_RIM * (high - low))
    narrower = (low + rim * (exits < low).any(axis=0), high - rim * (exits > high).any(axis=0))
    inner = np.flatnonzero(within(states, narrower))
    other = np.zeros(len(states))
    if len(inner) > 1:
        try:
            inner = inner[_recurrent(network, states[inner], rates[inner][:, inner])]
        except ModelError:
            return 2.0
        kept = rates[inner][:, inner]
        other[inner] = Elimination(kept, int(np.argmax(law[inner]))).stationary_law()
    return float(np.abs(law - other).sum())
