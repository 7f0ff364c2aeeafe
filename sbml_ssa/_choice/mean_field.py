"""Follows a model's rate equations roughly, and adds up what would make each kind of method work.

To the driver it is a method, so events, rules and time in the rates all take effect. It spends a small share
of the work that it foresees; if that runs out first, it takes the state reached to hold until the end.
"""

import math

import numpy as np

from sbml_ssa._compile.network import propensity
from sbml_ssa._driver.run import NEW_RUN, PAUSED, REACHED, WATCHED, Run, watched_changed
from sbml_ssa._form.model import LARGEST_COUNT
from sbml_ssa._methods.stiff_steps import Stiffness, solve, write_matrix
from sbml_ssa._native.jit import inline, kernel, routine
from sbml_ssa._native.struct import Floats, Struct

FIRINGS, UPDATES, CHURN, SINGLES, WINDOWS, STOPS = range(6)
TALLIES = 6
_FIRST_COUNT = 2  # after the slot of 1, and that of doubtful firings
_TOLERANCE, _NEGLIGIBLE_COUNT = 0.05, 0.1
_FIRST_STEPS, _MOST_EXPLICIT_STEPS, _LARGEST_CHANGE = 8, 200, 0.3
_FEW_MOLECULES = 64.0
# In units of the budget, and so roughly in the fastest single firings
_FREE_WORK, _SHARE_OF_WORK, _MOST_WORK, _WORK_A_STOP = 800.0, 0.02, 2.0**24, 30
_MOST_STIFF_WORK = 2.0**15


class MeanField(Struct):
    stiffness: Stiffness
    readers: Floats  # by slot: how many
    window_cost: float  # of window-leap, both in single firings; infinite where it cannot leap
    doubt_cost: float
    can_move: int  # 0 if channels assign, which rate equations cannot follow
    end: float = 0.0
    most_firings: float = 0.0
    rates: Floats
    total: float = 0.0
    # By slot
    slopes: Floats
    earlier_slopes: Floats
    earlier_counts: Floats
    traffic: Floats  # the rate of the firings that write it
    load: Floats  # the rate of those that read it
    paces: Floats  # by tally: how fast it grows now
    tallies: Floats  # summed over runs
    start: float = 0.0
    step: float = 0.0
    work: float = 0.0
    stops: int = 0
    steps: int = 0
    stiff_work: float = 0.0  # allowed beyond the rest, once the steps are implicit
    firings: float = 0.0  # of this run
    foreseen: float = 0.0  # the work of this run so far, by the best method


@kernel
def advance(run: Run, field: MeanField) -> int:
    if run.stale == NEW_RUN:
        field.start, field.step, field.stops = run.time, field.end - run.time, 0
        field.work = field.stiff_work = field.firings = field.foreseen = 0.0
        field.steps = 0
    field.stops += run.stale != 0
    field.work += _WORK_A_STOP
    run.stale = 0
    _find_slopes(run, field)
    while True:
        _find_paces(run, field)
        remaining = min(field.end - run.time, (field.most_firings - field.firings) / field.paces[FIRINGS])
        if not (remaining > 0 and _may_go_on(field, remaining)):
            return _finish(run, field, max(remaining, 0.0))
        if run.time == run.stop:
            return REACHED
        longest = min(remaining, run.stop - run.time)
        step = _move_implicitly(run, field, longest) if field.stiff_work else _move(run, field, longest)
        run.time = run.stop if step >= run.stop - run.time else run.time + step
        _find_slopes(run, field)
        _tally(field, step)
        _judge_stiffness(field, remaining)
        if len(run.network.watched_slot) and watched_changed(run.network, run.x):
            return WATCHED


@inline
def _least_pace(field: MeanField) -> float:
    windows = field.paces[WINDOWS]
    return field.paces[SINGLES] + (windows * field.window_cost if windows else 0.0)


@inline
def _may_go_on(field: MeanField, remaining: float) -> bool:
    allowed = (
        _FREE_WORK + field.stiff_work + _SHARE_OF_WORK * (field.foreseen + remaining * _least_pace(field))
    )
    return field.can_move != 0 and field.work < min(allowed, _MOST_WORK)


@inline
def _tally(field: MeanField, span: float) -> None:
    for tally in range(STOPS):
        field.tallies[tally] += span * field.paces[tally]
    field.firings += span * field.paces[FIRINGS]
    field.foreseen += span * _least_pace(field)


@inline
def _finish(run: Run, field: MeanField, remaining: float) -> int:
    _tally(field, remaining)
    elapsed = run.time - field.start
    field.tallies[STOPS] += 1 + ((field.stops - 1) * (1 + remaining / elapsed) if elapsed > 0 else 0.0)
    run.firings = 1  # more than the job allows, which ends the run
    return PAUSED


