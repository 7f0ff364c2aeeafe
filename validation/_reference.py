"""What each output of a model should be, from whichever exact references apply to it."""

import weakref
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sbml_ssa._errors import ModelError, UnknownIdError, suggestion
from sbml_ssa._form.arrays import expanded
from sbml_ssa._form.expr import ONE, Expr, symbol
from sbml_ssa._form.model import Model
from sbml_ssa._form.states import Chain, Floats
from sbml_ssa.validation._limits import NoReferenceError
from sbml_ssa.validation._master import FULL_WORK, solve_master
from sbml_ssa.validation._moments import affine_form, solve_moments

# A weighted sum of the selected counts, which shows their covariances and conservation laws.
JOINT = "(joint)"
SPARE_WORK = 1.5e9  # for the master equation where moments are known without it

_SAME_VALUE = 1e-11  # compiled and plain arithmetic may differ by this, relatively


@dataclass(frozen=True)
class Marginal:
    """The distribution of one output at one time."""

    values: Floats  # ascending
    probabilities: Floats
    resolution: float  # values nearer than this are the same
    error: float

    @property
    def mean(self) -> float:
        return float(self.values[0] + self.probabilities @ (self.values - self.values[0]))

    @property
    def sd(self) -> float:
        return float(np.sqrt(self.probabilities @ (self.values - self.mean) ** 2))

    @property
    def kurtosis(self) -> float:
        return float(self.probabilities @ ((self.values - self.mean) / self.sd) ** 4) if self.sd else np.nan


@dataclass(frozen=True)
class Expected:
    """One output at each time. The slacks are how far `mean` and `sd` may themselves be off."""

    mean: Floats
    sd: Floats | None
    mean_slack: Floats
    sd_slack: Floats
    marginals: Sequence[Marginal] = ()


@dataclass(frozen=True)
class Reference:
    name: str
    outputs: Mapping[str, Expected]
    joint: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # each count's origin and weight
    error: float | None = None  # of the master equation


def joint_sum(joint: Mapping[str, tuple[float, float]], values: Callable[[str], Any]) -> Any:
    return sum((values(name) - origin) * weight for name, (origin, weight) in joint.items())


_known: weakref.WeakKeyDictionary[Model, dict[Any, Reference | str]] = weakref.WeakKeyDictionary()


def exact_reference(
    model: Model,
    times: Floats,
    select: Sequence[str],
    values: Mapping[str, float] | None = None,
    work: float = FULL_WORK,
) -> Reference:
    """Computed once for each model and arguments. Raises NoReferenceError if no reference applies."""
    times = np.asarray(times, dtype=float)
    known = _known.setdefault(model, {})
    key = (times.tobytes(), tuple(select), tuple((values or {}).items()), work)
    if key not in known:
        try:
            known[key] = _compute(Chain(expanded(model), values), times, select, work)
        except ModelError as error:
            known[key] = str(error)
    found = known[key]
    if isinstance(found, str):
        raise NoReferenceError(found)
    return found


def _compute(chain: Chain, times: Floats, select: Sequence[str], work: float) -> Reference:
    expressions = {name: _expression(chain.model, name) for name in select}
    counts = [name for name in select if name in chain.model._counted]
    joint = {name: (chain.initial[name], _weight(index)) for index, name in enumerate(counts) if counts[1:]}
    if joint:
        expressions[JOINT] = joint_sum(joint, symbol)
    try:
        moments = _from_moments(chain, times, expressions)
    except NoReferenceError as error:
        moments, objection = {}, error
    try:
        marginals = _marginals(chain, times, expressions, min(work, SPARE_WORK) if moments else work)
    except NoReferenceError as error:
        if moments:
            return Reference("moment equations", moments, joint)
        raise NoReferenceError(
            f"The moment equations do not apply, as {objection}; nor does the master equation, as {error}."
        ) from None
    outputs = {name: _from_marginals(each, moments.get(name)) for name, each in marginals.items()}
    return Reference("master equation", outputs, joint, next(iter(marginals.values()))[-1].error)


def _weight(index: int) -> float:
    """Between 1 and 2 in size, and in no simple ratio, so that different states give different sums."""
    return float((-1) ** index * (1 + np.exp(1 + np.sqrt(index + 1)) % 1))


def _expression(model: Model, name: str) -> Expr:
    if name[:1] == "[" and name[1:-1] in model.species:
        return symbol(name[1:-1]) / model._molecules_per_concentration.get(name[1:-1], ONE)
    if name not in model._initial and name not in model._rules:
        raise UnknownIdError(f"There is no '{name}' to select. {suggestion(name, model._initial)}")
    return symbol(name)


def _from_moments(chain: Chain, times: Floats, expressions: dict[str, Expr]) -> dict[str, Expected]:
    moments = solve_moments(chain, times)
    deviations = np.sqrt(np.abs(np.einsum("tii->ti", moments.covariances)))
    outputs = {}
    for name, expression in expressions.items():
        form = affine_form(chain, expression)
        if form is None:
            raise NoReferenceError(f"'{name}' is not linear in the counts alone")
        weights, constant = form[:-1], form[-1]
        size = np.abs(moments.means).max(axis=0) @ np.abs(weights) + abs(constant)
        outputs[name] = Expected(
            moments.means @ weights + constant,
            np.sqrt(np.maximum(moments.covariances @ weights @ weights, 0)),
            np.full(len(times), size * moments.relative_error),
            deviations @ np.abs(weights) * np.sqrt(moments.relative_error),
        )
    return outputs


def _marginals(
    chain: Chain, times: Floats, expressions: dict[str, Expr], work: float
) -> dict[str, list[Marginal]]:
    found: dict[str, list[Marginal]] = {name: [] for name in expressions}
    for time, distribution in zip(times, solve_master(chain, times, work), strict=True):
        possible = distribution.probabilities > 0
        for name, expression in expressions.items():
            values = chain.evaluate(expression, distribution.states[possible], time)
            if not np.isfinite(values).all():
                raise NoReferenceError(f"'{name}' can be infinite or not a number")
            found[name].append(_marginal(values, distribution.probabilities[possible], distribution.error))
    return found


def _marginal(values: Floats, probabilities: Floats, error: float) -> Marginal:
    order = np.argsort(values)
    values = values[order]
    size = float(np.abs(values).max())
    resolution = _SAME_VALUE * size
    if size <= 2.0**53 and (values == np.rint(values)).all():
        resolution = min(resolution, 0.25)
    starts = np.flatnonzero(np.diff(values, prepend=-np.inf) > resolution / 4)
    merged = np.add.reduceat(probabilities[order], starts)
    return Marginal(values[starts], merged / merged.sum(), resolution, error)


def _from_marginals(marginals: list[Marginal], moments: Expected | None) -> Expected:
    mean, sd, slack = np.array([(each.mean, each.sd, each.resolution) for each in marginals]).T
    # The moment equations have no truncation error, but their rounding grows with the counts.
    if moments and moments.mean_slack.max() < 1e-6 * sd.max():
        return Expected(moments.mean, moments.sd, moments.mean_slack, moments.sd_slack, marginals)
    return Expected(mean, sd, slack, slack, marginals)
