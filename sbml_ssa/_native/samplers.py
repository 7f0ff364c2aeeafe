"""Exact samplers for compiled code, in constant time up to counts of 10^15. Callers check the parameters."""

import math

import numpy as np

from sbml_ssa._native.jit import inline, routine
from sbml_ssa._native.random import exponential, fraction_of, random_word, uniform, ziggurat
from sbml_ssa._native.struct import Floats, Ints, Words

_U = np.uint64
_LOG_FACTORIALS = np.array([math.lgamma(k + 1) for k in range(128)])
# Below this mean, searching the distribution function from zero is faster than rejection.
_SEARCHED_MEAN = 16.0
# Hörmann's rounded constants leave the hat a little under the Poisson law at some means, and his squeeze
# a little over it. Both are moved out by this factor.
_MARGIN = 1.01
_TAIL_START = 3.654152885361009
_WIDTHS, _HEIGHTS = ziggurat(
    lambda x: math.exp(-x * x / 2),
    lambda y: math.sqrt(-2 * math.log(y)),
    _TAIL_START,
    math.sqrt(math.pi / 2) * math.erfc(_TAIL_START / math.sqrt(2)),
)


@routine
def below(stream: Words, n: int) -> int:
    """A uniform integer from 0 to n - 1, for n >= 1 (Lemire, doi:10.1145/3230636)."""
    size = _U(n)
    while size <= _U(2**32):
        product = (random_word(stream) >> _U(32)) * size
        fraction = product & _U(2**32 - 1)
        if fraction >= size or fraction >= _U(2**32) % size:
            return np.int64(product >> _U(32))  # type: ignore[return-value]
    while True:
        word = random_word(stream)
        if word >= (_U(0) - size) % size:
            return np.int64(word % size)  # type: ignore[return-value]


@routine
def normal(stream: Words) -> float:
    """Standard normal, by a ziggurat like that of `exponential`."""
    while True:
        word = random_word(stream)
        layer, sign = np.int64(word & _U(255)), 1.0 - float(np.int64(word & _U(256))) / 128.0
        x = fraction_of(word) * _WIDTHS[layer]
        if x < _WIDTHS[layer + 1]:
            return sign * x
        while layer == 0:
            excess = exponential(stream) / _TAIL_START
            if excess * excess < 2.0 * exponential(stream):
                return sign * (_TAIL_START + excess)
        if _HEIGHTS[layer] + uniform(stream) * (_HEIGHTS[layer + 1] - _HEIGHTS[layer]) < math.exp(-x * x / 2):
            return sign * x


@inline
def _log_past_cubic(t: float) -> float:
    """ln(1 + t) - t + t²/2 - t³/3, without cancellation."""
    if abs(t) > 2.0**-7:
        return math.log1p(t) - t * (1.0 - t * (0.5 - t / 3.0))
    return -(t**4) * (1 / 4 - t * (1 / 5 - t * (1 / 6 - t * (1 / 7 - t * (1 / 8 - t * (1 / 9 - t / 10))))))


@routine
def _gamma_from_one(stream: Words, shape: float) -> float:
    """Marsaglia and Tsang (doi:10.1145/358407.358414), with the terms that cancel taken out of the test."""
    centre = shape - 1.0 / 3.0
    spread = 1.0 / (3.0 * math.sqrt(centre))
    while True:
        x = normal(stream)
        t = spread * x
        if t > -1.0:
            u = uniform(stream)
            if u < 1.0 - 0.0331 * x**4 or math.log(u) < 3.0 * (centre * _log_past_cubic(t)):
                return centre * (1.0 + t) ** 3 if t < -0.25 else centre + centre * t * (3.0 + t * (3.0 + t))


@routine
def gamma(stream: Words, shape: float) -> float:
    """Gamma with scale 1, for a finite shape > 0."""
    if shape == 1.0:
        return exponential(stream)
    if shape > 1.0:
        return _gamma_from_one(stream, shape)
    return _gamma_from_one(stream, shape + 1.0) * math.exp(-exponential(stream) / shape)


@routine
def beta(stream: Words, a: float, b: float) -> float:
    """Beta, for finite a, b > 0."""
    if a >= 1.0 and b >= 1.0:
        x = gamma(stream, a)
        return x / (x + gamma(stream, b))
    # In logarithms, because both gamma variates may underflow.
    log_odds = math.log(gamma(stream, a + 1.0) / gamma(stream, b + 1.0))
    log_odds += exponential(stream) / b - exponential(stream) / a
    return 1.0 / (1.0 + math.exp(-log_odds))


@routine
def log_poisson(count: float, mean: float) -> float:
    """The logarithm of the Poisson probability of a whole `count` >= 0, accurate however large both are."""
    if count < len(_LOG_FACTORIALS):
        return count * math.log(mean) - mean - _LOG_FACTORIALS[int(count)]
    excess = (count - mean) / mean
    if abs(excess) < 0.5:
        deviance = count * _log_past_cubic(excess) + mean * excess**2 * (0.5 - excess * (1 / 6 - excess / 3))
    else:
        deviance = count * (math.log(count) - math.log(mean)) + mean - count
    inverse = 1.0 / count
    stirling = inverse * (1 / 12 - inverse**2 * (1 / 360 - inverse**2 / 1260))
    return -deviance - stirling - 0.5 * math.log(2.0 * math.pi * count)


