"""Composition-rejection bins for upper bounds: each is rounded up to the ceiling of its bin.

There are four bins to a factor of two. All members of a bin weigh the same, so one uniform gives the bin, the
member and a height under the ceiling, without a loop. The caller's test of that height against the true rate
is the only rejection. Sums are whole multiples of one power of two, so they are exact and never drift.
"""

import numpy as np

from sbml_ssa._native.jit import inline, routine
from sbml_ssa._native.struct import Floats, Indices, Ints, Struct, private_array
from sbml_ssa._native.vectors import add_after, count_at_most

_GROUPS, _GROUP = 16, 8
_BINS = _GROUPS * _GROUP  # bin 0 stays empty; bin 1 takes all that is positive and too small for the others
_PAGE = 64  # members
_DROPPED_BITS = 50  # a grade is a float's exponent and the two bits that follow
_GRADES_OF_HEADROOM = 20
_JUST_UNDER_ONE = 1 - 2.0**-51  # keeps a rounded place inside its bin


class Ceilings(Struct):
    of_item: Floats
    places: Indices  # by item: where it is in `members`
    members: Indices  # in pages
    pages: Indices  # by bin, `pages_a_bin` each: where its pages start in `members`
    pages_a_bin: int
    free_pages: Indices
    free_count: int = 0
    counts: Ints
    of_bin: Floats
    inverses: Floats
    group_starts: Floats  # the weight of all earlier groups
    bin_starts: Floats  # the weight of the earlier bins of the same group
    total: float = 0.0
    base: int = -1  # the grade of bin 0
    has_overflowed: int = 0


def new_ceilings(items: int) -> Ceilings:
    pages_a_bin = items // _PAGE + 1
    pages = pages_a_bin + min(items, _BINS)
    return Ceilings(
        of_item=private_array(items),
        places=private_array(items, np.int32),
        members=private_array(pages * _PAGE, np.int32),
        pages=private_array(_BINS * pages_a_bin, np.int32),
        pages_a_bin=pages_a_bin,
        free_pages=private_array(pages, np.int32),
        counts=private_array(_BINS, np.int64),
        group_starts=private_array(_GROUPS),
        of_bin=private_array(_BINS),
        inverses=private_array(_BINS),
        bin_starts=private_array(_BINS),
    )


@routine
def sort_into_bins(ceilings: Ceilings) -> None:
    """Start anew from the finite bounds that the caller has written to `of_item`."""
    bounds = ceilings.of_item
    largest = total = 0.0
    for item in range(len(bounds)):
        largest, total = max(largest, bounds[item]), total + bounds[item]
    _empty(ceilings)
    _set_base(ceilings, max(_grade(max(largest, total * 2.0**-16)) + _GRADES_OF_HEADROOM - _BINS, 16))
    for item in range(len(bounds)):
        if bounds[item] > 0:
            _add(ceilings, item, _bin_of(ceilings, bounds[item]))


@inline
def needs_sorting(ceilings: Ceilings) -> bool:
    """Whether the bounds have left the range in which the bins are exact and tight."""
    lowest, total = ceilings.of_bin[1], ceilings.total
    is_coarse = (total < 8 * lowest * ceilings.counts[1]) & (total < 2.0**22 * lowest) & (ceilings.base > 16)
    return (ceilings.has_overflowed != 0) | (total > 2.0**49 * lowest) | is_coarse


@routine
def set_bound(ceilings: Ceilings, item: int, bound: float) -> None:
    """Before the next draw, ask `needs_sorting`."""
    source, target = _bin_of(ceilings, ceilings.of_item[item]), _bin_of(ceilings, bound)
    if target >= _BINS:
        ceilings.has_overflowed = 1
    elif source != target:
        if source:
            _remove(ceilings, item, source)
        if target:
            _add(ceilings, item, target)


@inline
def draw(ceilings: Ceilings, items: Indices, heights: Floats) -> None:
    """From each uniform in `heights`: an item in proportion to its ceiling, and a uniform height under that.

    Several short loops let the processor overlap more draws than one long one would.
    """
    total = ceilings.total
    for at in range(len(heights)):
        rest = heights[at] * total
        items[at] = group = count_at_most(ceilings.group_starts, _GROUPS, rest) - 1
        heights[at] = rest - ceilings.group_starts[group]
    for at in range(len(heights)):
        first = _GROUP * items[at]
        items[at] = first + count_at_most(ceilings.bin_starts[first:], _GROUP, heights[at]) - 1
    for at in range(len(heights)):
        chosen = items[at]
        position = (heights[at] - ceilings.bin_starts[chosen]) * ceilings.inverses[chosen]
        place = int(position)
        items[at] = ceilings.members[_address(ceilings, chosen, place)]
        heights[at] = (position - place) * ceilings.of_bin[chosen]


@inline
def _grade(bound: float) -> int:
    return (np.float64(bound).view(np.int64) + (2**_DROPPED_BITS - 1)) >> _DROPPED_BITS


@inline
def _bin_of(ceilings: Ceilings, bound: float) -> int:
    return max(_grade(bound) - ceilings.base, 1) if bound > 0 else 0


@inline
def _address(ceilings: Ceilings, each: int, place: int) -> int:
    return ceilings.pages[each * ceilings.pages_a_bin + (place >> 6)] + (place & (_PAGE - 1))


@inline
def _empty(ceilings: Ceilings) -> None:
    for each in range(_BINS):
        ceilings.counts[each], ceilings.bin_starts[each] = 0, 0.0
    for group in range(_GROUPS):
        ceilings.group_starts[group] = 0.0
    ceilings.free_count = pages = len(ceilings.free_pages)
    for page in range(pages):
        ceilings.free_pages[page] = (pages - 1 - page) * _PAGE
    ceilings.total, ceilings.has_overflowed = 0.0, 0


@inline
def _set_base(ceilings: Ceilings, base: int) -> None:
    if base != ceilings.base:
        ceilings.base = base
        for each in range(1, _BINS):
            ceilings.of_bin[each] = ceiling = np.int64((base + each) << _DROPPED_BITS).view(np.float64)
            ceilings.inverses[each] = _JUST_UNDER_ONE / ceiling


@inline
def _add(ceilings: Ceilings, item: int, each: int) -> None:
    place = ceilings.counts[each]
    if place & (_PAGE - 1) == 0:
        ceilings.free_count -= 1
        ceilings.pages[each * ceilings.pages_a_bin + (place >> 6)] = ceilings.free_pages[ceilings.free_count]
    ceilings.places[item] = at = _address(ceilings, each, place)
    ceilings.members[at], ceilings.counts[each] = item, place + 1
    ceilings.of_item[item] = ceilings.of_bin[each]
    _add_weight(ceilings, each, ceilings.of_bin[each])


@inline
def _remove(ceilings: Ceilings, item: int, each: int) -> None:
    ceilings.counts[each] = left = ceilings.counts[each] - 1
    end, at = _address(ceilings, each, left), ceilings.places[item]
    ceilings.members[at] = last = ceilings.members[end]
    ceilings.places[last] = at
    if left & (_PAGE - 1) == 0:
        ceilings.free_pages[ceilings.free_count] = end
        ceilings.free_count += 1
    ceilings.of_item[item] = 0.0
    _add_weight(ceilings, each, -ceilings.of_bin[each])


@inline
def _add_weight(ceilings: Ceilings, each: int, weight: float) -> None:
    add_after(ceilings.group_starts, _GROUPS, each >> 3, weight)
    add_after(ceilings.bin_starts[each & -_GROUP :], _GROUP, each & (_GROUP - 1), weight)
    ceilings.total += weight
