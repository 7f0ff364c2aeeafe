"""The draws of SBML's distrib package, with its inclusive bounds."""

import math

import numpy as np

from sbml_ssa._form.expr import DISTRIBUTIONS
from sbml_ssa._native.jit import kernel, routine
from sbml_ssa._native.random import Stream, exponential, uniform
from sbml_ssa._native.samplers import binomial, gamma, log_poisson, normal, poisson
from sbml_ssa._native.struct import Words

_UNIFORM, _NORMAL, _BERNOULLI, _BINOMIAL, _CAUCHY, _CHISQUARE = map(
    list(DISTRIBUTIONS).index, ("uniform", "normal", "bernoulli", "binomial", "cauchy", "chisquare")
)
_EXPONENTIAL, _GAMMA, _LAPLACE, _LOGNORMAL, _POISSON, _RAYLEIGH = map(
    list(DISTRIBUTIONS).index, ("exponential", "gamma", "laplace", "lognormal", "poisson", "rayleigh")
)
_LARGEST_COUNT = 2.0**53
_PLAIN_TRIES = 8


@routine
def _is_valid(kind: int, a: float, b: float) -> bool:
    if not (math.isfinite(a) and math.isfinite(b)):
        return False
    if kind == _UNIFORM:
        return a <= b
    if kind == _BINOMIAL:
        return 0 <= a <= _LARGEST_COUNT and a == np.floor(a) and 0 <= b <= 1
    if kind == _POISSON:
        return 0 <= a <= _LARGEST_COUNT
    if kind in (_EXPONENTIAL, _GAMMA, _RAYLEIGH):
        return a > 0 and b > 0
    return b >= 0


@routine
def _unbounded(stream: Words, kind: int, a: float, b: float) -> float:
    if kind == _UNIFORM:
        return _between(stream, a, b)
    if kind == _NORMAL:
        return a + b * normal(stream)
    if kind == _LOGNORMAL:
        return math.exp(a + b * normal(stream))
    if kind == _BINOMIAL:
        return float(binomial(stream, int(a), b))
    if kind == _POISSON:
        return float(poisson(stream, a))
    if kind == _CAUCHY:
        return a + b * math.tan(math.pi * (uniform(stream) - 0.5))
    if kind == _EXPONENTIAL:
        return exponential(stream) / a
    if kind == _GAMMA:
        return b * gamma(stream, a)
    if kind == _LAPLACE:
        return a + math.copysign(b * exponential(stream), uniform(stream) - 0.5)
    return a * math.sqrt(2.0 * exponential(stream))


@routine
def _between(stream: Words, low: float, high: float) -> float:
    u = uniform(stream)
    return min(max(low * (1.0 - u) + high * u, low), high)


@routine
def _poisson_change(count: float, offset: float, mean: float) -> float:
    """ln p(count + offset) - ln p(count), by way of the law centred on `count`, where nothing cancels."""
    centre = max(count, 1.0)
    change = log_poisson(count + offset, centre) - log_poisson(count, centre)
    ratio = mean / centre
    return change + offset * (math.log(ratio) if ratio > 1e-300 else math.log(mean) - math.log(centre))


@routine
def _log_density(kind: int, a: float, b: float, peak: float, offset: float) -> float:
    """The concave log density at `offset` from `peak`, less that at `peak`. For gamma, that of ln x."""
    if kind == _NORMAL:
        return -offset * (peak + 0.5 * offset)
    if kind == _LAPLACE:
        return -abs(offset)
    if kind == _GAMMA:
        return a * offset - peak * math.expm1(offset)
    if kind == _POISSON:
        return _poisson_change(peak, offset, a)
    return _poisson_change(peak, offset, a * b) + _poisson_change(a - peak, -offset, a * (1.0 - b))


@routine
def _reach(kind: int, a: float, b: float, peak: float, room: float) -> float:
    """About the least distance, towards the signed `room`, past which the density is under 1/e of its top."""
    side, counts = math.copysign(1.0, room), kind in (_POISSON, _BINOMIAL)
    width = 1.0
    while width < abs(room) and _log_density(kind, a, b, peak, side * width) > -1.0:
        width *= 2.0
    width = min(width, abs(room))
    while not counts and width > 0 and _log_density(kind, a, b, peak, side * width / 2) <= -1.0:
        width /= 2.0
    return width


