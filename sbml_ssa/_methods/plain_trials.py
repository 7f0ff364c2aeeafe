"""The inner loop of the rejection method, for plain channels.

A plain channel has a mass-action row, up to four small changes and no flag, and lowers nothing that has a
lower edge. All that a trial needs of it is in one record: k, a and b of its row, where its pattern starts,
and four slots. Unused places repeat the first change. A pattern is the four amounts and the row's n.
"""

import itertools

import numpy as np

from sbml_ssa._compile.network import FIRST_SHAPE, ROW, Network
from sbml_ssa._driver.run import Run
from sbml_ssa._methods.candidates import Candidates
from sbml_ssa._native.jit import inline, kernel
from sbml_ssa._native.struct import Flags, Floats, Indices, Struct, private_array

DONE, LEFT_BOX, NOT_PLAIN = range(3)
_RECORD, _CHANGES, _LARGEST_AMOUNT, _NO_PATTERN = 8, 4, 2, -1
_AMOUNTS = 2 * _LARGEST_AMOUNT + 1


class PlainChannels(Struct):
    network: Network
    has_lower_edge: Flags
    records: Indices
    patterns: Floats


def plain_channels(network: Network, has_lower_edge: Flags) -> PlainChannels:
    amounts = range(-_LARGEST_AMOUNT, _LARGEST_AMOUNT + 1)
    patterns = [(*rest, n) for n, *rest in itertools.product(range(FIRST_SHAPE), *[amounts] * _CHANGES)]
    records = private_array(_RECORD * network.channels, np.int32)
    plain = PlainChannels(
        network=network, has_lower_edge=has_lower_edge, records=records, patterns=np.array(patterns, float)
    )
    _write_records(plain)
    return plain


@kernel
def _write_records(plain: PlainChannels) -> None:
    network = plain.network
    for channel in range(network.channels):
        record, row = plain.records[_RECORD * channel :], network.rows[ROW * channel :]
        first = network.change_start[channel]
        count = network.change_start[channel + 1] - first
        record[3] = _NO_PATTERN
        if row[3] >= FIRST_SHAPE or network.flags[channel] or not 0 < count <= _CHANGES:
            continue
        pattern, is_plain = row[3], True
        for place in range(_CHANGES):
            change = place if place < count else 0
            slot, amount = network.change_slot[first + change], network.change_amount[first + change]
            is_plain &= abs(amount) <= _LARGEST_AMOUNT and not (amount < 0 and plain.has_lower_edge[slot])
            for earlier in range(change):
                is_plain &= record[4 + earlier] != slot
            record[4 + place], pattern = slot, _AMOUNTS * pattern + int(amount) + _LARGEST_AMOUNT
        if is_plain:
            record[0], record[1], record[2], record[3] = row[0], row[1], row[2], (_CHANGES + 1) * pattern


@inline
def written_by(plain: PlainChannels, channel: int) -> Indices:
    """The slots, some perhaps twice. A trial leaves the record in the cache, but not the network's lists."""
    record, network = plain.records[_RECORD * channel :], plain.network
    if record[3] != _NO_PATTERN:
        return record[4:_RECORD]
    return network.change_slot[network.change_start[channel] : network.change_start[channel + 1]]


@inline
def try_plain(run: Run, plain: PlainChannels, candidates: Candidates, high: Floats) -> int:
    """Try the candidates that are due until one needs more, and say what. NOT_PLAIN leaves it to the caller.

    No branch depends on whether a trial is accepted: a rejected channel fires 0 times.
    """
    x, records, patterns = run.x, plain.records, plain.patterns
    channels, heights, at = candidates.channels, candidates.heights, candidates.tried
    end, firings, reason = min(candidates.due, at + run.firing_limit - run.firings), 0.0, DONE
    while at < end:
        record, height = records[_RECORD * channels[at] :], heights[at]
        at += 1
        if record[3] == _NO_PATTERN:
            reason = NOT_PLAIN
            break
        pattern = patterns[record[3] :]
        times = np.float64(height < x[record[0]] * x[record[1]] * (x[record[2]] - pattern[4]))
        firings += times
        a, b, c, d = record[4], record[5], record[6], record[7]
        new_a, new_b = x[a] + times * pattern[0], x[b] + times * pattern[1]
        new_c, new_d = x[c] + times * pattern[2], x[d] + times * pattern[3]
        x[a], x[b], x[c], x[d] = new_a, new_b, new_c, new_d
        if new_a > high[a] or new_b > high[b] or new_c > high[c] or new_d > high[d]:
            reason = LEFT_BOX
            break
    run.firings += int(firings)
    candidates.tried = at
    return reason
