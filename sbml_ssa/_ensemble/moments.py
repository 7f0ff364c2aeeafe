"""Streaming means and variances. Runs are added in order, so threads and lanes do not change the result."""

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
    mean: Floats
    squares: Floats


@kernel
def _add(batch: _Batch) -> None:
    """Welford's update."""
    points, rows = batch.points, len(batch.counts)
    for run in range(batch.runs):
        row = (batch.first_run + run) // batch.runs_a_row
        batch.counts[row] += 1
        share = 1.0 / batch.counts[row]
        for column in range(len(batch.mean) // (rows * points)):
            values, at = batch.values[(column * batch.runs + run) * points :], (column * rows + row) * points
            mean, squares = batch.mean[at:], batch.squares[at:]
            for point in range(points):
                distance = values[point] - mean[point] if values[point] != mean[point] else 0.0
                mean[point] += distance * share
                squares[point] += distance * (values[point] - mean[point])


class Moments:
    """By column, row of the table and point: the mean, and the sum of squared distances from it."""

    def __init__(self, columns: int, rows: range, points: int) -> None:
        self.rows = rows
        self.counts = np.zeros(len(rows), np.int64)
        self.mean, self.squares = np.zeros((2, columns, len(rows), points))

    def add(self, values: Floats, first_run: int, runs_a_row: int) -> None:
        _add(
            _Batch(
                values=values,
                runs=values.shape[1],
                first_run=first_run - self.rows.start * runs_a_row,
                runs_a_row=runs_a_row,
                points=values.shape[2],
                counts=self.counts,
                mean=self.mean,
                squares=self.squares,
            )
        )

    def merge(self, other: "Moments") -> None:
        """Take in other runs of some of these rows, by the formula of Chan, Golub and LeVeque."""
        rows = slice(other.rows.start - self.rows.start, other.rows.stop - self.rows.start)
        before = self.counts[rows, None].copy()
        self.counts[rows] += other.counts
        share = (other.counts / self.counts[rows])[:, None]
        with np.errstate(invalid="ignore"):
            distance = np.where(other.mean == self.mean[:, rows], 0.0, other.mean - self.mean[:, rows])
            self.mean[:, rows] += distance * share
            self.squares[:, rows] += other.squares + distance**2 * (before * share)
