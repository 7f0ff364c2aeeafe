"""The list of events that are triggered and not yet executed."""

import math

from sbml_ssa._driver.course import Agenda
from sbml_ssa._native.jit import inline, routine

DUE, EVENT, FIRST_VALUE = range(3)


@inline
def next_due(agenda: Agenda) -> float:
    return agenda.entries[agenda.head + DUE] if agenda.head < agenda.tail else math.inf


@routine
def make_room(agenda: Agenda, count: int) -> bool:
    """False if the array must grow first. Half stays free, so that entries are seldom moved."""
    needed, used = count * agenda.entry_size, agenda.tail - agenda.head
    if agenda.tail + needed <= len(agenda.entries):
        return True
    for at in range(used):
        agenda.entries[at] = agenda.entries[agenda.head + at]
    agenda.head, agenda.tail = 0, used
    return 2 * (used + needed) <= len(agenda.entries)


@routine
def insert(agenda: Agenda, due: float, event: int) -> int:
    """The position of the new entry."""
    entries, size, at = agenda.entries, agenda.entry_size, agenda.tail
    while at > agenda.head and entries[at - size + DUE] > due:
        at -= size
        for word in range(at, at + size):
            entries[word + size] = entries[word]
    entries[at + DUE], entries[at + EVENT] = due, event
    agenda.tail += size
    return at


@routine
def remove(agenda: Agenda, at: int) -> None:
    for word in range(at - 1, agenda.head - 1, -1):
        agenda.entries[word + agenda.entry_size] = agenda.entries[word]
    agenda.head += agenda.entry_size


@routine
def cancel(agenda: Agenda, event: int) -> None:
    for at in range(agenda.head, agenda.tail, agenda.entry_size):
        if agenda.entries[at + EVENT] == event:
            remove(agenda, at)
