"""Carries out a Request: settles the method, and runs it here or on a cluster."""

import dataclasses
from typing import Any

from sbml_ssa._ensemble.harvest import Harvest
from sbml_ssa._ensemble.local import collect
from sbml_ssa._ensemble.progress import Progress
from sbml_ssa._ensemble.request import Request
from sbml_ssa._ensemble.team import available_cores
from sbml_ssa._methods.auto import Auto
from sbml_ssa._numbers import whole_number


def with_method_chosen(request: Request) -> Request:
    if not isinstance(request.method, Auto):
        return request
    from sbml_ssa._choice.costs import choose

    return dataclasses.replace(request, method=choose(request))


def execute(
    request: Request, threads: int | None, client: Any, progress: bool | None
) -> tuple[Request, Harvest]:
    """The request comes back with the method that ran."""
    threads = None if threads is None else whole_number("threads", threads, 1)
    request = with_method_chosen(request)
    with Progress(request.runs, progress) as report:
        if client is None:
            return request, collect(request, range(request.runs), threads or available_cores(), report)
        from sbml_ssa._ensemble.cluster import collect_on

        return request, collect_on(client, request, threads or 1, report)
