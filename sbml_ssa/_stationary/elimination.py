"""Sparse elimination of the states of a Markov chain, without a single subtraction.

Each pivot is the sum of the rates that still leave its state (Grassmann, Taksar and Heyman,
doi:10.1287/opre.33.5.1107), where LU would take a difference that cancels. So every result has a small
relative error, however rarely the states are left. No sparse solver of SciPy's offers such pivots.
"""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spilu, spsolve_triangular

from sbml_ssa._errors import ModelError
from sbml_ssa._native.jit import kernel
from sbml_ssa._native.struct import Floats, Indices, Ints, Struct

MOST_ENTRIES = 25_000_000
MOST_WORK = 4e10  # multiplications
_WORK_A_CALL = 200_000_000  # Ctrl-C is seen between calls


class OversizedError(ModelError):
    """A factorisation would take too much memory or time."""


class TrappedError(ModelError):
    """No exit can be reached from `state`."""

    def __init__(self, state: int) -> None:
        super().__init__(
            "Some states are never left, or so rarely that the rate underflows. Use smaller sets or bounds."
        )
        self.state = state


class _Pattern(Struct):
    first: Ints  # the rows of the symmetric pattern's lower triangle
    neighbours: Indices
    parent: Ints
    mark: Ints
    cursor: Ints
    columns: Indices


@kernel
def _trace_fill(pattern: _Pattern, most: int) -> int:
    """Count the entries of each row of the upper factor, and list them if `columns` has room."""
    total = 0
    for row in range(len(pattern.first) - 1):
        for entry in range(pattern.first[row], pattern.first[row + 1]):
            node = np.int64(pattern.neighbours[entry])
            while node < min(row, len(pattern.parent)) and pattern.mark[node] != row:
                pattern.mark[node] = row
                if pattern.parent[node] < 0:
                    pattern.parent[node] = row
                if len(pattern.columns):
                    pattern.columns[pattern.cursor[node]] = row
                pattern.cursor[node] += 1
                total += 1
                node = pattern.parent[node]
        if total > most:
            break
    return total


class _Rows(Struct):
    first: Ints
    columns: Indices
    values: Floats


class _Work(Struct):
    dense: Floats  # the row in hand
    pivots: Floats


@kernel
def _eliminate(rates: _Rows, lower: _Rows, upper: _Rows, work: _Work, row: int) -> int:
    """Go on from `row` for a while, and return the next one."""
    dense, pivots = work.dense, work.pivots
    size = len(pivots)
    done = 0
    while row < size and done < _WORK_A_CALL:
        for entry in range(rates.first[row], rates.first[row + 1]):
            dense[rates.columns[entry]] = rates.values[entry]
        for entry in range(lower.first[row], lower.first[row + 1]):
            earlier = lower.columns[entry]
            rate = lower.values[entry] = dense[earlier]
            dense[earlier] = 0.0
            if rate > 0:
                for onward in range(upper.first[earlier], upper.first[earlier + 1]):
                    dense[upper.columns[onward]] += rate * upper.values[onward]
                done += upper.first[earlier + 1] - upper.first[earlier]
        dense[row] = 0.0  # a return to the state itself is no move
        pivot = 0.0
        for entry in range(upper.first[row], upper.first[row + 1]):
            pivot += dense[upper.columns[entry]]
        for entry in range(upper.first[row], upper.first[row + 1]):
            upper.values[entry] = dense[upper.columns[entry]] / pivot if pivot > 0 else 0.0
            dense[upper.columns[entry]] = 0.0
        pivots[row] = pivot
        row += 1
    return row


