"""The hash table of the hashing-leaping method: the clocks that are due within one step, in Q equal buckets.

A bucket is a doubly linked list. The paper's last bucket, of all later clocks, needs no list, because each
step begins by looking at every clock.
"""

import math

import numpy as np

from sbml_ssa._methods.clocks import Clocks, rate_of, time_of
from sbml_ssa._native.jit import inline, routine
from sbml_ssa._native.struct import Indices, Struct, private_array

END = -1


class Buckets(Struct):
    # Node n has its successor at 2n + 2 and its predecessor after that, so END has room to be written to.
    # The nodes are the channels and then the head of each bucket.
    links: Indices
    channels: int
    count: int = 0  # Q
    current: int = 0  # those before it are empty
    start: float = 0.0  # of the step
    density: float = 0.0  # buckets to a unit of time
    relinks: int = 0
    comparisons: int = 0


def new_buckets(channels: int, most: int) -> Buckets:
    return Buckets(links=private_array(2 * (1 + channels + most), np.int32), channels=channels)


@inline
def following(buckets: Buckets, node: int) -> int:
    return np.int64(buckets.links[2 * node + 2])  # type: ignore[return-value]


@inline
def first_in(buckets: Buckets, bucket: int) -> int:
    return following(buckets, buckets.channels + bucket)


@inline
def _bucket_at(buckets: Buckets, time: float) -> int:
    """`count` for a time after the step. It never falls as the time grows, whatever the rounding."""
    position = (time - buckets.start) * buckets.density
    return np.int64(min(max(position, 0.0), float(buckets.count)))  # type: ignore[return-value]


@inline
def _link(buckets: Buckets, channel: int, bucket: int) -> None:
    links, head = buckets.links, buckets.channels + bucket
    after = following(buckets, head)
    links[2 * channel + 2], links[2 * channel + 3] = after, head
    links[2 * head + 2] = links[2 * after + 3] = channel


@inline
def _unlink(buckets: Buckets, channel: int) -> None:
    links = buckets.links
    after, before = following(buckets, channel), np.int64(links[2 * channel + 3])
    links[2 * before + 2], links[2 * after + 3] = after, before


@routine
def distribute(buckets: Buckets, clocks: Clocks, start: float, density: float, count: int) -> float:
    """Begin a step, for a positive and finite density. Returns the sum of the rates."""
    buckets.start, buckets.density, buckets.count, buckets.current = start, density, count, 0
    for head in range(buckets.channels, buckets.channels + count):
        buckets.links[2 * head + 2] = END
    total, limit = 0.0, float(count)
    for channel in range(buckets.channels):
        total += rate_of(clocks, channel)
        if (time_of(clocks, channel) - start) * density < limit:
            _link(buckets, channel, _bucket_at(buckets, time_of(clocks, channel)))
    return total


@inline
def move(buckets: Buckets, channel: int, old_time: float, new_time: float) -> None:
    source, target = _bucket_at(buckets, old_time), _bucket_at(buckets, new_time)
    if source != target:
        buckets.relinks += 1
        if source < buckets.count:
            _unlink(buckets, channel)
        if target < buckets.count:
            _link(buckets, channel, target)


@inline
def seek(buckets: Buckets) -> bool:
    """Make the first bucket that is not empty the current one. False if the step has none left."""
    bucket = buckets.current
    while bucket < buckets.count and first_in(buckets, bucket) == END:
        bucket += 1
    buckets.current = bucket
    return bucket < buckets.count


@inline
def earliest(buckets: Buckets, clocks: Clocks) -> int:
    """The channel of the current bucket that fires first."""
    best, least, channel = END, math.inf, first_in(buckets, buckets.current)
    while channel != END:
        time = time_of(clocks, channel)
        best, least = channel if time < least else best, min(time, least)
        channel = following(buckets, channel)
        buckets.comparisons += 1
    return best
