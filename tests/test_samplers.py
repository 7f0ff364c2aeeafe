"""The samplers against scipy. Each comparison raises a false alarm with probability 1e-5."""

import math

import mpmath
import numpy as np
import pytest
from scipy import stats

from sbml_ssa._form.expr import DISTRIBUTIONS
from sbml_ssa._native import random, samplers
from sbml_ssa._native.draws import Stream, draw
from sbml_ssa._native.jit import kernel
from sbml_ssa._native.random import exponential, random_word, stream_key
from sbml_ssa._native.samplers import below, beta, binomial, gamma, log_poisson, multinomial, normal, poisson
from sbml_ssa._native.struct import Floats, Ints, Struct, Words

ALARM = 1e-5
INF = math.inf
NAMES = ["exponential", "normal", "gamma", "beta", "poisson", "binomial", "below", "log_poisson"]


class Batch(Struct):
    words: Words
    values: Floats
    counts: Ints


@kernel
def fill(batch: Batch, which: int, a: float, b: float) -> None:
    stream = batch.words
    for i in range(len(batch.values)):
        if which == 0:
            batch.values[i] = exponential(stream)
        elif which == 1:
            batch.values[i] = normal(stream)
        elif which == 2:
            batch.values[i] = gamma(stream, a)
        elif which == 3:
            batch.values[i] = beta(stream, a, b)
        elif which == 4:
            batch.values[i] = poisson(stream, a)
        elif which == 5:
            batch.values[i] = binomial(stream, int(a), b)
        elif which == 6:
            batch.values[i] = below(stream, int(a))
        else:
            batch.values[i] = log_poisson(a, b)


@kernel
def share_out(batch: Batch, n: int) -> None:
    size = len(batch.values)
    for start in range(0, len(batch.counts), size):
        multinomial(batch.words, n, batch.values, batch.counts[start : start + size])


@kernel
def words_between(earlier: Stream, later: Batch, most: int) -> int:
    for used in range(most):
        if earlier.words[0] == later.words[0] and earlier.words[1] == later.words[1]:
            return used
        random_word(earlier.words)
    return most


def sample(name, a=0.0, b=0.0, size=400_000):
    batch = Batch(words=stream_key(1, f"{name} {a} {b}"), values=np.empty(size), counts=[])
    fill(batch, NAMES.index(name), a, b)
    return batch.values


