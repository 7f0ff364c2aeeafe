"""Compiled walks on a table of jump probabilities, with one random number a step (Walker's alias method).

A step adds its node's mean holding time in place of a random one, which changes no stationary average.
"""

from typing import Any

import numpy as np

from sbml_ssa._native.jit import kernel
from sbml_ssa._native.random import start_stream, stream_key, uniform
from sbml_ssa._native.struct import Floats, Indices, Ints, Struct, Words

BATCHES = 32  # independent groups of walkers, whose spread gives the error estimates
ABREAST = 8  # the walkers of a batch step in turn, so that their memory reads overlap
WALKERS = BATCHES * ABREAST
_WIDTH_BITS = 24


class Table(Struct):
    """Nodes with their jump probabilities. A walker waits at a node that has no row yet."""

    rows: Ints  # a row's first slot, shifted past its width
    holding: Floats
    keep: Floats  # the chance of a slot's first target
    targets: Indices  # two a slot
    slots: int = 0

    @classmethod
    def empty(cls) -> "Table":
        return cls(
            rows=np.zeros(0, np.int64), holding=np.zeros(0), keep=np.zeros(0), targets=np.zeros(0, np.int32)
        )

    def reserve(self, nodes: int) -> None:
        self.rows, self.holding = lengthened(self.rows, nodes), lengthened(self.holding, nodes)

    def set_rows(self, nodes: Any, weights: Any, holding: Any, columns: Any = None) -> None:
        """Give each of `nodes` a row of the CSR array `weights`, whose columns are or stand for nodes."""
        targets = weights.indices if columns is None else columns[weights.indices]
        first = self.slots + weights.indptr.astype(np.int64)
        self.slots = end = int(first[-1])
        self.keep, self.targets = lengthened(self.keep, end), lengthened(self.targets, 2 * end)
        self.keep[first[0] : end] = weights.data
        self.targets[2 * first[0] : 2 * end] = np.repeat(targets, 2)
        self.rows[nodes] = first[:-1] << _WIDTH_BITS | np.diff(first)
        self.holding[nodes] = holding
        _pair_slots(self, _Spans(first=first))


def lengthened(array: Any, size: int) -> Any:
    """`array` with at least `size` rows, doubled with zeros if it has fewer."""
    if len(array) >= size:
        return array
    longer = np.zeros((max(size, 2 * len(array)), *array.shape[1:]), array.dtype)
    longer[: len(array)] = array
    return longer


class _Spans(Struct):
    first: Ints


@kernel
def _pair_slots(table: Table, spans: _Spans) -> None:
    """Turn weights into alias slots: each light one is filled up from a heavy one."""
    keep, targets = table.keep, table.targets
    for row in range(len(spans.first) - 1):
        first, end = spans.first[row], spans.first[row + 1]
        total = 0.0
        for slot in range(first, end):
            total += keep[slot]
        for slot in range(first, end):
            keep[slot] = keep[slot] / total * (end - first)
        heavy = first
        for slot in range(first, end):
            light = slot
            # A heavy slot that turns light behind the scan is filled at once.
            while light <= slot and keep[light] < 1:
                while heavy < end and keep[heavy] < 1:
                    heavy += 1
                if heavy == end:
                    break
                targets[2 * light + 1] = targets[2 * heavy]
                keep[heavy] -= 1 - keep[light]
                light = heavy


class Walkers(Struct):
    """The first `peaks` nodes are the peaks of the sets. A walker's label is the last one that it was at."""

    peaks: int
    streams: Words
    nodes: Ints
    steps_left: Ints
    labels: Ints  # `peaks` before the first
    returns: Ints  # steps that ended at a peak
    clocks: Floats  # the time under the present label that is not yet in `times`
    visits: Indices  # (batches, nodes)
    switches: Ints  # (batches, old label, new label)
    times: Floats  # (batches, label)

    @classmethod
    def start(cls, nodes: Any, peaks: int, seed: int, purpose: str) -> "Walkers":
        walkers = cls(
            peaks=peaks,
            streams=np.zeros(4 * WALKERS, np.uint64),
            nodes=np.array(nodes),
            steps_left=np.zeros(WALKERS, np.int64),
            labels=np.minimum(nodes, peaks),
            returns=np.zeros(WALKERS, np.int64),
            clocks=np.zeros(WALKERS),
            visits=np.zeros((BATCHES, 0), np.int32),
            switches=np.zeros((BATCHES, peaks + 1, peaks + 1), np.int64),
            times=np.zeros((BATCHES, peaks + 1)),
        )
        _start_streams(walkers, _Key(words=stream_key(seed, f"stationary/{purpose}")))
        return walkers

    def advance(self, table: Table) -> None:
        """Walk until each has no steps left or waits at a node without a row."""
        missing = len(table.rows) - self.visits.shape[1]
        if missing:
            self.visits = np.pad(self.visits, ((0, 0), (0, missing)))
        _advance(self, table)


class _Key(Struct):
    words: Words


@kernel
def _start_streams(walkers: Walkers, key: _Key) -> None:
    for walker in range(WALKERS):
        start_stream(walkers.streams[4 * walker :], key.words, walker)


@kernel
def _advance(walkers: Walkers, table: Table) -> None:
    peaks, size = walkers.peaks, len(table.rows)
    for batch in range(BATCHES):
        visits = walkers.visits[batch * size :]
        moving = True
        while moving:
            moving = False
            for walker in range(batch * ABREAST, (batch + 1) * ABREAST):
                node = walkers.nodes[walker]
                row = table.rows[node]
                if row == 0 or walkers.steps_left[walker] == 0:
                    continue
                moving = True
                walkers.steps_left[walker] -= 1
                visits[node] += 1
                walkers.clocks[walker] += table.holding[node]
                point = uniform(walkers.streams[4 * walker :]) * (row & ((1 << _WIDTH_BITS) - 1))
                column = np.int64(point)
                slot = (row >> _WIDTH_BITS) + column
                node = np.int64(table.targets[2 * slot + (point - column >= table.keep[slot])])
                walkers.nodes[walker] = node
                label = walkers.labels[walker]
                walkers.returns[walker] += node < peaks
                # In arithmetic, so that only the rare switch is a branch.
                if (node - label) & ((node - peaks) >> 63):
                    old = batch * (peaks + 1) + label
                    walkers.switches[old * (peaks + 1) + node] += 1
                    walkers.times[old] += walkers.clocks[walker]
                    walkers.clocks[walker] = 0.0
                    walkers.labels[walker] = node
    for walker in range(WALKERS):
        walkers.times[walker // ABREAST * (peaks + 1) + walkers.labels[walker]] += walkers.clocks[walker]
        walkers.clocks[walker] = 0.0
