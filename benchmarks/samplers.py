"""Nanoseconds a draw of the compiled samplers, beside NumPy's, as the count grows to 10^15."""

import functools
import time
from collections.abc import Callable

import numpy as np

from sbml_ssa._native.jit import kernel
from sbml_ssa._native.random import Stream, stream_key
from sbml_ssa._native.samplers import binomial, gamma, poisson

DRAWS = 500_000
REPEATS = 5


@kernel
def draw_many(holder: Stream, which: int, size: float) -> float:
    stream, total = holder.words, 0.0
    for _ in range(DRAWS):
        if which == 0:
            total += poisson(stream, size)
        elif which == 1:
            total += binomial(stream, int(size), 0.3)
        else:
            total += gamma(stream, size)
    return total


def nanoseconds(call: Callable[[], object]) -> float:
    start = time.thread_time()
    call()
    return (time.thread_time() - start) / DRAWS * 1e9


def main() -> None:
    stream, generator = Stream(words=stream_key(1)), np.random.default_rng(1)
    print("| Count | Poisson | NumPy | Binomial, p = 0.3 | NumPy | Gamma | NumPy |\n" + "|---" * 7 + "|")
    for exponent in (1, 2, 3, 6, 9, 12, 15):
        size, cells = 10**exponent, []
        peers = (
            functools.partial(generator.poisson, size, DRAWS),
            functools.partial(generator.binomial, size, 0.3, DRAWS),
            functools.partial(generator.standard_gamma, size, DRAWS),
        )
        for which, peer in enumerate(peers):
            ours = functools.partial(draw_many, stream, which, size)
            cells += list(np.min([(nanoseconds(ours), nanoseconds(peer)) for _ in range(REPEATS)], axis=0))
        print(f"| 10^{exponent} | " + " | ".join(f"{cell:.0f}" for cell in cells) + " |")


if __name__ == "__main__":
    main()
