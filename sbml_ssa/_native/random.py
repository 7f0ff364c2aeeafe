"""Random streams: xoshiro256++ (Blackman and Vigna, doi:10.1145/3460772), four words of state a run."""

import hashlib
import math
from collections.abc import Callable

import numpy as np

from sbml_ssa._native.jit import inline, routine
from sbml_ssa._native.struct import Floats, Struct, Words, private_array

_U = np.uint64


class Stream(Struct):
    """A stream as one pointer, for calls by address."""

    words: Words


def stream_key(seed: int, purpose: str = "") -> Words:
    """256 bits from which all streams of one seed start. Another `purpose` gives unrelated streams."""
    digest = hashlib.sha256(f"{seed:x}/{purpose}".encode()).digest()
    return np.frombuffer(digest, "<u8").astype(np.uint64)


def empty_stream() -> Words:
    return private_array(4, np.uint64)


@inline
def _scramble(word: np.uint64) -> np.uint64:
    """The finaliser of SplitMix64, a bijection."""
    word = (word ^ (word >> _U(30))) * _U(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> _U(27))) * _U(0x94D049BB133111EB)
    return word ^ (word >> _U(31))


@routine
def start_stream(stream: Words, key: Words, index: int) -> None:
    """Start stream number `index` of a key. Each word is a bijection of the index, so no two start alike."""
    for word in range(4):
        counter = _U(index) * _U(0x9E3779B97F4A7C15) + key[word]
        stream[word] = _scramble(_scramble(counter) ^ key[(word + 1) % 4])


@inline
def _rotate(word: np.uint64, bits: int) -> np.uint64:
    return (word << _U(bits)) | (word >> _U(64 - bits))


@inline
def random_word(stream: Words) -> np.uint64:
    a, b, c, d = stream[0], stream[1], stream[2], stream[3]
    stream[0] = a ^ d ^ b
    stream[1] = b ^ c ^ a
    stream[2] = c ^ a ^ (b << _U(17))
    stream[3] = _rotate(d ^ b, 45)
    return _rotate(a + d, 23) + a


@inline
def fraction_of(word: np.uint64) -> float:
    """From the high 52 bits, which leaves the low 12 free for other choices."""
    return (float(np.int64(word >> _U(12))) + 0.5) * 2.0**-52


@inline
def uniform(stream: Words) -> float:
    """Uniform on the midpoints of 2^52 equal cells, so never 0 or 1."""
    return fraction_of(random_word(stream))


def ziggurat(
    density: Callable[[float], float], inverse: Callable[[float], float], tail_start: float, tail_area: float
) -> tuple[Floats, Floats]:
    """The widths of 256 stacked rectangles of one area that cover a falling density, and the density there.

    The lowest is widened by the tail's area. `tail_start` must be such that the highest ends at the peak.
    """
    area = tail_start * density(tail_start) + tail_area
    widths = [area / density(tail_start), tail_start]
    while len(widths) < 256:
        widths.append(inverse(density(widths[-1]) + area / widths[-1]))
    widths.append(0.0)
    return np.array(widths), np.array([density(width) for width in widths])


_TAIL_START = 7.69711747013105
_WIDTHS, _HEIGHTS = ziggurat(
    lambda x: math.exp(-x), lambda y: -math.log(y), _TAIL_START, math.exp(-_TAIL_START)
)


@inline
def _point_in_a_layer(stream: Words) -> tuple[int, float]:
    word = random_word(stream)
    layer = np.int64(word & _U(255))
    return layer, fraction_of(word) * _WIDTHS[layer]  # type: ignore[return-value]


@routine
def _exponential_at_an_edge(stream: Words, layer: int, x: float) -> float:
    while x >= _WIDTHS[layer + 1]:
        if layer == 0:
            return _TAIL_START - math.log(uniform(stream))
        if _HEIGHTS[layer] + uniform(stream) * (_HEIGHTS[layer + 1] - _HEIGHTS[layer]) < math.exp(-x):
            break
        layer, x = _point_in_a_layer(stream)
    return x


@inline
def exponential(stream: Words) -> float:
    """Exponential with mean 1; positive and finite. One draw in 45 takes more than one word.

    The ziggurat of Marsaglia and Tsang (doi:10.18637/jss.v005.i08), with separate bits for layer and place.
    """
    layer, x = _point_in_a_layer(stream)
    return x if x < _WIDTHS[layer + 1] else _exponential_at_an_edge(stream, layer, x)