@routine
def _offset(stream: Words, kind: int, a: float, b: float, peak: float, down: float, up: float) -> float:
    """A draw less `peak`, the top of a log-concave density between the offsets `down` <= 0 <= `up`.

    The hat is a staircase that falls by the factor e at each multiple of the reach.
    """
    counts = kind in (_POISSON, _BINOMIAL)
    left, right = _reach(kind, a, b, peak, -abs(down)), _reach(kind, a, b, peak, abs(up))
    if counts and right == up:
        right += 1.0  # the first stair on the right starts at the peak itself
    if not 0 < left + right < math.inf:
        return 0.0 if left + right == 0 else math.nan
    while True:
        stair = np.floor(exponential(stream))
        offset = (-left if uniform(stream) * (left + right) < left else right) * (stair + uniform(stream))
        if counts:
            offset = np.floor(offset)
        if down <= offset <= up and -exponential(stream) <= _log_density(kind, a, b, peak, offset) + stair:
            return offset


@routine
def _bounded_symmetric(
    stream: Words, kind: int, centre: float, scale: float, low: float, high: float
) -> float:
    peak = min(max(centre, low), high)
    distance = (peak - centre) / scale
    if math.isinf(distance):
        return peak
    return peak + scale * _offset(
        stream, kind, 0.0, 0.0, distance, (low - peak) / scale, (high - peak) / scale
    )


@routine
def _bounded_gamma(stream: Words, shape: float, scale: float, low: float, high: float) -> float:
    peak = min(max(shape * scale, low), high)
    if not (peak > 0 and math.isfinite(peak / scale)):
        return peak
    down, up = math.log(low / peak), math.log(high / peak)
    return peak * math.exp(_offset(stream, _GAMMA, shape, 0.0, peak / scale, down, up))


@routine
def _bounded_count(stream: Words, kind: int, a: float, b: float, low: float, high: float) -> float:
    low, high = np.ceil(low), min(np.floor(high), a if kind == _BINOMIAL else _LARGEST_COUNT)
    if low > high or a == 0 or (kind == _BINOMIAL and (b == 0 or b == 1)):
        return math.nan
    peak = min(max(np.floor((a + 1.0) * b if kind == _BINOMIAL else a), low), high)
    return peak + _offset(stream, kind, a, b, peak, low - peak, high - peak)


@routine
def _bounded_cauchy(stream: Words, low: float, high: float) -> float:
    if low > 1 or high < -1:  # the reciprocal has the same law, and keeps its digits in a tail
        return 1.0 / math.tan(_between(stream, math.atan(1.0 / high), math.atan(1.0 / low)))
    return math.tan(_between(stream, math.atan(low), math.atan(high)))


@routine
def _bounded(stream: Words, kind: int, a: float, b: float, low: float, high: float) -> float:
    """A draw between the bounds, however little probability lies there; NaN if none does."""
    if kind == _UNIFORM:
        return _between(stream, max(a, low), min(b, high)) if max(a, low) <= min(b, high) else math.nan
    if b == 0 or low == math.inf or high == -math.inf:
        return math.nan
    if kind == _CAUCHY:
        return a + b * _bounded_cauchy(stream, (low - a) / b, (high - a) / b)
    if kind in (_NORMAL, _LAPLACE):
        return _bounded_symmetric(stream, kind, a, b, low, high)
    low = max(low, 0.0)
    if kind in (_POISSON, _BINOMIAL):
        return _bounded_count(stream, kind, a, b, low, high)
    if high <= 0:
        return math.nan
    if kind == _LOGNORMAL:
        return math.exp(_bounded_symmetric(stream, _NORMAL, a, b, math.log(low), math.log(high)))
    if kind == _GAMMA:
        return _bounded_gamma(stream, a, b, low, high)
    if kind == _EXPONENTIAL:
        return _bounded_symmetric(stream, _LAPLACE, 0.0, 1.0 / a, low, high)
    square = _bounded_gamma(stream, 1.0, 2.0, (low / a) ** 2, (high / a) ** 2)
    return a * math.sqrt(square) if math.isfinite(square) else low


@kernel
def draw(holder: Stream, kind: int, a: float, b: float, low: float, high: float) -> float:
    """One draw from distribution number `kind` of DISTRIBUTIONS, between inclusive bounds.

    NaN if a parameter is invalid or the bounds leave no possible value.
    """
    if kind == _BERNOULLI:
        kind, a, b = _BINOMIAL, 1.0, a
    elif kind == _CHISQUARE:
        kind, a, b = _GAMMA, 0.5 * a, 2.0
    elif kind in (_EXPONENTIAL, _POISSON, _RAYLEIGH):
        b = 1.0
    if not (_is_valid(kind, a, b) and low <= high):
        return math.nan
    for _ in range(_PLAIN_TRIES):
        value = _unbounded(holder.words, kind, a, b)
        if low <= value <= high:
            return value
    value = _bounded(holder.words, kind, a, b, low, high)
    return value if math.isnan(value) else min(max(value, low), high)
