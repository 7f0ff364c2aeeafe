"""Turns what the driver found wrong into an error that names the element and a remedy."""

import math
from collections.abc import Iterator

import numpy as np

from sbml_ssa._compile.program import Program
from sbml_ssa._driver import course as codes
from sbml_ssa._driver.course import Course
from sbml_ssa._driver.events import LONGEST_CASCADE
from sbml_ssa._driver.limits import MOST_FLOW_STEPS, MOST_STALLS
from sbml_ssa._errors import Error, ModelError, SimulationError, listing
from sbml_ssa._form.evaluate import evaluate
from sbml_ssa._form.expr import symbols
from sbml_ssa._form.initial import bad_start
from sbml_ssa._form.model import ChannelArray


def error_of(program: Program, course: Course) -> Error:
    fault, culprit, value = course.fault, course.culprit, course.bad_value
    when = f"at time {course.run.time:.10g} in run {course.desk.job.first_run + course.index}"
    if fault == codes.BAD_START:
        name = program.slots.name(culprit)
        if culprit < program.slots.count_end:
            return bad_start(name, value)
        return ModelError(f"The random start of '{name}' is NaN. Give its distribution valid parameters.")
    if fault == codes.BAD_RATE:
        return SimulationError(_bad_rate(program, course, when))
    if fault in (codes.BAD_DELAY, codes.BAD_PRIORITY, codes.BAD_EVENT_VALUE, codes.CASCADE):
        return SimulationError(_bad_event(program, fault, culprit, value, when))
    if fault == codes.BAD_CHANNEL_VALUE:
        text = (
            f"Channel '{_channel_name(program, culprit)}' assigned NaN {when}, or gave a count that "
            "reactions change a value that is not a whole number from 0 to 2^53. "
            "Check its formulas and the parameters of its draws."
        )
    elif fault == codes.BAD_SLOPE:
        text = (
            f"The rate rule of '{program.rate_rules.names[culprit]}' is not finite {when}. "
            "Check it for a division by zero, a missing value or unbounded growth."
        )
    elif fault == codes.OVERFLOW:
        text = (
            f"'{program.slots.name(culprit)}' reached {value:.6g} {when}, and counts are exact only to 2^53. "
            "Use a smaller scale or an earlier end."
        )
    elif fault == codes.EXPLOSION:
        text = (
            f"'{program.slots.name(culprit)}' explodes: it is {value:.6g} {when} and, growing as it does, "
            "would pass 2^53 before the end. Use an earlier end or `until`; to run on, set `max_firings`."
        )
    elif fault == codes.STIFF:
        text = (
            f"The rate rules of {listing(map(repr, program.rate_rules.names))} are stiff: {when} they "
            f"need steps of {value:.2g}, and so more than {MOST_FLOW_STEPS:,} to reach the end. "
            "Use an earlier end, or turn the fastest into assignment rules."
        )
    elif fault == codes.COARSE:
        text = (
            f"Time is too coarse {when}: firings come every {value:.2g}, and floats there are "
            f"{math.ulp(course.run.time):.2g} apart. Count time from nearer to the fast phase, or slow it."
        )
    elif fault == codes.ROUGH:
        text = (
            f"The rate rule of '{program.rate_rules.names[culprit]}' cannot be integrated {when}, even in "
            f"steps of {value:.2g}. Check it for a division by zero or unbounded growth, or start nearer to "
            "time 0."
        )
    elif fault == codes.FROZEN:
        text = (
            f"Time stands still {when}: the rates are so high that waiting times vanish beside it. "
            f"The fastest reaction is '{max(_rates(program, course), key=lambda each: each[1])[0]}'. "
            "Slow it, or use a smaller scale."
        )
    else:
        suspects = [*(event.id for event in program.events), *program.rate_rules.names]
        suspects = suspects or [program.channels[row].reaction for row in program.script.windows.sure_channel]
        text = (
            f"The run made {MOST_STALLS:,} stops without getting on {when}. A trigger or a condition in a "
            "rate rule chatters, or a formula of time cannot be bounded or integrated there. "
            f"Check {listing(map(repr, suspects))}."
        )
    return SimulationError(text)


