"""The four models of Li and Hu, "A fast exact simulation method for a class of Markov jump processes".

The paper runs each to time 10.
"""

import itertools

import numpy as np
from numpy.typing import NDArray

from sbml_ssa._form.model import Model
from sbml_ssa.adapters._builder import ModelBuilder
from sbml_ssa.adapters._grid import grid
from sbml_ssa.test_suites._sizes import whole_size

_MOST_AFFECTED = 30


def kmp_chain(oscillators: int = 10, constant_rates: bool = False) -> Model:
    """The generalised KMP chain between baths at the temperatures 1 and 2, with `oscillators` + 1 clocks.

    Neighbours pool their `energy` at the rate sqrt(sum) and split it uniformly. With `constant_rates` every
    clock has the rate 1, and the mean energy of oscillator i, from 0, settles at 1 + (i + 1) / (n + 1).
    The paper gives no initial energies; ours are that profile.
    """
    oscillators = whole_size("oscillators", oscillators, 1)
    builder = ModelBuilder("KMP chain")
    builder.parameters(T_left=1, T_right=2)
    builder.species(energy=np.linspace(1, 2, oscillators + 2)[1:-1])
    sites = np.arange(oscillators)
    builder.channel(
        1 if constant_rates else "sqrt(left + right)",
        {"left": "share * (left + right)", "right": "(1 - share) * (left + right)"},
        let={"share": "uniform(0, 1)"},
        each={"left": ("energy", sites[:-1]), "right": ("energy", sites[1:])},
        id="exchange",
    )
    for side, site in (("left", sites[:1]), ("right", sites[-1:])):
        builder.channel(
            1 if constant_rates else f"sqrt(end + T_{side})",
            {"end": f"uniform(0, 1) * (end + exponential(1 / T_{side}))"},
            each={"end": ("energy", site)},
            id=f"{side}_bath",
        )
    return builder.build()


def random_network(reactions: int = 50, seed: int = 0) -> Model:
    """Clocks whose firing redraws the `rate` of 1 to 30 others, uniformly on (0, 2).

    The paper leaves open whether a clock redraws its own rate too; ours does not. Under 31 clocks, one
    affects at most all the others. `seed` fixes the graph and the initial rates.
    """
    reactions = whole_size("reactions", reactions, 2)
    random = np.random.default_rng(seed)
    builder = ModelBuilder("random network")
    builder.species(rate=random.uniform(0, 2, reactions))
    most = min(_MOST_AFFECTED, reactions - 1)
    affected = random.integers(1, most, reactions, endpoint=True)
    for count in np.unique(affected):
        owners = np.flatnonzero(affected == count)
        others = _distinct_draws(random, reactions - 1, len(owners), count)
        others += others >= owners[:, None]
        each = {f"other{n}": ("rate", others[:, n]) for n in range(count)}
        assign = dict.fromkeys(each, "uniform(0, 2)")
        builder.channel("own", assign, each={"own": ("rate", owners), **each}, id=f"affects{count}")
    return builder.build()


def _distinct_draws(random: np.random.Generator, choices: int, rows: int, count: int) -> NDArray[np.int32]:
    """A uniform subset of range(choices) in each row. Redrawing repeats favours no value."""
    drawn = random.integers(choices, size=(rows, count), dtype=np.int32)
    while True:
        drawn.sort()
        repeats = drawn[:, 1:] == drawn[:, :-1]
        if not repeats.any():
            return drawn
        drawn[:, 1:][repeats] = random.integers(choices, size=repeats.sum())


def gray_scott(side: int = 3, directional: bool = False) -> Model:
    """Gray–Scott on `side` × `side` cells with absorbing edges: 8.64 million clocks at the side 1,200.

    As in the paper a cell has six clocks, and a diffusion clock draws its direction. `directional` gives the
    same process with a clock for each direction, twelve a cell, all of them mass action but the cubic one.
    V decays at K2, where the paper's list of clocks misprints Kf. It gives no initial state; ours has the
    steady state (21, 62) in the central fifth of each axis and (250, 0) around it.
    """
    side = whole_size("side", side, 1)
    builder = ModelBuilder("Gray-Scott")
    builder.parameters(Omega=250, Kf=0.0055, K2=0.0205, K1="1 / Omega^2", u0="Omega")
    central = np.abs(np.arange(side) - (side - 1) / 2) <= max(side / 10, 0.5)
    patch = central[:, None] & central
    start = {"U": np.where(patch, 21, 250), "V": np.where(patch, 62, 0)}
    diffusion = {"U": 0.001, "V": 0.002}
    builder.species(**(dict.fromkeys(start, 0) if directional else start))
    builder.reaction("U + 2 V -> 3 V", law="K1 * U * V * V", id="autocatalysis")
    builder.reaction("U ->", "Kf", id="U_decay")
    builder.reaction("V ->", "K2", id="V_decay")
    builder.reaction("-> U", "Kf * u0", id="feed")
    if directional:
        hops = {name: rate / 4 for name, rate in diffusion.items()}
        return grid(builder.build(), (side, side), hops, edges="absorbing", initial=start)
    for name, rate in diffusion.items():
        builder.parameters(**{f"D_{name}": rate})
        _add_undirected_diffusion(builder, name, side)
    return builder.build()


def _add_undirected_diffusion(builder: ModelBuilder, species: str, side: int) -> None:
    """One clock a cell, in one channel array for each set of neighbours: the interior, edges and corners."""
    bands = [band for band in np.split(np.arange(side), [1, max(side - 1, 1)]) if len(band)]
    directions = {"north": (-1, 0), "south": (1, 0), "west": (0, -1), "east": (0, 1)}
    for part, (rows, columns) in enumerate(itertools.product(bands, bands)):
        each = {"here": (species, (rows[:, None], columns))}
        assign = {"here": "here - 1"}
        for way, (name, (down, across)) in enumerate(directions.items()):
            if 0 <= rows[0] + down < side and 0 <= columns[0] + across < side:
                each[name] = (species, (rows[:, None] + down, columns + across))
                assign[name] = f"{name} + (way == {way})"
        let = {"way": "floor(uniform(0, 4))"}
        builder.channel(f"D_{species} * here", assign, let=let, each=each, id=f"{species}_diffusion{part}")


def oregonator() -> Model:
    """The Oregonator. The paper gives no start; ours is where its rate equations balance."""
    builder = ModelBuilder("Oregonator")
    builder.species(Y1=500, Y2=1000, Y3=2000)
    builder.parameters(c1X1=2, c2=0.1, c3X2=104, c4=0.016, c5X3=26)
    builder.reaction("Y2 -> Y1", "c1X1")
    builder.reaction("Y1 + Y2 ->", "c2")
    builder.reaction("Y1 -> 2 Y1 + Y3", "c3X2")
    builder.reaction("2 Y1 ->", "c4 / 2")
    builder.reaction("Y3 -> Y2", "c5X3")
    return builder.build()
