"""The main entry point."""

from collections.abc import Mapping, Sequence
from typing import Any

from sbml_ssa._arguments import request_of, table_of
from sbml_ssa._execution import execute
from sbml_ssa._methods.base import Method
from sbml_ssa._results.assembly import result_of
from sbml_ssa._results.result import Result


def simulate(
    model: Any,
    end: float | None = None,
    points: int | None = None,
    *,
    times: Sequence[float] | Any = None,
    start: float | None = None,
    runs: int | None = None,
    method: str | Method = "auto",
    seed: int | None = None,
    threads: int | None = None,
    select: str | Sequence[str] | None = None,
    values: Mapping[str, float] | None = None,
    keep: str = "paths",
    until: str | None = None,
    max_firings: int | None = None,
    client: Any = None,
    progress: bool | None = None,
) -> Result:
    """Simulate runs of a model.

    model: a Model, anything that `load` accepts, or a Result to go on from.
    end, points: outputs at `points` (default 51) even times from `start` (default 0) to `end`.
    times: the output times, instead of `end` and `points`.
    runs: how many; 1 by default. Run i depends on the seed and i alone.
    method: a name from `sbml-ssa methods`, or an object with the method's options.
    seed: a whole number. Without one it is drawn, and stored in the result.
    threads: by default, every available core.
    select: by default, all species. "X" is an amount, "[X]" a concentration, a reaction's id its rate,
        "firings(R)" how often R has fired, and any other id its value.
    values: parameters and initial amounts to set. Initial assignments follow them.
    keep: "paths"; "moments", for means and variances alone; or "firings", for `Result.trace` as well.
    until: a condition, such as "X >= 100", at which a run stops and holds its state. See `Result.stop_times`.
    max_firings: a budget for each run. See `Result.exhausted`.
    client: a dask.distributed.Client to spread the runs over.
    progress: whether long work shows a bar. By default it does on a terminal and in a notebook.
    """
    request = request_of(
        model,
        *table_of(values),
        end=end,
        points=points,
        times=times,
        start=start,
        runs=runs,
        method=method,
        seed=seed,
        select=select,
        keep=keep,
        until=until,
        max_firings=max_firings,
    )
    return result_of(*execute(request, threads, client, progress), model)
