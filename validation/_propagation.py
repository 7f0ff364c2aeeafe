"""Moves a distribution forward in time under p' = Ap, where A[to, from] is a generator."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.special import gammaln, xlogy

from sbml_ssa._form.states import Floats
from sbml_ssa.validation._limits import NoReferenceError, Work

INTEGRATION_ERROR = 1e-8  # allowed for in total variation where rates vary; an estimate, not a bound

_CALL_WORK = 6000
_SERIES_TERMS = 14
_SERIES_STEP = 1 / 16  # firings of the fastest state


class ConstantRates:
    """Uniformisation, or repeated squaring where that is cheaper. Neither ever subtracts probabilities."""

    def __init__(self, generator: sparse.csr_array, work: Work) -> None:
        self._work, self._size = work, generator.shape[0]
        self._rate = float(-generator.diagonal().min())
        self._step = (sparse.eye_array(self._size) + generator / (self._rate or 1.0)).tocsr()
        self._transitions: dict[float, Floats] = {}

    def __call__(self, probabilities: Floats, start: float, stop: float) -> Floats:
        duration = float(f"{stop - start:.14g}")  # so that the steps of an even grid are one
        firings = self._rate * duration
        if duration not in self._transitions:
            terms = firings + 9 * np.sqrt(firings) + 20
            squarings = int(np.ceil(np.log2(max(firings / _SERIES_STEP, 1))))
            series_work = terms * (self._step.nnz + self._size + _CALL_WORK)
            squaring_work = (squarings * self._size / 15 + 5 * _SERIES_TERMS) * self._size**2
            self._work.spend(min(series_work, squaring_work))
            if series_work < squaring_work:
                return self._series(probabilities, firings, int(terms))
            self._transitions = {duration: self._squared(firings, squarings)}
        return self._transitions[duration] @ probabilities

    def _series(self, term: Floats, firings: float, terms: int) -> Floats:
        counts = np.arange(terms)
        weights = np.exp(xlogy(counts, firings) - firings - gammaln(counts + 1))
        total = np.zeros_like(term)
        for weight in weights / weights.sum():
            if weight > 1e-30:
                total += weight * term
            term = self._step @ term
        return total

    def _squared(self, firings: float, squarings: int) -> Floats:
        matrix = self._series(np.eye(self._size), firings / 2.0**squarings, _SERIES_TERMS)
        for _ in range(squarings):
            matrix[matrix < 1e-150] = 0  # subnormal products are slow
            matrix = matrix @ matrix
            matrix /= matrix.sum(axis=0)  # or rounding would double at each squaring
        return matrix


class VaryingRates:
    """Integrates p' = flows @ (rates(t) × p), stopping at each of `peaks`."""

    def __init__(
        self, flows: sparse.csr_array, rates: Callable[[float], Floats], peaks: Floats, work: Work
    ) -> None:
        self._flows, self._rates, self._peaks, self._work = flows, rates, peaks, work

    def __call__(self, probabilities: Floats, start: float, stop: float) -> Floats:
        from scipy.integrate import DOP853

        last = np.nextafter(stop, start)  # at `stop` itself a law may have switched

        def derivative(time: float, now: Floats) -> Floats:
            self._work.spend(8 * self._flows.nnz + 25 * _CALL_WORK)
            rates = self._rates(min(max(time, start), last))
            return self._flows @ (rates * now[: rates.shape[1]]).ravel()

        for begin, end in pairwise([start, *self._peaks[(self._peaks > start) & (self._peaks < stop)], stop]):
            solver = DOP853(derivative, begin, probabilities, end, rtol=1e-10, atol=1e-14)
            while solver.status == "running":
                solver.step()
            if solver.status == "failed":
                raise NoReferenceError(f"its rates change too abruptly near time {solver.t:g}")
            probabilities = solver.y
        return np.maximum(probabilities, 0)
