"""One uniform number for several choices (Milios and Gilmore 2013, "Markov chain simulation with fewer random
samples", theorem 2): where it fell within the chosen branch is uniform again.

A branch of probability q uses -log2(q) of its bits, which the paper's limit on the number of choices does not
bound. So it is also drawn anew once 20 bits are used, and every choice has at least 32.
"""

from sbml_ssa._methods.search_list import SearchList, search
from sbml_ssa._native.jit import inline
from sbml_ssa._native.random import uniform
from sbml_ssa._native.struct import Struct, Words

LEAST_WIDTH = 2.0**-20


class Recycled(Struct):
    most_uses: int
    value: float = 0.0
    width: float = 0.0  # the product of the probabilities of the branches chosen with it
    uses_left: int = 0
    draws: int = 0


@inline
def is_spent(number: Recycled) -> bool:
    return (number.uses_left <= 0) | (number.width < LEAST_WIDTH) | (not 0 < number.value < 1)


@inline
def discard(number: Recycled) -> None:
    number.uses_left = 0


@inline
def take(number: Recycled, stream: Words) -> float:
    """Uniform between 0 and 1. `give_back` or `discard` must follow."""
    if is_spent(number):
        number.value, number.width, number.uses_left = uniform(stream), 1.0, number.most_uses
        number.draws += 1
    return number.value


@inline
def give_back(number: Recycled, position: float, probability: float) -> None:
    """`position` is where in the chosen branch the number fell, from 0 to 1."""
    number.value = position
    number.width *= probability
    number.uses_left -= 1


@inline
def choose(table: SearchList, number: Recycled, stream: Words) -> int:
    """The place of the next channel to fire. The total must be positive."""
    while True:
        place, excess = search(table, take(number, stream) * table.total)
        if place >= 0:
            give_back(number, excess / table.rates[place], table.rates[place] / table.total)
            return place
        discard(number)