def _bad_event(program: Program, fault: int, culprit: int, value: float, when: str) -> str:
    if fault == codes.BAD_EVENT_VALUE:
        events = program.script.events
        event = program.events[int(np.searchsorted(events.target_start, culprit, "right")) - 1]
        slot = int(events.target_slot[culprit])
        is_count = slot < program.slots.count_end
        remedy = "A count must be from 0 to 2^53" if is_count else "Give its distribution valid parameters"
        return f"Event '{event.id}' sets '{program.slots.name(slot)}' to {value:g} {when}. {remedy}."
    name = program.events[culprit].id
    if fault == codes.CASCADE:
        return (
            f"Events set each other off more than {LONGEST_CASCADE:,} times {when}, '{name}' among them. "
            "Break the circle, or give one of them a delay."
        )
    if fault == codes.BAD_DELAY:
        return f"The delay of event '{name}' is {value:g} {when}. Make it 0 or more."
    return f"The priority of event '{name}' is NaN {when}. Make it a number."


def _channel_name(program: Program, row: int) -> str:
    if row < len(program.channels):
        return program.channels[row].reaction
    row -= len(program.channels)
    for array in program.arrays:
        if row < array.size:
            break
        row -= array.size
    return f"{array.template.reaction}[{row}]"


def _rates(program: Program, course: Course) -> Iterator[tuple[str, float, dict[str, float]]]:
    """Each reaction's propensity by the plain evaluator, with what it reads; of an array, its worst copy."""
    x, slots = course.run.x, program.slots
    for array in (*(ChannelArray(channel, 0, {}) for channel in program.true_channels), *program.arrays):
        channel, bound = array.template, array.bindings
        consumed = {name: -change for name, change in channel.changes if change < 0}
        read = {
            name: x[
                slots.of(bound[name][0]) + bound[name][1].astype(np.int64)
                if name in bound
                else slots.of(name)
            ]
            for name in (*symbols(channel.law), *consumed)
        }
        rates = evaluate(channel.law, read, course.run.time)
        for name, amount in consumed.items():
            rates = np.where(read[name] >= amount, rates, 0.0)
        rates = np.ravel(rates)
        copy = int(np.argmax(np.where(rates >= 0, rates, np.inf)))
        state = {n: float(v[copy] if n in bound else v) for n, v in read.items() if isinstance(n, str)}
        yield channel.reaction + (f"[{copy}]" if array.size else ""), float(rates[copy]), state


def _bad_rate(program: Program, course: Course, when: str) -> str:
    rates = list(_rates(program, course))
    name, rate, state = max(rates, key=lambda each: each[1] if each[1] >= 0 else math.inf)
    values = listing((f"{each} = {value:.10g}" for each, value in state.items()), 12)
    found = f"The propensity of reaction '{name}' is {rate:g} {when}" + (
        f", where {values}. " if state else ". "
    )
    if rate < 0:
        return found + 'Mend the law, or load the model with negative="zero" or negative="reverse".'
    if math.isfinite(rate):
        return (
            _nearly_bad_rate(program, course, when)
            or found + "The sum of all is too large. Use smaller rates."
        )
    return found + "Mend the law so that it is finite there, or give the missing values."


def _nearly_bad_rate(program: Program, course: Course, when: str) -> str:
    """A law can be fine as written while a constant factor of it is not, as in 0 * (1 / 0)."""
    x = course.run.x
    for law in program.laws:
        if law.coefficient is not None:
            coefficients = np.broadcast_to(x[law.formula.slots[0]], law.formula.rows.shape)
            for row in law.formula.rows[~np.isfinite(coefficients)]:
                return (
                    f"The rate constant of '{_channel_name(program, int(row))}' is not finite {when}. "
                    "Check it for a division by zero or a missing value."
                )
    return ""
