"""What a range of runs yields."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from sbml_ssa._ensemble.ledger import Ledger
from sbml_ssa._ensemble.memory import require_memory
from sbml_ssa._ensemble.outputs import Outputs
from sbml_ssa._ensemble.request import Request
from sbml_ssa._native.struct import Flags, Floats, Indices

if TYPE_CHECKING:
    from sbml_ssa._ensemble.moments import Moments

_BYTES_A_RUN = 40  # the ledger, and the arrays that it is copied from


@dataclass
class Harvest:
    runs: range
    paths: Floats | None  # by column, run and point
    moments: Moments | None
    # For going on: see Carry. Empty where only moments are kept.
    finals: Floats
    triggers: Flags
    variables: Floats = field(default_factory=lambda: np.zeros(0))
    pending: list[Floats] = field(default_factory=list)
    traces: list[Floats] = field(
        default_factory=list
    )  # by column and row; the columns are run, time, outputs
    ledger: Ledger = field(default_factory=Ledger)
    statistics: Counter[str] = field(default_factory=Counter)

    @staticmethod
    def empty(request: Request, runs: range, outputs: Outputs, carried: Indices) -> Harvest:
        columns, points, events = outputs.columns, len(request.times), len(request.program.events)
        if request.keep == "moments":
            from sbml_ssa._ensemble.moments import Moments

            rows = range(runs.start // request.runs_a_row, (runs.stop - 1) // request.runs_a_row + 1)
            require_memory(
                8 * columns * points * (7 * len(rows)),
                f"The moments of {columns:,} outputs at {points:,} times",
                "Select fewer outputs, or ask for fewer points.",
            )
            return Harvest(
                runs, None, Moments(columns, rows, points), np.zeros((0, 0)), np.zeros((0, 0), np.uint8)
            )
        require_memory(
            len(runs) * (8 * (columns * points + len(carried)) + events + _BYTES_A_RUN),
            f"{len(runs):,} paths of {columns:,} outputs at {points:,} times",
            'Use keep="moments", or ask for fewer runs, outputs or points.',
        )
        finals, triggers = np.empty((len(runs), len(carried))), np.empty((len(runs), events), np.uint8)
        return Harvest(runs, np.empty((columns, len(runs), points)), None, finals, triggers)

    def take_in(self, part: Harvest) -> None:
        """`part` has the runs that come next."""
        if self.moments is not None and part.moments is not None:
            self.moments.merge(part.moments)
        if self.paths is not None:
            place = slice(part.runs.start - self.runs.start, part.runs.stop - self.runs.start)
            self.paths[:, place], self.finals[place], self.triggers[place] = (
                part.paths,
                part.finals,
                part.triggers,
            )
        self.variables = part.variables
        self.pending += part.pending
        self.traces += part.traces
        self.ledger.add(part.ledger.entries())
        self.statistics.update(part.statistics)
        if part.traces:
            size = sum(trace.nbytes for trace in self.traces)
            require_memory(
                2 * size, "Sorting the firings recorded so far", 'Use keep="paths", or fewer runs.'
            )

    def __sizeof__(self) -> int:
        """Tasks are sized by this, and Dask workers manage their memory by it."""
        arrays = [self.paths, self.finals, self.triggers, *self.traces, *self.pending]
        arrays += vars(self.moments).values() if self.moments else ()
        return len(self.runs) * _BYTES_A_RUN + sum(getattr(array, "nbytes", 0) for array in arrays)
