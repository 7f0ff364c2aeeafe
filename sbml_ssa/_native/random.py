"""Random streams: xoshiro256++ (Blackman and Vigna, doi:10.1145/3460772), four words of state a run."""

import hashlib
import math

import numpy as np

from sbml_ssa._native.jit import inline, routine
from sbml_ssa._native.struct import Struct, Words, private_array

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
def uniform(stream: Words) -> float:
    """Uniform on the midpoints of 2^52 equal cells, so never 0 or 1."""
    return (float(np.int64(random_word(stream) >> _U(12))) + 0.5) * 2.0**-52


@inline
def exponential(stream: Words) -> float:
    """Exponential with mean 1; positive and finite."""
    return -math.log(uniform(stream))
