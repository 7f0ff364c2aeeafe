"""Prefetches for the firings in the next few buckets. Only hashing-leaping knows so far ahead."""

import numpy as np

from sbml_ssa._driver.run import Run
from sbml_ssa._methods.affected import Influence
from sbml_ssa._methods.buckets import END, Buckets, first_in, following
from sbml_ssa._methods.clocks import Clocks
from sbml_ssa._methods.prefetch import (
    prefetch,
    prefetch_affected,
    prefetch_entries,
    prefetch_lists,
    prefetch_operands,
)
from sbml_ssa._native.jit import inline, routine
from sbml_ssa._native.struct import Indices, Struct, private_array

_DISTANCE = 8  # buckets
_LAG = 2  # channels between one stage and the next
_RING = 8
_MOST_A_BUCKET = 8  # more would be evicted before their turn


class Lookahead(Struct):
    ring: Indices  # the channels seen last
    seen: int = 0
    bucket: int = 0  # the first not yet looked at


def new_lookahead() -> Lookahead:
    return Lookahead(ring=private_array(_RING, np.int32))


@routine
def look_ahead(ahead: Lookahead, run: Run, buckets: Buckets, clocks: Clocks, influence: Influence) -> None:
    network, end = run.network, min(buckets.current + _DISTANCE, buckets.count - 2 * _LAG)
    for bucket in range(max(ahead.bucket, buckets.current), end):
        prefetch(buckets.links, 2 * first_in(buckets, bucket + 2 * _LAG) + 2)
        prefetch(buckets.links, 2 * following(buckets, first_in(buckets, bucket + _LAG)) + 2)
        channel, most = first_in(buckets, bucket), ahead.seen + _MOST_A_BUCKET
        while channel != END and ahead.seen < most:
            ahead.seen += 1
            ahead.ring[ahead.seen & (_RING - 1)] = channel
            prefetch(clocks.records, 2 * channel)
            prefetch_entries(network, influence, channel)
            prefetch_lists(network, influence, _earlier(ahead, 1))
            prefetch_affected(network, influence, _earlier(ahead, 2), run.x, clocks.records)
            prefetch_operands(network, influence, _earlier(ahead, 3))
            channel = following(buckets, channel)
    ahead.bucket = end


@inline
def _earlier(ahead: Lookahead, stages: int) -> int:
    return ahead.ring[(ahead.seen - stages * _LAG) & (_RING - 1)]
