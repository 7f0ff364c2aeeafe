"""Path sampling and K-skip: what is exact in them is exact, and the rest has the predicted error."""

import numpy as np
import pytest
from scipy import stats

import sbml_ssa as ssa


def births(*laws):
    builder = ssa.ModelBuilder()
    for n, law in enumerate(laws):
        builder.species(**{f"X{n}": 0})
        builder.reaction(f"-> X{n}", law=law)
    return builder.build()


def fit(counts, law):
    """The p-value of whole numbers against a law, with the tails pooled."""
    edges = np.unique(law.ppf(np.linspace(0.001, 0.999, 40)))
    edges = edges[law.sf(edges) > 0]
    found = np.bincount(np.searchsorted(edges, counts), minlength=len(edges) + 1)
    return stats.chisquare(found, len(counts) * np.diff([0, *law.cdf(edges), 1])).pvalue


def per_firing(model, method, counter="uniforms"):
    result = ssa.simulate(model, 200_000, 2, method=method, seed=1)
    return result.statistics[counter] / result.firings.sum()


@pytest.fixture(scope="module")
def birth():
    return births("1")


@pytest.mark.parametrize("p", [0.5, 0.1, 0.01, 1e-4])
def test_constant_births_are_binomial(birth, p):
    """A birth comes at each tick with the probability p, also at a tick that falls on an output time."""
    result = ssa.simulate(birth, times=[1, 12], runs=50_000, method=ssa.PathSampling(p=p), seed=1)
    for counts, time in zip(result["X0"].T, result.times, strict=True):
        assert fit(counts, stats.binom(round(time / p), p)) > 1e-5


def test_waits_are_their_means_at_p_one():
    result = ssa.simulate(births("10"), 5, 51, runs=2, method=ssa.PathSampling(p=1), seed=1)
    assert (result["X0"] == np.arange(51)).all()


def test_a_wait_outlasts_changes_of_the_rates():
    """Events come more often than ticks, so a wait that each of them restarted would never end."""
    builder = ssa.ModelBuilder()
    builder.species(X=0)
    builder.parameters(k=1, due=0.125)
    builder.reaction("-> X", "k")
    builder.event("time >= due", {"k": "4 - k", "due": "due + 0.125"})
    result = ssa.simulate(builder.build(), 10, 11, method=ssa.PathSampling(p=1), seed=1)
    assert list(result["X"][0]) == list(range(0, 21, 2))


def test_uniforms_a_firing_follow_the_refresh_rule(birth):
    """With one channel, its number lasts k firings. A wait at p = 0.1 uses 4.69 bits, so 4.8 share one."""
    assert per_firing(birth, ssa.PathSampling(p=0.1)) == pytest.approx(1 / 4.8 + 1 / 10, abs=0.003)
    assert per_firing(birth, ssa.PathSampling(p=0.1, k=1)) == pytest.approx(2, abs=1e-4)
    assert per_firing(birth, ssa.PathSampling(p=1, k=50)) == pytest.approx(1 / 50, abs=1e-4)
    assert per_firing(birth, ssa.KSkip(k=20), "blocks") == pytest.approx(1 / 20, abs=1e-4)


@pytest.mark.parametrize("method", [ssa.PathSampling(p=1, k=1000), ssa.KSkip(k=1000)], ids=lambda m: m.name)
def test_a_recycled_number_never_runs_out_of_bits(method):
    """Halving is exact, so without the refresh rule a number would be used up after 52 firings."""
    model = births("0.5", "0.5")
    assert per_firing(model, method) == pytest.approx(1 / 21, abs=1e-4)
    trace = ssa.simulate(model, 60_000, 2, method=method, seed=1, keep="firings").trace()
    words = np.diff(trace["X0"].ravel())[:56_000].reshape(-1, 7) @ 2 ** np.arange(7)
    assert stats.chisquare(np.bincount(words.astype(int), minlength=128)).pvalue > 1e-5


def test_outputs_inside_a_block_are_poisson(birth):
    result = ssa.simulate(birth, times=[0.5, 3, 4, 40], runs=50_000, method=ssa.KSkip(k=30), seed=1)
    for counts, span in zip(np.diff(result["X0"], prepend=0).T, [0.5, 2.5, 1, 36], strict=True):
        assert fit(counts, stats.poisson(span)) > 1e-5


def test_k_skip_is_exact_at_epsilon_zero():
    report = ssa.validate("short", method=ssa.KSkip(epsilon=0), runs=5000, seed=1, false_alarm_rate=1e-5)
    assert report.passed, report


def test_a_block_ends_when_the_total_rate_has_drifted():
    """The rate 1000 + X takes 11 firings to rise by more than 1%, and 12 once X is 100."""
    result = ssa.simulate(births("1000 + X0"), 1, 2, method=ssa.KSkip(k=100), seed=1, max_firings=98)
    assert result.statistics["blocks"] == 9


def test_the_papers_p_fails_the_dsmts_and_ours_passes():
    options = {"cases": "dsmts-002-01", "runs": 10_000, "seed": 1}
    assert not ssa.validate("dsmts", method=ssa.PathSampling(p=0.1), **options).passed
    assert ssa.validate("dsmts", method="path-sampling", **options).passed


@pytest.mark.slow
@pytest.mark.parametrize("method", ["path-sampling", "k-skip"])
def test_the_defaults_pass_the_whole_dsmts(method):
    report = ssa.validate("dsmts", method=method, runs=10_000, seed=1)
    assert report.passed, report


@pytest.mark.parametrize(
    ("method", "options"),
    [
        *[(ssa.PathSampling, {"p": p}) for p in (0, 1e-5, 1.5, np.nan, "0.1")],
        *[(ssa.PathSampling, {"k": k}) for k in (0, 1.5)],
        *[(ssa.KSkip, {"epsilon": epsilon}) for epsilon in (-0.1, 1, None)],
        *[(ssa.KSkip, {"k": k}) for k in (0, 10**6)],
    ],
)
def test_bad_options_are_named(method, options):
    with pytest.raises(ssa.UsageError, match=f"^{next(iter(options))} must"):
        method(**options)
