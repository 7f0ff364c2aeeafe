"""Window thinning: exact leaps whose cost grows as the square root of the population.

A window is a span of time with a box of counts that the run is unlikely to leave. Nearly all of its firings
are made in bulk (see window_events.py); this module chooses the span and the box.

It is the fastest exact leap on every model measured. It beats single firings once the busy species have some
thousands of molecules, and on networks of any size; rare species, such as genes, do not spoil it. At lower
counts, or with few firings between two outputs, it makes single firings.
"""

import math
from dataclasses import dataclass

from sbml_ssa._compile.program import Program
from sbml_ssa._driver.run import BAD_PROPENSITY, REACHED, Run
from sbml_ssa._methods.base import Engine, Method
from sbml_ssa._methods.leap_box import (
    Box,
    arrive,
    bound,
    end_of_step,
    even_step,
    first_candidate,
    hold_rare,
    hold_slow,
    new_box,
    spread,
    survey,
)
from sbml_ssa._methods.leap_links import links_of, owners
from sbml_ssa._methods.leap_pace import DECLINED, Pace, leap_engine, single_speed
from sbml_ssa._methods.window_events import MOST_EVENTS, STAYED, Events, cross_window, new_events
from sbml_ssa._native.jit import inline, kernel
from sbml_ssa._native.struct import Struct
from sbml_ssa._numbers import check_positive

# So that a window of the user's neither blocks Ctrl-C nor crawls under a bound far above its rate
_MOST_DOUBTS, _MOST_DOUBTS_A_FIRING = 1024.0, 16.0


class _State(Struct):
    box: Box
    events: Events
    window: float  # the user's, or 0
    window_cost: float  # both in single firings
    doubt_cost: float
    single_speed: float


@kernel
def _leap(run: Run, pace: Pace, state: _State) -> int:
    box = state.box
    if not survey(run, box):
        return BAD_PROPENSITY
    if box.total == 0 or run.time == run.stop:
        run.time = run.stop
        return REACHED
    step = _fit_given(run, state) if state.window else _fit(run, pace, state)
    end = end_of_step(run, step)
    if end == run.time:
        return DECLINED
    candidate = first_candidate(run, box.apart_total)
    end, state.events.doubts = min(end, candidate), 0
    status = cross_window(run, box, state.events, end)
    pace.doubts += state.events.doubts
    pace.exits += status != STAYED
    return arrive(run, box, end, candidate) if status == STAYED else status


@inline
def _most_firings(run: Run) -> float:
    return min(MOST_EVENTS, 0.5 * (run.firing_limit - run.firings))


@inline
def _fit(run: Run, pace: Pace, state: _State) -> float:
    """Fit the box to a window that costs as much as its doubts, and return its span; 0 if it would not pay.

    Doubts grow as the square of the span, so that balance is the cheapest.
    """
    box, cost = state.box, state.window_cost
    hold_rare(run, box, 4 * state.doubt_cost / cost)
    pace.length = max(pace.length, 2 * cost) if pace.length else 16 * cost
    while True:
        step = even_step(run, min(pace.length, _most_firings(run)) / box.total)
        firings = step * box.total
        if firings < cost:
            return 0.0
        spread(run, box, step)
        if not bound(run, box):
            if not hold_slow(run, box, step):
                pace.length = firings / 4
            continue
        load = abs(box.upper_total - box.lower_total) * step * state.doubt_cost / cost
        pace.length = min(2 * pace.length, firings / math.sqrt(load))
        if load < 4 and box.upper_total * step < 2 * MOST_EVENTS:
            pays = firings > state.single_speed * cost * (1 + load + box.apart_total * step)
            return step if pays else 0.0
        pace.length = min(pace.length, firings / 2)


@inline
def _fit_given(run: Run, state: _State) -> float:
    """As `_fit`, for the user's window. It is shortened only where it must be."""
    box = state.box
    step = min(state.window, run.stop - run.time, _most_firings(run) / box.total)
    while True:
        spread(run, box, step)
        if bound(run, box):
            doubts = (box.upper_total - box.lower_total + box.apart_total) * step
            most_doubts = min(_MOST_DOUBTS, _MOST_DOUBTS_A_FIRING * box.total * step) + 4 * len(box.rates)
            if doubts < most_doubts and box.upper_total * step < 2 * MOST_EVENTS:
                return step if _most_firings(run) >= 1 else 0.0
        elif hold_slow(run, box, step):
            continue
        step /= 2
        if step * box.total < 1:
            return 0.0


def _doubt_cost(program: Program) -> float:
    """Most of it is one binomial for each channel that changes what the doubtful one reads."""
    links = links_of(program)
    writers = links.writers.start[1:] - links.writers.start[:-1]
    splits = writers[owners(links.readers.start)].sum() / max(1, program.bare_network.channels)
    return 2.0 + float(splits)


@dataclass(frozen=True)
class WindowLeap(Method):
    """window: the span of time of each leap. By default it adapts, and low counts get single firings."""

    name = "window-leap"
    exact = True
    summary = "window thinning: the fastest leap, for counts from some thousands up"

    window: float | None = None

    def __post_init__(self) -> None:
        if self.window is not None:
            check_positive("window", self.window)

    def _prepare(self, program: Program) -> Engine:
        window_cost, doubt_cost = 6.0 + 3.0 * program.bare_network.channels, _doubt_cost(program)

        def new_state() -> _State:
            return _State(
                box=new_box(program),
                events=new_events(program),
                window=self.window or 0.0,
                window_cost=window_cost,
                doubt_cost=doubt_cost,
                single_speed=single_speed(program),
            )

        return leap_engine(program, _leap, new_state, ("doubts", "exits"), self.window is not None)
