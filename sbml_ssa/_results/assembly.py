"""Makes a Result of a harvest."""

import dataclasses
from typing import Any

import numpy as np

from sbml_ssa._driver.flows import RELATIVE_TOLERANCE
from sbml_ssa._ensemble.harvest import Harvest
from sbml_ssa._ensemble.local import outputs_of
from sbml_ssa._ensemble.request import Carry, Request
from sbml_ssa._ensemble.worker import entry_size
from sbml_ssa._errors import listing
from sbml_ssa._results.design import NO_SCAN, Design
from sbml_ssa._results.result import Result


def result_of(request: Request, harvest: Harvest, source: Any = None, design: Design = NO_SCAN) -> Result:
    """The harvest is of all the request's runs. `source` matters if it is a Result that they continue."""
    earlier = source if isinstance(source, Result) else None
    if earlier and earlier.scanned:
        design = earlier._design
    follows_approximate = earlier is not None and not earlier.exact
    moments, varying, traces = harvest.moments, request.varying_slots(), None
    if harvest.traces:
        traces = np.concatenate(harvest.traces, axis=1)
        traces = traces[:, np.argsort(traces[0], kind="stable")] if request.runs > 1 else traces
    carry = None
    if moments is None:
        pending = np.concatenate([np.zeros((0, 1 + entry_size(request.program))), *harvest.pending])
        pending = pending[np.argsort(pending[:, 0], kind="stable")]
        triggers = harvest.triggers[:, : len(request.model._events)]
        carry = Carry(request.leg + 1, harvest.variables, varying, harvest.finals, triggers, pending)
    return Result(
        times=request.times,
        runs=request.runs_a_row,
        method=request.method.name,
        exact=request.method.exact and not follows_approximate,
        seed=request.seed,
        notes=notes_of(request, follows_approximate),
        statistics=dict(harvest.statistics),
        _layout=outputs_of(request, varying).layout,
        _ledger=harvest.ledger,
        _paths=harvest.paths,
        _moments=None if moments is None else moments.centred(),
        _traces=traces,
        _design=design,
        _settings=_settings(request),
        _model=request.model,
        _carry=carry,
    )


def _settings(request: Request) -> dict[str, Any]:
    """What it takes, beside the model, the seed, the times and what was scanned, to repeat the call."""
    is_fixed = (request.table == request.table[0]).all(axis=0)
    settings = {
        "start": request.start,
        "values": {
            n: v
            for n, v, fixed in zip(request.given, request.table[0].tolist(), is_fixed, strict=True)
            if fixed
        }
        or None,
        "method_options": repr(request.method) if dataclasses.fields(request.method) else None,
        "until": request.until_text,
        "max_firings": request.max_firings,
        "continuations": request.leg or None,
    }
    return {name: value for name, value in settings.items() if value is not None}


def notes_of(request: Request, follows_approximate: bool = False) -> tuple[str, ...]:
    rules = request.program.rate_rules
    notes: list[str] = [*request.model.notes]
    if integrated := [
        name for name, is_linear in zip(rules.names, rules.is_linear, strict=True) if not is_linear
    ]:
        notes.append(
            f"The rate rules of {listing(integrated)} were integrated between jumps, "
            f"to a relative tolerance of {RELATIVE_TOLERANCE:g} a step."
        )
    if not request.method.exact:
        notes.append(f"The method {request.method.name} is approximate.")
    elif follows_approximate:
        notes.append("These runs went on from the states of an approximate method.")
    return tuple(notes)