def assert_follows(values, cdf):
    """Chi-square on cells cut at fixed ranks of a pilot sample, some of them far in the tails."""
    pilot, values = np.split(values, [len(values) // 4])
    far = np.geomspace(10 / len(pilot), 0.02, 4)
    cuts = np.unique(np.quantile(pilot, [*far, *np.linspace(0.04, 0.96, 40), *(1 - far)], method="lower"))
    expected = np.diff([0, *cdf(cuts), 1]) * len(values)
    seen = np.bincount(np.searchsorted(cuts, values), minlength=len(expected))
    possible = expected > 1e-6
    assert not seen[~possible].any()
    statistic = ((seen - expected)[possible] ** 2 / expected[possible]).sum()
    assert stats.chi2.sf(statistic, max(possible.sum() - 1, 1)) > ALARM


def nearly_normal(mean, variance):
    """For counts of 10^12 and more, where scipy loses digits and the skewness is under 10^-6."""
    return lambda k: stats.norm.cdf((k - mean + 0.5) / math.sqrt(variance))


CASES = [
    ("exponential", (), stats.expon.cdf),
    ("normal", (), stats.norm.cdf),
    *[("gamma", (a,), stats.gamma(a).cdf) for a in (0.05, 0.7, 1, 1.01, 2.5, 40, 1e4)],
    ("gamma", (1e15,), nearly_normal(1e15, 1e15)),
    *[("beta", ab, stats.beta(*ab).cdf) for ab in [(0.5, 0.5), (0.1, 3), (1, 1), (2, 7), (3, 1e15)]],
    ("beta", (1e15, 1e15), stats.norm(0.5, 8e15**-0.5).cdf),
    *[("poisson", (m,), stats.poisson(m).cdf) for m in (0, 0.01, 0.9, 5, 15.9, 16, 27.3, 130, 1e5)],
    *[("poisson", (m,), nearly_normal(m, m)) for m in (1e12, 1e15)],
    *[("binomial", (n, p), stats.binom(n, p).cdf) for n in (0, 1, 7, 32, 90, 5000) for p in (0.2, 0.5, 0.97)],
    *[("binomial", (9, p), stats.binom(9, p).cdf) for p in (0, 1)],
    *[("binomial", (1e15, m / 1e15), stats.poisson(m).cdf) for m in (3, 40)],
    *[("binomial", (1e15, p), nearly_normal(1e15 * p, 1e15 * p * (1 - p))) for p in (0.01, 0.5, 0.8)],
    *[("below", (n,), stats.randint(0, n).cdf) for n in (1, 6, 3 * 2**30, 2**32, 3 * 2**61)],
]


@pytest.mark.parametrize("size", [400_000, pytest.param(20_000_000, marks=pytest.mark.slow)])
@pytest.mark.parametrize(("name", "parameters", "cdf"), CASES, ids=[f"{c[0]}{c[1]}" for c in CASES])
def test_sampler_follows_its_law(name, parameters, cdf, size):
    assert_follows(sample(name, *parameters, size=size), cdf)


@pytest.mark.parametrize("name", ["gamma", "poisson", "binomial"])
def test_work_does_not_grow_with_the_count(name):
    for exponent in range(16):
        batch = Batch(words=stream_key(exponent), values=np.empty(2000), counts=[])
        fill(batch, NAMES.index(name), 10.0**exponent, 0.3)
        assert 1 <= words_between(Stream(words=stream_key(exponent)), batch, 10**5) / 2000 < 4.5


@pytest.mark.parametrize("home", [random, samplers])
def test_ziggurat_layers_have_one_area(home):
    areas = home._WIDTHS[:-1] * np.diff([0, *home._HEIGHTS[1:]])
    np.testing.assert_allclose(areas, areas[0], rtol=1e-10)


@pytest.mark.parametrize(
    ("name", "home", "law"), [("exponential", random, stats.expon), ("normal", samplers, stats.halfnorm)]
)
def test_ziggurats_are_right_within_each_layer_and_in_the_tail(name, home, law):
    """Each wedge is cut in two, since a wrong test at the edge moves mass only inside it."""
    values = np.abs(sample(name, size=8_000_000))
    edges = home._WIDTHS[:0:-1]
    tail = law.isf(law.sf(edges[-1]) * 0.5 ** np.arange(1, 7))
    cuts = np.sort([*edges, *(edges[1:] + edges[:-1]) / 2, *tail, INF])
    assert values.min() > 0
    seen = np.histogram(values, cuts)[0]
    assert stats.chisquare(seen, -np.diff(law.sf(cuts)) * len(values)).pvalue > ALARM


def test_comparison_sees_an_error_of_one_percent():
    with pytest.raises(AssertionError):
        assert_follows(sample("poisson", 20.2), stats.poisson(20).cdf)


@pytest.mark.parametrize("case", [("poisson", 1e15), ("binomial", 1e15, 0.3), ("below", 3 * 2**30)])
def test_last_digits_of_huge_counts_are_uniform(case):
    assert stats.chisquare(np.bincount((sample(*case) % 48).astype(int))).pvalue > ALARM


@pytest.mark.parametrize("mean", [16, 127.5, 1e3, 1e6, 1e9, 1e15])
def test_log_poisson_keeps_its_digits(mean):
    for deviations in (-3.9, -1, 0, 0.3, 2, 9):
        count = round(mean + deviations * math.sqrt(mean))
        with mpmath.workdps(50):
            exact = float(count * mpmath.log(mean) - mean - mpmath.loggamma(count + 1))
        assert sample("log_poisson", count, mean, size=1)[0] == pytest.approx(exact, abs=1e-11)


def assert_hat_fits(hat, centre, mass):
    """No sample could show an error of 0.1% in one cell, so look at both ends of every cell."""
    tail, width, height, squeeze = hat
    counts = np.unique(np.floor(centre + width * np.linspace(-4, 4, 801)))
    for end in (0, 1):
        distance = np.abs(counts + end - centre)
        linear = 2 * tail + width / 2 + distance
        edge = 0.5 - (linear - np.sqrt(linear**2 - 2 * width * distance)) / (2 * width)
        accepted = mass(counts) * (tail / edge**2 + width) / height
        assert accepted.max() <= 1
        assert accepted[edge >= 0.07].min() >= squeeze
    for u in (-0.43, 0.43):
        assert (
            mass(np.floor((2 * tail / 0.07 + width) * u + centre)) * (tail / 0.07**2 + width)
            >= squeeze * height
        )


def test_hats_cover_the_laws_and_squeezes_lie_under_them():
    for mean in [*np.arange(samplers._SEARCHED_MEAN, 60, 0.13), *np.geomspace(60, 1e9, 60)]:
        hat = samplers._poisson_hat.py_func(mean)
        assert_hat_fits(hat, mean + 0.43, lambda k, mean=mean: stats.poisson.pmf(k, mean))
        for share in (0.5, 0.3, 0.01):
            n = math.ceil(mean / share)
            p = mean / n
            top = stats.binom.pmf(math.floor(mean + p), n, p)
            hat = samplers._binomial_hat.py_func(mean * (1 - p), p)
            assert_hat_fits(hat, mean + 0.5, lambda k, n=n, p=p, top=top: stats.binom.pmf(k, n, p) / top)


@pytest.mark.parametrize(
    ("n", "weights"), [(3, [1, 0, 2, 5, 0]), (900, [0.1] * 7), (10**15, [1e16, 3, 0, 50, 1e3, 0])]
)
def test_multinomial_has_binomial_sums(n, weights):
    counts = np.full((50_000, len(weights)), -1)
    share_out(Batch(words=stream_key(n), values=weights, counts=counts), n)
    assert (counts.sum(axis=1) == n).all()
    for columns in [[1], [2], [3], [4], [1, 3], [2, 3, 4]]:
        p = sum(weights[c] for c in columns) / sum(weights)
        law = stats.binom(n, p) if n < 10**6 else stats.poisson(n * p)
        assert_follows(counts[:, columns].sum(axis=1), law.cdf)


def draws(name, a, b, low=-INF, high=INF, size=8000):
    holder, kind = Stream(words=stream_key(2, f"{name} {low} {high}")), list(DISTRIBUTIONS).index(name)
    return np.array([draw(holder, kind, a, b, low, high) for _ in range(size)])


LAWS = [
    ("uniform", 2, 50, stats.uniform(2, 48), [(0, 2.5), (49, 99)]),
    ("normal", 1, 2, stats.norm(1, 2), [(0, 1.1), (60, INF), (-INF, -40), (30, 30.01)]),
    ("bernoulli", 0.3, math.nan, stats.bernoulli(0.3), [(1, 1), (-1, 0.5)]),
    ("binomial", 200, 0.3, stats.binom(200, 0.3), [(59, 60), (150, INF), (0, 8), (198, 300), (72.5, 90)]),
    ("cauchy", 1, 2, stats.cauchy(1, 2), [(0.9, 1.2), (1e9, INF), (-1e4, -1e3)]),
    ("chisquare", 3, 0, stats.chi2(3), [(200, INF), (-1, 1e-5)]),
    ("exponential", 4, -1, stats.expon(0, 0.25), [(100, INF), (0, 0.01)]),
    ("gamma", 0.3, 2, stats.gamma(0.3, 0, 2), [(0, 1e-9), (90, 95), (0.5, 0.7)]),
    ("gamma", 300, 2, stats.gamma(300, 0, 2), [(0, 200), (1000, INF), (598, 603)]),
    ("laplace", 1, 2, stats.laplace(1, 2), [(0.9, 1.3), (300, 305), (-INF, -99)]),
    ("lognormal", 1, 0.5, stats.lognorm(0.5, 0, math.e), [(1e4, INF), (-3, 0.01)]),
    ("poisson", 30, 0, stats.poisson(30), [(150, INF), (-INF, 4), (30, 31), (38, 44)]),
    ("rayleigh", 2, 0, stats.rayleigh(0, 2), [(40, INF), (0, 0.01)]),
]


@pytest.mark.parametrize(("name", "a", "b", "law", "bounds"), LAWS, ids=[law[0] for law in LAWS])
def test_draws_follow_their_laws_between_any_bounds(name, a, b, law, bounds):
    for low, high in [(-INF, INF), *bounds]:
        values = draws(name, a, b, low, high)
        assert low <= values.min() and values.max() <= high
        before = np.ceil(low) - 1 if hasattr(law, "pmf") else low
        side = law.sf if low > law.median() else law.cdf
        start, mass = side(before), side(high) - side(before)
        assert_follows(values, lambda x, side=side, start=start, mass=mass: (side(x) - start) / mass)


@pytest.mark.parametrize(
    "case",
    [
        *[("uniform", 2, 1), ("normal", 0, -1), ("normal", math.nan, 1), ("bernoulli", 1.5, 0)],
        *[("binomial", 2.5, 0.5), ("exponential", 0, 0), ("gamma", -1, 1), ("poisson", INF, 0)],
        *[
            ("normal", 0, 1, 2, 1),
            ("normal", 0, 0, 1, 2),
            ("poisson", 3, 0, 1.2, 1.8),
            ("uniform", 0, 1, 2, 3),
        ],
        *[("gamma", 1, 1, -2, -1), ("binomial", 5, 0.5, 6, 9), ("binomial", 5, 1, 0, 4)],
    ],
)
def test_impossible_draws_are_nan(case):
    assert np.isnan(draws(*case, size=3)).all()


def test_extreme_draws_end_within_their_bounds():
    rng = np.random.default_rng(3)
    sizes = [0, 5e-324, 1e-300, 1e-9, 0.5, 1, 7, 1e15, 2.0**53, 1e300, 1.7e308, INF]
    extremes = [*sizes, *(-size for size in sizes)]
    for name in DISTRIBUTIONS:
        for (a, b), bounds in zip(rng.choice(sizes, (600, 2)), rng.choice(extremes, (600, 2)), strict=True):
            (value,) = draws(name, a, b, *sorted(bounds), size=1)
            assert math.isnan(value) or min(bounds) <= value <= max(bounds)
