"""Plots of the marginals of a stationary law."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from sbml_ssa._errors import UsageError, import_extra

if TYPE_CHECKING:
    from sbml_ssa._stationary.law import StationaryLaw

_DECADES = 12  # below the highest probability


def plot_marginal(law: "StationaryLaw", species: Sequence[str], log: bool, ax: Any) -> Any:
    if len(species) > 2:
        raise UsageError(f"A plot shows one or two species, not {len(species)}. Name fewer.")
    marginal = law.marginal(*species)
    floor = marginal.max() * (10.0**-_DECADES if log else 1e-4)
    shown = [np.arange(counts.min(), counts.max() + 1) for counts in np.nonzero(marginal >= floor)]
    values = marginal[np.ix_(*shown)]
    edges = [np.append(counts, counts[-1] + 1) - 0.5 for counts in shown]
    if ax is None:
        ax = import_extra("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
    if len(species) == 1:
        ax.stairs(values, edges[0], fill=True)
        ax.set(ylabel="probability", yscale="log" if log else "linear")
        ax.set_ylim(bottom=values[values >= floor].min() / 2 if log else 0)
    else:
        visible = np.ma.masked_less(values, floor if log else 0).T
        mesh = ax.pcolormesh(*edges, visible, norm="log" if log else None, rasterized=True)
        ax.figure.colorbar(mesh, ax=ax, label="probability")
        ax.set_ylabel(f"{species[1]} (molecules)")
        ax.yaxis.get_major_locator().set_params(integer=True)
    ax.set_xlabel(f"{species[0]} (molecules)")
    ax.xaxis.get_major_locator().set_params(integer=True)
    numbers: dict[tuple[int, ...], list[str]] = {}  # peaks can coincide in a marginal
    for number, each in enumerate(law.sets, 1):
        numbers.setdefault(tuple(each.peak[name] for name in species), []).append(str(number))
    frame = {"boxstyle": "round", "facecolor": "white", "alpha": 0.85}
    for peak, names in numbers.items():
        point, offset = (peak, (7, 7)) if len(peak) == 2 else ((peak[0], marginal[peak]), (7, -16))
        ax.plot(*point, "k.")
        label = f"{'sets' if len(names) > 1 else 'set'} {', '.join(names)}"
        ax.annotate(label, point, offset, textcoords="offset points", bbox=frame)
    return ax