@inline
def _move(run: Run, field: MeanField, longest: float) -> float:
    """One step of Heun's method, which is returned. It is 0 if the error was too large."""
    x, counts, slopes, end = run.x, field.earlier_counts, field.earlier_slopes, run.network.count_end
    step, error = min(field.step, longest), 1e-9
    for slot in range(_FIRST_COUNT, end):
        counts[slot], slopes[slot] = x[slot], field.slopes[slot]
        step = min(step, (x[slot] + 4) / abs(2 * slopes[slot]))
    for slot in range(_FIRST_COUNT, end):
        x[slot] = max(x[slot] + step * slopes[slot], 0.0)
    _find_slopes(run, field)
    for slot in range(_FIRST_COUNT, end):
        change = step * (field.slopes[slot] - slopes[slot]) / 2
        error = max(error, abs(change) / (_TOLERANCE * (counts[slot] + _NEGLIGIBLE_COUNT)))
    field.step = (
        step * min(max(0.8 / math.sqrt(error), 0.1), 4.0) if step < longest or error > 1 else field.step
    )
    step = step if error <= 1 else 0.0
    for slot in range(_FIRST_COUNT, end):
        change = step * (field.slopes[slot] + slopes[slot]) / 2 if step else 0.0
        x[slot] = min(max(counts[slot] + change, 0.0), LARGEST_COUNT / 2)
    return step


@inline
def _judge_stiffness(field: MeanField, remaining: float) -> None:
    """Each explicit step that would be needed hints at a firing, and so earns that much work."""
    field.steps += 1
    is_crawling = field.steps >= _FIRST_STEPS and remaining > _MOST_EXPLICIT_STEPS * field.step
    if is_crawling and not field.stiff_work and len(field.stiffness.matrix):
        field.stiff_work = min(remaining / field.step, _MOST_STIFF_WORK)


@routine
def _move_implicitly(run: Run, field: MeanField, longest: float) -> float:
    """As `_move`. The step is such that no count that is read changes much."""
    x, changes, end = run.x, field.slopes, run.network.count_end
    step, error = min(field.step, longest), 1e-9
    write_matrix(field.stiffness, run.network, x, field.rates, step)
    field.work += (solve(field.stiffness.matrix, end, changes) * end >> 5) + (len(field.rates) >> 1)
    for slot in range(_FIRST_COUNT, end):
        if field.readers[slot] or not abs(changes[slot]) < math.inf:
            share = step * abs(changes[slot]) / (_LARGEST_CHANGE * (x[slot] + 2))
            error = max(error, share) if share < math.inf else math.inf
    if step < longest or error > 1:
        field.step = step * min(max(0.85 / error, 0.1), 2.0)
    if error > 1:
        return 0.0
    for slot in range(_FIRST_COUNT, end):
        x[slot] = min(max(x[slot] + step * changes[slot], 0.0), LARGEST_COUNT / 2)
    return step


@routine
def _find_slopes(run: Run, field: MeanField) -> None:
    network, total = run.network, 0.0
    for slot in range(network.dynamic_end):
        field.slopes[slot] = field.traffic[slot] = 0.0
    for channel in range(network.channels):
        rate = propensity(network, run.x, channel)
        field.rates[channel] = rate = min(rate, 1e100) if rate > 0 else 0.0
        total += rate
        for at in range(network.change_start[channel], network.change_start[channel + 1]):
            field.slopes[network.change_slot[at]] += rate * network.change_amount[at]
            field.traffic[network.change_slot[at]] += rate
    field.total = total
    field.work += 2 + ((network.channels + len(network.change_slot) + network.dynamic_end) >> 2)


@routine
def _find_paces(run: Run, field: MeanField) -> None:
    """A window costs least when its doubts, which grow as the square of its span, cost as much as it does."""
    for slot in range(run.network.dynamic_end):
        field.load[slot] = 0.0
    for at in range(len(field.stiffness.read_slots)):
        field.load[field.stiffness.read_slots[at]] += field.rates[field.stiffness.read_channels[at]]
    updates = churn = doubts = interruptions = 0.0
    for slot in range(_FIRST_COUNT, run.network.dynamic_end):
        traffic, count = field.traffic[slot], run.x[slot] if slot < run.network.count_end else 0.0
        updates += traffic * field.readers[slot]
        churn += traffic / (1 + count) if field.readers[slot] else 0.0
        influence = field.load[slot] / max(count, _NEGLIGIBLE_COUNT)
        if count < _FEW_MOLECULES and traffic * field.window_cost < 4 * field.doubt_cost * influence:
            interruptions += traffic  # the slot is held, and each change of it ends a window
        else:
            doubts += traffic * influence
    windows = interruptions + 2 * np.sqrt(doubts * field.doubt_cost / field.window_cost)
    leaps = windows * field.window_cost < field.total
    field.paces[FIRINGS], field.paces[UPDATES], field.paces[CHURN] = field.total, updates, churn
    field.paces[SINGLES], field.paces[WINDOWS] = (0.0, windows) if leaps else (field.total, 0.0)
