"""The toggle switches of Milias-Argeitis and Lygeros with their sets, and three more metastable models."""

from sbml_ssa._form.model import Model
from sbml_ssa.adapters._builder import ModelBuilder

# The first set of each is the one where y is high.
TOGGLE_1_SETS = ({"x": (0, 2), "y": (6, 30)}, {"x": (4, 70), "y": (0, 2)})
TOGGLE_2_SETS = ({"x": (0, 2), "y": (5, 60)}, {"x": (14, 105), "y": (0, 2)})
TOGGLE_BOUNDS = {"x": (0, 129), "y": (0, 129)}


def toggle_1() -> Model:
    """Model 1, which switches about once in a thousand time units. Its sets hold 0.698628 and 0.280960."""
    return _toggle("toggle switch 1", k1=50, k2=16, n1=2.5, n2=1)


def toggle_2() -> Model:
    """Model 2, which switches about once in a million time units. Its sets hold 0.472716 and 0.527276."""
    return _toggle("toggle switch 2", k1=60, k2=30, n1=3, n2=2)


def _toggle(name: str, **constants: float) -> Model:
    builder = ModelBuilder(name)
    builder.species(x=0, y=0)
    builder.parameters(**constants)
    builder.reaction("-> x", law="k1 / (1 + y^n1)")
    builder.reaction("x ->", 1)
    builder.reaction("-> y", law="k2 / (1 + x^n2)")
    builder.reaction("y ->", 1)
    return builder.build()


def schloegl() -> Model:
    """Schlögl's switch of one species, with peaks at 82 and 563 molecules. Not in the paper."""
    builder = ModelBuilder("Schlögl")
    builder.species(X=250)
    builder.parameters(k1=0.015, k2=1e-4 / 6, k3=200, k4=3.5)
    builder.reaction("2 X -> 3 X", "k1")
    builder.reaction("3 X -> 2 X", "k2")
    builder.reaction("-> X", "k3")
    builder.reaction("X ->", "k4")
    return builder.build()


def three_way_switch() -> Model:
    """Three genes of unequal strength, each repressed by the other two: three sets. Not in the paper."""
    builder = ModelBuilder("three-way switch")
    builder.species(x=0, y=0, z=0)
    builder.parameters(kx=10, ky=10.5, kz=11)
    for gene, one, other in ("xyz", "yzx", "zxy"):
        builder.reaction(f"-> {gene}", law=f"k{gene} / (1 + ({one} + {other})^3)")
        builder.reaction(f"{gene} ->", 1)
    return builder.build()


def exclusive_switch() -> Model:
    """Two proteins compete for one promoter, and the bound one shuts off the other. Not in the paper.

    The three forms of the promoter, D, DA and DB, always sum to 1.
    """
    builder = ModelBuilder("exclusive switch")
    builder.species(D=1, DA=0, DB=0, A=0, B=0)
    builder.parameters(kA=25, kB=24, binding=2, release=0.02)
    for protein in "AB":
        builder.reaction(f"-> {protein}", law=f"k{protein} * (D + D{protein})")
        builder.reaction(f"{protein} ->", 1)
        builder.reaction(f"D + {protein} -> D{protein}", "binding")
        builder.reaction(f"D{protein} -> D + {protein}", "release")
    return builder.build()
