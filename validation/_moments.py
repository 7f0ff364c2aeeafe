"""Means and covariances of affine networks, whose moment equations close.

With propensities a = Wx + w and stoichiometry S: m' = Sa(m) and C' = SWC + (SWC)ᵀ + S diag(a(m)) Sᵀ.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import expm
from scipy.sparse.linalg import expm_multiply

from sbml_ssa._form.evaluate import evaluate
from sbml_ssa._form.expr import Expr, fold, number, rebuild
from sbml_ssa._form.states import Chain, Floats
from sbml_ssa.validation._limits import NoReferenceError, Work

_MOST_SPECIES = 400
_LARGEST_DENSE = 600
_LARGEST_NORM = 1e8  # of the system times the duration; the exponential loses about that many roundings
_WORK = 2e10


@dataclass(frozen=True)
class Moments:
    means: Floats  # (times, variables)
    covariances: Floats  # (times, variables, variables)
    relative_error: float


def affine_form(chain: Chain, expression: Expr) -> Floats | None:
    """The coefficients of `chain.names`, then the constant; None if the expression is not of that form."""
    size = len(chain.names)

    def unit(index: int, value: float) -> Floats:
        form = np.zeros(size + 1)
        form[index] = value
        return form

    def combine(each: Expr, args: list[Floats | None]) -> Floats | None:
        forms = [form for form in args if form is not None]
        if each.op in ("time", "draw") or len(forms) < len(args):
            return None
        if each.op == "symbol" and each.value in chain.columns:
            return unit(chain.columns[each.value], 1.0)
        if not any(form[:-1].any() for form in forms):
            return unit(size, evaluate(rebuild(each, [number(form[-1]) for form in forms]), chain.initial))
        return _combined(each.op, forms)

    with np.errstate(all="ignore"):
        form = fold(chain.model._inline(expression), combine)
    return form if form is not None and np.isfinite(form).all() else None


def _combined(op: str, forms: list[Floats]) -> Floats | None:
    first, last = forms[0], forms[-1]
    first_varies, last_varies = first[:-1].any(), last[:-1].any()
    if op in ("add", "sub", "neg"):
        return first + last if op == "add" else first - last if op == "sub" else -first
    if op == "mul" and not (first_varies and last_varies):
        return first * last[-1] if first_varies else last * first[-1]
    if op == "div" and not last_varies:
        return first / last[-1]
    if op == "pow" and not last_varies and last[-1] == 1:
        return first
    if op in ("max", "min"):  # counts are never negative, so the coefficients can settle the order
        for larger, smaller in ((first, last), (last, first)):
            if (larger >= smaller).all():
                return larger if op == "max" else smaller
    return None


def solve_moments(chain: Chain, times: Floats) -> Moments:
    size = len(chain.names)
    system = _system(*_network(chain))
    norm = float(abs(system[:, :-1]).sum(axis=0).max(initial=0))
    if norm * times[-1] > _LARGEST_NORM:
        raise NoReferenceError("its rates are too far apart")
    # The constant gets the size of what it feeds, so that it does not set the norm.
    constant = max(float(abs(system[:, [-1]]).sum()) * times[-1] / max(norm * times[-1], 1), 1.0)
    system = system @ sparse.diags_array(np.append(np.ones(size + size**2), 1 / constant))
    start = np.concatenate([chain.start, np.zeros(size**2), [constant]])
    path = _path(system, start, times, norm)
    error = 1e-14 * (norm * times[-1] + len(times))
    return Moments(path[:, :size], path[:, size:-1].reshape(len(times), size, size), error)


def _path(system: sparse.csr_array, state: Floats, times: Floats, norm: float) -> Floats:
    steps = np.diff(times, prepend=0.0)
    if len(state) <= _LARGEST_DENSE:
        exponentials = {step: expm(system.toarray() * step) for step in set(steps)}
        return np.array([state := exponentials[step] @ state for step in steps])
    Work(_WORK).spend(10 * (norm * times[-1] + 5 * len(times)) * (system.nnz + 20_000))
    return np.array([state := expm_multiply(system * step, state) for step in steps])


def _network(chain: Chain) -> tuple[sparse.csr_array, sparse.csr_array]:
    """The stoichiometry (variables, channels) and the affine form of each law."""
    model, size = chain.model, len(chain.names)
    if model._events or model._rate_rules or any(each.assignments for each in model._channels):
        raise NoReferenceError("it has events, rate rules or firings that assign")
    if size > _MOST_SPECIES:
        raise NoReferenceError(f"it has more than {_MOST_SPECIES} species")
    changes, laws = np.zeros((size, len(chain.laws))), np.zeros((len(chain.laws), size + 1))
    for index, channel in enumerate(model._channels):
        form = affine_form(chain, channel.law)
        if form is None:
            raise NoReferenceError(f"the law of '{channel.reaction}' is not linear in the counts alone")
        for name, change in channel.changes:
            column = chain.columns[name]
            changes[column, index] = change
            if change < 0 and form.any() and (change < -1 or np.delete(form, column).any()):
                raise NoReferenceError(f"'{channel.reaction}' stops abruptly when '{name}' runs out")
        laws[index] = form
    return sparse.csr_array(changes), sparse.csr_array(laws)


def _system(changes: sparse.csr_array, laws: sparse.csr_array) -> sparse.csr_array:
    """The matrix of the equations for the means, the flattened covariances and a constant 1."""
    channels = changes.shape[1]
    if not channels:
        return sparse.csr_array((1, 1))
    drift = changes @ laws
    noise = sparse.hstack([sparse.kron(changes[:, [j]], changes[:, [j]]) for j in range(channels)]).tocsr()
    noise = noise @ laws
    blocks = [
        [drift[:, :-1], None, drift[:, [-1]]],
        [noise[:, :-1], sparse.kronsum(drift[:, :-1], drift[:, :-1]), noise[:, [-1]]],
        [None, None, sparse.csr_array((1, 1))],
    ]
    return sparse.block_array(blocks, format="csr")