class Elimination:
    """The factors of n states. `rates` is n by n + e: the columns past n are exits, and it has no diagonal.

    The state `last` is eliminated last. Arguments and results are in the order of `rates`.
    """

    def __init__(self, rates: Any, last: int | None = None) -> None:
        rates = sparse.csr_array(rates)
        self.size, width = rates.shape
        self._order = _ordering(rates[:, : self.size], last)
        self._rank = np.argsort(self._order)
        self._columns = np.concatenate([self._order, np.arange(self.size, width)])
        ordered = rates[self._order][:, self._columns]
        upper = _upper_pattern(ordered)
        lower = upper[:, : self.size].T.tocsr()
        work = _Work(dense=np.zeros(width), pivots=np.zeros(self.size))
        parts = [_Rows(first=m.indptr, columns=m.indices, values=m.data) for m in (ordered, lower, upper)]
        row = 0
        while row < self.size:
            row = _eliminate(*parts, work, row)
        pivots = work.pivots
        if width == self.size:
            pivots[-1] = 1.0  # a closed chain's last pivot is 0, and only scales its law
        if not (pivots > 1e-290).all():
            raise TrappedError(int(self._order[np.argmin(pivots)]))
        upper.eliminate_zeros()
        self._upper = upper
        self._pivots = pivots
        # Both are kept with a unit diagonal and negated, so that substitution only ever adds.
        identity = sparse.eye_array(self.size, format="csr")
        self._forward = (identity - sparse.diags_array(1 / pivots) @ lower).tocsr()
        self._backward = (identity - upper[:, : self.size]).tocsr()

    @property
    def hops(self) -> Any:
        """For each state, the law of the first later state or exit that the chain comes to."""
        return self._upper[self._rank][:, np.argsort(self._columns)]

    @cached_property
    def hop_times(self) -> Floats:
        """The mean time that each state's hop takes."""
        return _solve(self._forward, 1 / self._pivots, lower=True)[self._rank]

    def exit_times(self) -> Floats:
        """The mean time from each state to an exit."""
        return _solve(self._backward, self.hop_times[self._order], lower=False)[self._rank]

    def exit_probabilities(self) -> Floats:
        """The probability of each exit from each state, (n, e)."""
        return _solve(self._backward, self._upper[:, self.size :].toarray(), lower=False)[self._rank]

    def occupancy(self, entries: Floats) -> Floats:
        """The mean time in each state before an exit, for each row of weights on the starting states."""
        hops = _solve(self._backward.T, entries.T[self._order], lower=True)
        return (_solve(self._forward.T, hops, lower=False).T / self._pivots)[..., self._rank]

    def stationary_law(self) -> Floats:
        """Of a chain without exits, whose state `last` is recurrent and not vanishingly rare."""
        weights = self.occupancy(1.0 * (self._rank == self.size - 1))
        return weights / weights.sum()


def _solve(triangle: Any, right: Floats, lower: bool) -> Floats:
    return spsolve_triangular(triangle, right, lower=lower, unit_diagonal=True)


def _ordering(rates: Any, last: int | None) -> Ints:
    """Minimum degree, which SciPy hands out only with a factorisation: here one that drops every entry."""
    size = rates.shape[0]
    links = ((rates + rates.T) > 0) * 1e-9 + sparse.eye_array(size)
    options = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
    order = np.argsort(spilu(sparse.csc_matrix(links), drop_tol=1, fill_factor=1, **options).perm_c)
    return order if last is None else np.append(order[order != last], last)


def _upper_pattern(rates: Any) -> Any:
    size, width = rates.shape
    square = sparse.vstack([rates, sparse.csr_array((width - size, width))])
    links = sparse.tril(square + square.T, -1, format="csr")

    def trace(cursor: Ints, columns: Any) -> int:
        parent, mark = np.full((2, size), -1)
        fields = {"parent": parent, "mark": mark, "cursor": cursor, "columns": columns}
        return _trace_fill(_Pattern(first=links.indptr, neighbours=links.indices, **fields), MOST_ENTRIES)

    counts = np.zeros(size, np.int64)
    total = trace(counts, np.zeros(0))
    if total > MOST_ENTRIES or counts @ counts > MOST_WORK:
        raise OversizedError(f"{size:,} states that are linked so densely are too many to factorise.")
    columns = np.zeros(total, np.int32)
    first = np.concatenate([[0], np.cumsum(counts)])
    trace(first[:-1].copy(), columns)
    return sparse.csr_array((np.zeros(total), columns, first.astype(np.int32)), shape=(size, width))
