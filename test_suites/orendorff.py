"""The models of Orendorff's thesis on ER-leap and HiER-leap. A dimerisation fires at k X (X - 1)."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sbml_ssa._errors import UsageError
from sbml_ssa._form.model import Model
from sbml_ssa.adapters._builder import ModelBuilder
from sbml_ssa.adapters._grid import grid
from sbml_ssa.test_suites._sizes import whole_size

_WILLAMOWSKI_ROSSLER = (
    *("X -> 2 X", "2 X -> X", "X + Y -> 2 Y", "2 Y -> X + Y", "Y ->"),
    *("-> Y", "X + Z ->", "-> X + Z", "Z -> 2 Z", "2 Z -> Z"),
)
_SPIRAL = (900, 8.3e-4, 0.00166, 3.32e-7, 100, 18.06, 0.00166, 18.06, 198, 0.00166)
_SLOW = (30, 8.3e-4, 0.00166, 3.32e-7, 10, 0.602, 0.00166, 0.602, 16.58, 0.00166)
_FIGURES = {
    "3.3": (_SPIRAL, (39_570, 511_470, 0)),
    "3.6": (_SLOW, (7_800, 11_500, 0)),
    "3.10": (_SPIRAL, (50_000, 450_000, 30_000)),
}


def galton_watson(population: float = 100_000, birth: float = 0.11, death: float = 0.1) -> Model:
    """Linear birth and death of X. The defaults are those of Figure 3.2, which ends at time 50.

    Figure 3.1 has (100, 1, 1.1) to time 50, Figure 3.7 has (n, 0.101, 0.1) to time 30, and Figure 3.8 has
    (10^7, 0.1, 0.11) to time 5.
    """
    builder = ModelBuilder("Galton-Watson")
    builder.species(X=population)
    builder.parameters(birth=birth, death=death)
    builder.reaction("X -> 2 X", "birth")
    builder.reaction("X ->", "death")
    return builder.build()


def galton_watson_moments(
    population: Any, time: Any, birth: float = 0.11, death: float = 0.1
) -> tuple[Any, Any]:
    """The exact mean and variance after `time`, for numbers or arrays."""
    growth = birth - death
    factor = np.exp(growth * time)
    exposure = np.expm1(growth * time) / growth if growth else time
    return population * factor, population * (birth + death) * factor * exposure


def dimerisation(dimers: float = 10_000) -> Model:
    """2 X <-> S of Figure 3.7, from half as many monomers as `dimers`, in a volume that grows with them."""
    dimers = whole_size("dimers", dimers, 1)
    builder = ModelBuilder("dimerisation")
    builder.species(X=dimers // 2, S=dimers)
    builder.parameters(volume=dimers / 100, binding=0.001, unbinding=0.01)
    builder.reaction("2 X -> S", "binding / volume")
    builder.reaction("S -> 2 X", "unbinding")
    return builder.build()


def cascade() -> Model:
    """S1 -> S2 -> S3 -> S4 of Figure 3.9, which ends at time 6."""
    builder = ModelBuilder("cascade")
    builder.species(S1=42_000, S2=40_000, S3=35_000, S4=0)
    builder.parameters(k=1)
    for step in (1, 2, 3):
        builder.reaction(f"S{step} -> S{step + 1}", "k")
    return builder.build()


def willamowski_rossler(figure: str = "3.3") -> Model:
    """Willamowski–Rössler with the constants and start of Figure "3.3" (to time 0.2), "3.6" (30) or "3.10".

    The reactions are reconstructed from the thesis's rate equations. The thesis calls the constants of
    Figure 3.6 chaotic, but as printed their rate equations settle at (6026.3, 11101.5, 3961.8).
    """
    if figure not in _FIGURES:
        raise UsageError(f"There is no figure {figure!r}. Choose from: {', '.join(map(repr, _FIGURES))}.")
    constants, start = _FIGURES[figure]
    builder = ModelBuilder("Willamowski-Rossler")
    builder.species(**dict(zip("XYZ", start, strict=True)))
    builder.parameters(**{f"k{n}": value for n, value in enumerate(constants, 1)})
    for n, equation in enumerate(_WILLAMOWSKI_ROSSLER, 1):
        builder.reaction(equation, f"k{n}")
    return builder.build()


def willamowski_rossler_grid(shape: int | Sequence[int] = (2, 2), diffusion: float = 0.1) -> Model:
    """A cell of Figure 3.10 on a grid with closed edges.

    Figure 3.10 has up to (4, 4, 4) cells with the diffusion 0.01. Figure 4.1 has (2, 2) to (93, 93) with
    0.1, and Figures 4.2 and 4.3 have one dimension; these three give no start of their own. The largest
    grid has 189,162 channels, which the thesis misprints as 189,612.
    """
    return grid(willamowski_rossler("3.10"), shape, dict.fromkeys("XYZ", diffusion))


def lotka_volterra(population: float = 10**9) -> Model:
    """Prey and predators that cycle around `population` each, from half of it. Not in the thesis."""
    population = whole_size("population", population, 2)
    builder = ModelBuilder("Lotka-Volterra")
    builder.species(prey=population // 2, predators=population - population // 2)
    builder.parameters(birth=1, predation=1 / population, death=1)
    builder.reaction("prey -> 2 prey", "birth")
    builder.reaction("prey + predators -> 2 predators", "predation")
    builder.reaction("predators ->", "death")
    return builder.build()
