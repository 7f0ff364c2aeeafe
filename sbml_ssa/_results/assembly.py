"""Makes a Result of a harvest."""

import numpy as np

from sbml_ssa._driver.flows import RELATIVE_TOLERANCE
from sbml_ssa._ensemble.harvest import Harvest
from sbml_ssa._ensemble.local import outputs_of
from sbml_ssa._ensemble.request import Carry, Request
from sbml_ssa._ensemble.worker import entry_size
from sbml_ssa._errors import listing
from sbml_ssa._results.result import Result


def result_of(request: Request, harvest: Harvest) -> Result:
    """The harvest is of all the request's runs."""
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
        runs=request.runs,
        method=request.method.name,
        exact=request.method.exact,
        seed=request.seed,
        notes=(*request.model.notes, *_notes(request)),
        statistics=dict(harvest.statistics),
        _layout=outputs_of(request, varying).layout,
        _ledger=harvest.ledger,
        _paths=harvest.paths,
        _moments=None if moments is None else (moments.mean[:, 0], moments.squares[:, 0]),
        _traces=traces,
        _model=request.model,
        _carry=carry,
    )


def _notes(request: Request) -> list[str]:
    rules, notes = request.program.rate_rules, []
    if integrated := [
        name for name, is_linear in zip(rules.names, rules.is_linear, strict=True) if not is_linear
    ]:
        notes.append(
            f"The rate rules of {listing(integrated)} were integrated between jumps, "
            f"to a relative tolerance of {RELATIVE_TOLERANCE:g} a step."
        )
    if not request.method.exact:
        notes.append(f"The method {request.method.name} is approximate.")
    return notes
