"""Streaming means and variances. Runs are added in order, so threads and lanes do not change the result.

Sums are of distances from a row's first run. That keeps a small variance of large counts from cancelling,
and for counts the sums are exact below 2^53, so that it does not matter how the runs were split up.
"""

import math

import numpy as np

from sbml_ssa._native.jit import kernel
from sbml_ssa._native.struct import Floats, Ints, Struct


class _Batch(Struct):
    values: Floats  # by column, run and point
    runs: int
    first_run: int  # counted from the first row's first
    runs_a_row: int
    points: int
    counts: Ints
    origins: Floats
    sums: Floats
    squares: Floats


@kernel
def _add(batch: _Batch) -> None:
    points, rows = batch.points, len(batch.counts)
    for run in range(batch.runs):
        row = (batch.first_run + run) // batch.runs_a_row
        batch.counts[row] += 1
        for column in range(len(batch.sums) // (rows * points)):
            values, at = batch.values[(column * batch.runs + run) * points :], (column * rows + row) * points
            origins, sums, squares = batch.origins[at:], batch.sums[at:], batch.squares[at:]
            if batch.counts[row] == 1:
                for point in range(points):
                    origins[point] = values[point] if math.isfinite(values[point]) else 0.0
            for point in range(points):
                distance = values[point] - origins[point]
                sums[point] += distance
                squares[point] += distance * distance


class Moments:
    """By column, row of the table and point."""

    def __init__(self, columns: int, rows: range, points: int) -> None:
        self._rows = rows
        self._counts = np.zeros(len(rows), np.int64)
        self._origins, self._sums, self._squares = np.zeros((3, columns, len(rows), points))

    def add(self, values: Floats, first_run: int, runs_a_row: int) -> None:
        _add(
            _Batch(
                values=values,
                runs=values.shape[1],
                first_run=first_run - self._rows.start * runs_a_row,
                runs_a_row=runs_a_row,
                points=values.shape[2],
                counts=self._counts,
                origins=self._origins,
                sums=self._sums,
                squares=self._squares,
            )
        )

    def merge(self, other: "Moments") -> None:
        """Take in later runs of some of these rows."""
        rows = slice(other._rows.start - self._rows.start, other._rows.stop - self._rows.start)
        origins, counts = self._origins[:, rows], other._counts[:, None]
        np.copyto(origins, other._origins, where=self._counts[rows, None] == 0)
        self._counts[rows] += other._counts
        with np.errstate(invalid="ignore", over="ignore"):
            shift = other._origins - origins
            self._sums[:, rows] += other._sums + counts * shift
            self._squares[:, rows] += other._squares + shift * (2 * other._sums + counts * shift)

    def centred(self) -> tuple[Floats, Floats]:
        """The means, and the sums of squared distances from them."""
        counts = self._counts[:, None]
        with np.errstate(invalid="ignore", over="ignore"):
            mean = np.where(self._sums == 0, self._origins, (self._origins * counts + self._sums) / counts)
            return mean, np.maximum(self._squares - self._sums * (self._sums / counts), 0.0)