@inline
def _search(u: float, first: float, rise: float, fall: float) -> int:
    """Invert the law with p(0) = first, p(k) = p(k-1) (rise/k - fall). -1 if rounding leaves `u` over."""
    count, mass = 0, first
    while u > mass:
        u -= mass
        count += 1
        mass *= rise / count - fall
        if mass < 1e-30:
            return -1
    return count


@inline
def _poisson_hat(mean: float) -> tuple[float, float, float, float]:
    """The tail, width and height of the hat, and the share of its middle that lies under the law."""
    width = 0.931 + 2.53 * math.sqrt(mean)
    height = (1.1239 + 1.1328 / (width - 3.4)) * _MARGIN
    return -0.059 + 0.02483 * width, width, height, (0.9277 - 3.6224 / (width - 2.0)) / _MARGIN**2


@routine
def poisson(stream: Words, mean: float) -> int:
    """Poisson, for 0 <= mean <= 2^53. Hörmann's transformed rejection (doi:10.1016/0167-6687(93)90997-4)."""
    while mean < _SEARCHED_MEAN:
        u = uniform(stream)
        count = 0 if u < 1.0 - mean else _search(u, math.exp(-mean), mean, 0.0)
        if count >= 0:
            return count
    tail, width, height, squeeze = _poisson_hat(mean)
    whole = np.floor(mean)  # kept apart, or a large mean would round the offset
    while True:
        u, v = uniform(stream) - 0.5, uniform(stream)
        edge = 0.5 - abs(u)
        offset = np.floor((2.0 * tail / edge + width) * u + (mean - whole + 0.43))
        if edge >= 0.07 and v <= squeeze:
            break
        if offset >= -whole and math.log(v * height / (tail / edge**2 + width)) <= log_poisson(
            whole + offset, mean
        ):
            break
    return int(whole) + int(offset)


@inline
def _binomial_hat(variance: float, p: float) -> tuple[float, float, float, float]:
    """As `_poisson_hat`, with the height in units of the probability of the mode."""
    deviation = math.sqrt(variance)
    width = 1.15 + 2.53 * deviation
    height = (2.83 + 5.1 / width) * deviation * _MARGIN
    return -0.0873 + 0.0248 * width + 0.01 * p, width, height, (0.92 - 4.2 / width) / _MARGIN**2


@routine
def _binomial_ratio(n: float, p: float, count: float, mode: float) -> float:
    """The probability of `count` over that of `mode`."""
    if abs(count - mode) > 24:
        successes, failures = n * p, n * (1.0 - p)
        log_ratio = log_poisson(count, successes) - log_poisson(mode, successes)
        return math.exp(log_ratio + log_poisson(n - count, failures) - log_poisson(n - mode, failures))
    ratio, odds = 1.0, p / (1.0 - p)
    for k in range(int(min(count, mode)), int(max(count, mode))):
        ratio *= (n - k) * odds / (k + 1)
    return ratio if count > mode else 1.0 / ratio


@routine
def _binomial_to_half(stream: Words, n: float, p: float) -> int:
    """Hörmann's transformed rejection (doi:10.1080/00949659308811496)."""
    mean = n * p
    while mean < _SEARCHED_MEAN:
        u = uniform(stream)
        if u < 1.0 - mean:
            return 0
        odds = p / (1.0 - p)
        found = _search(u, math.exp(n * math.log1p(-p)), (n + 1.0) * odds, odds)
        if 0 <= found <= n:
            return found
    tail, width, height, squeeze = _binomial_hat(mean * (1.0 - p), p)
    whole, mode = np.floor(mean), np.floor(mean + p)
    while True:
        u, v = uniform(stream) - 0.5, uniform(stream)
        edge = 0.5 - abs(u)
        count = whole + np.floor((2.0 * tail / edge + width) * u + (mean - whole + 0.5))
        if edge >= 0.07 and v <= squeeze:
            return int(count)
        if 0 <= count <= n and v * height <= (tail / edge**2 + width) * _binomial_ratio(n, p, count, mode):
            return int(count)


@routine
def binomial(stream: Words, n: int, p: float) -> int:
    """Binomial, for 0 <= n <= 2^53 and 0 <= p <= 1."""
    if p > 0.5:
        return int(n) - _binomial_to_half(stream, float(n), 1.0 - p)
    return _binomial_to_half(stream, float(n), p)


@inline
def _sum_from(weights: Floats, start: int) -> float:
    total = 0.0
    for index in range(start, len(weights)):
        total += weights[index]
    return total


@routine
def multinomial(stream: Words, n: int, weights: Floats, counts: Ints) -> None:
    """Share out `n` into `counts`, in proportion to `weights`. None is negative, and one is positive."""
    left = int(n)
    rest = last_sum = _sum_from(weights, 0)
    for index in range(len(weights)):
        weight, count = weights[index], 0
        if left > 0 and weight > 0.0:
            rest -= weight
            if rest <= last_sum / 64:  # subtraction has lost digits; after the last weight, all of them
                rest = last_sum = _sum_from(weights, index + 1)
            count = _binomial_to_half(stream, float(left), min(weight, rest) / (weight + rest))
            if weight > rest:
                count = left - count
        counts[index] = count
        left -= count
