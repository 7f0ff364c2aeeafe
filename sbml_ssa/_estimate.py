"""The entry point for stratified estimates."""

from collections.abc import Mapping, Sequence
from typing import Any, overload

import numpy as np

from sbml_ssa._arguments import formula_of, model_of, request_of, table_of
from sbml_ssa._ensemble.progress import Progress
from sbml_ssa._ensemble.team import available_cores
from sbml_ssa._errors import UsageError
from sbml_ssa._form.arrays import find_element
from sbml_ssa._form.expr import Expr, contains
from sbml_ssa._form.initial import settable
from sbml_ssa._form.model import Model
from sbml_ssa._methods.stretches import MOST_STEPS
from sbml_ssa._methods.uniformized import Uniformized
from sbml_ssa._numbers import finite_number, whole_number
from sbml_ssa._results.assembly import notes_of
from sbml_ssa._stratified.conditioned import with_settings
from sbml_ssa._stratified.estimator import Estimate, combined
from sbml_ssa._stratified.sampling import Sampler
from sbml_ssa._stratified.strata import FEWEST_RUNS, strata_of


@overload
def estimate(model: Any, expression: str, end: float, **options: Any) -> Estimate: ...
@overload
def estimate(
    model: Any, expression: list[str] | tuple[str, ...], end: float, **options: Any
) -> list[Estimate]: ...
def estimate(  # type: ignore[misc]
    model: Any,
    expression: str | Sequence[str],
    end: float,
    *,
    start: float = 0.0,
    runs: int = 2**14,
    strata: int = 6,
    rate: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    values: Mapping[str, float] | None = None,
    progress: bool | None = None,
) -> Estimate | list[Estimate]:
    """Estimate the mean of an expression at the time `end`, from uniformised runs in strata.

    model: a Model, or anything that `load` accepts.
    expression: a formula such as "X", "[X]^2" or "X > Y"; the mean of a condition is its probability.
        A list of formulas gives a list of estimates, from the same runs.
    strata: into how many parts of about equal probability the number of steps is divided.
    rate: the uniformisation rate. By default a few extra runs find one. A run whose total propensity passes
        it goes on at a higher one, so no rate biases the estimate.
    start, runs, seed, threads, values, progress: as in `simulate`.
    """
    strata = whole_number("strata", strata, 1)
    if whole_number("runs", runs, FEWEST_RUNS) < FEWEST_RUNS * strata:
        raise UsageError(
            f"{strata:,} strata need at least {FEWEST_RUNS * strata:,} runs, not {runs:,}. "
            "Give more runs or fewer strata."
        )
    threads = available_cores() if threads is None else whole_number("threads", threads, 1)
    method, end, model = Uniformized(rate), finite_number("end", end), model_of(model)
    is_list = isinstance(expression, list | tuple)
    texts: list[Any] = list(expression) if is_list and expression else [expression]
    parsed = [_formula(model, text) for text in texts]
    formulas = dict(zip(texts, parsed, strict=True))
    given, table = table_of(values)
    for name in given:  # here, so that an error suggests the model's own ids alone
        if not (isinstance(name, str) and find_element(model, name)):
            settable(model, name)
    request = request_of(
        with_settings(model),
        given,
        table,
        end=end,
        points=1,
        start=start,
        runs=runs,
        method=method,
        seed=seed,
    )
    span = end - request.start
    if rate is not None and rate * span > MOST_STEPS:
        raise UsageError(f"The rate {rate:g} means more than 2^40 steps a run. Give a lower rate, or none.")
    with Progress(request.runs, progress) as report:
        sampler = Sampler(request, formulas, threads, report)
        rate = sampler.find_rate() if rate is None else rate
        parts = strata_of(rate * span, strata, request.runs)
        means, variances = np.transpose([sampler.sample(rate, each) for each in parts], (1, 2, 0))
    sampler.check_sizes()
    found = {
        text: Estimate(
            expression=text,
            runs=sum(each.runs for each in parts),
            strata=len(parts),
            rate=float(rate),
            breached_runs=sampler.breached_runs,
            seed=request.seed,
            notes=notes_of(request),
            **combined(parts, *moments),
        )
        for text, *moments in zip(formulas, means, variances, strict=True)
    }
    return [found[text] for text in texts] if is_list else found[texts[0]]


def _formula(model: Model, text: Any) -> Expr:
    formula = formula_of(model, text, "expression")
    if contains(formula, "draw"):
        raise UsageError(f"The expression '{text}' draws a random number. Draw it in the model instead.")
    return formula
