"""Writes a model's events to the tape."""

from collections.abc import Callable, Sequence

import numpy as np

from sbml_ssa._compile import script
from sbml_ssa._compile.script import Events
from sbml_ssa._compile.tape import TapeWriter, starts
from sbml_ssa._form.expr import ONE, Expr, contains, symbol
from sbml_ssa._form.model import Event


def write_events(
    events: Sequence[Event],
    triggers: int,
    ending: Event | None,
    resolve: Callable[[Expr], Expr],
    tape: TapeWriter,
) -> Events:
    """The segment numbered `triggers` must be the tape's last."""
    targets, target_flags = [], []
    for event in events:
        factors = dict(event.factors)
        values = [resolve(value) for _, value in event.assignments]
        for formula in (event.delay, event.priority):
            tape.segment([] if formula is None else [resolve(formula)])
        tape.segment(values)
        tape.segment(resolve(factors.get(name, ONE)) for name, _ in event.assignments)
        for (name, _), value in zip(event.assignments, values, strict=True):
            targets.append(tape.slots.of(name))
            target_flags.append(
                script.IS_COUNT * tape.slots.is_count(symbol(name))
                + script.IS_DRAWN * contains(value, "draw")
            )
    flags = [
        script.INITIALLY_TRUE * event.initially_true
        + script.PERSISTENT * event.persistent
        + script.VALUES_FROM_TRIGGER_TIME * event.values_from_trigger_time
        + script.ENDS_RUN * (event is ending)
        for event in events
    ]
    sizes = [len(event.assignments) for event in events]
    return Events(
        triggers=triggers,
        first_segment=triggers + 1,
        flags=np.array(flags),
        target_start=starts(sizes),
        target_slot=np.array(targets),
        target_flags=np.array(target_flags),
        most_targets=max(sizes, default=0),
    )
