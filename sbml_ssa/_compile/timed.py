"""Turns a channel whose rate depends on time into two whose rates do not, within a window of time.

The sure channel fires at a lower bound of the rate over the window. The doubtful one fires at what the rate
may have beyond that, and only sets DOUBT, which every method watches. The driver then accepts the firing
with the probability that the true rate gives. So every method thins exactly without knowing of time.
"""

from dataclasses import dataclass, replace

from sbml_ssa._compile.factoring import factors, floored, quotient
from sbml_ssa._compile.intervals import Interval, bounds
from sbml_ssa._compile.slots import DOUBT, Slots, internal
from sbml_ssa._form.expr import TIME, Expr, apply, symbol, walk
from sbml_ssa._form.model import Channel

WINDOW: Interval = internal("window start"), internal("window end")


@dataclass(frozen=True)
class TimedChannel:
    law: Expr
    sure: Channel
    doubtful: Channel


def split(channel: Channel, ordinal: int, slots: Slots, memo: dict[Expr, Interval]) -> TimedChannel:
    """`ordinal` is what the doubtful channel adds to DOUBT; it counts the timed channels from 1."""
    numerators, denominators = factors(channel.law)
    counts = [each for each in numerators if slots.is_count(each)]  # kept outside, so mass action stays so
    rest = quotient((each for each in numerators if each not in counts), denominators)
    consumed = [(symbol(name), -change) for name, change in channel.changes if change < 0]
    if not any(map(slots.is_dynamic, walk([rest]))):  # otherwise it may be NaN just where a count is 0
        consumed = [(count, amount) for count, amount in consumed if amount > 1 or count not in counts]
    low, high = bounds(rest, {TIME: WINDOW}, memo)
    sure = apply("max", low, 0)
    doubtful = apply("max", high, -low) - sure  # with -low, a negative rate is met and reported
    law, sure, doubtful = (
        floored(quotient([rate, *counts], []), consumed) for rate in (rest, sure, doubtful)
    )
    return TimedChannel(
        law, replace(channel, law=sure), Channel(channel.reaction, doubtful, ((DOUBT.value, ordinal),))
    )
