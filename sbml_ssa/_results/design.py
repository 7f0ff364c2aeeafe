"""The points of a parameter scan."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Design:
    """A grid has an axis for each id; a table has one axis. A plain simulation is the grid without axes."""

    values: dict[str, Floats]  # by id: its axis of the grid, or its column of the table
    is_grid: bool = True

    @property
    def shape(self) -> tuple[int, ...]:
        sizes = tuple(map(len, self.values.values()))
        return sizes if self.is_grid else sizes[:1]

    def columns(self) -> dict[str, Floats]:
        """By id, its value at each point. The last axis of a grid varies fastest."""
        if not self.is_grid:
            return self.values
        spread = np.meshgrid(*self.values.values(), indexing="ij")
        return {name: each.ravel() for name, each in zip(self.values, spread, strict=True)}


NO_SCAN = Design({})
