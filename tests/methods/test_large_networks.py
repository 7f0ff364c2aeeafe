"""Hashing-leaping and its rivals, beyond the suites that every exact method runs."""

import numpy as np
import pytest
from scipy import stats

import sbml_ssa as ssa
from sbml_ssa._methods import affected
from sbml_ssa.test_suites import li_hu

WITH_GRAPH = ["optimized-direct", "next-reaction", "composition-rejection", "hashing-leaping"]
EXACT = ["first-reaction", *WITH_GRAPH]
ALL = [*EXACT, "path-sampling", "k-skip"]
LIMIT = 4.9  # an exact method passes it in one score of a million


def built(species, *reactions):
    builder = ssa.ModelBuilder()
    builder.species(**species)
    for equation, law in reactions:
        builder.reaction(equation, law=law)
    return builder.build()


def paths(model, end, method, points=5, runs=3, **options):
    """By variable, run and time."""
    result = ssa.simulate(model, end, points, method=method, runs=runs, seed=1, **options)
    return np.moveaxis(np.dstack([result[name].reshape(runs, points, -1) for name in result.names]), 2, 0)


def score(sample, mean):
    return abs(sample.mean() - mean) / stats.sem(sample)


@pytest.fixture(scope="module")
def chain():
    return li_hu.kmp_chain(6, constant_rates=True)


@pytest.mark.parametrize("method", ALL)
def test_the_kmp_chain_settles_at_its_linear_profile(chain, method):
    """The baths are changed, so the chain starts far from that profile."""
    energies = paths(chain, 120, method, points=2, runs=3000, values={"T_left": 4, "T_right": 0.5})
    for sample, mean in zip(energies[:, :, -1], np.linspace(4, 0.5, 8)[1:-1], strict=True):
        assert score(sample, mean) < LIMIT


@pytest.mark.parametrize("method", EXACT)
def test_channels_too_fast_for_the_clock_keep_their_odds(method):
    """Waits of 1e-16 vanish when added to the time, and so does the rate 1 beside the rate 1e16."""
    model = built(
        {"A": 0, "B": 0, "C": 0, "D": 0},
        ("-> A", "1"),
        ("A -> B", "1e16 * A"),
        ("A -> C", "3e16 * A"),
        ("-> D", "1 + 2e16 * A"),
    )
    _, b, c, d = paths(model, 20, method, points=2, runs=4000)[:, :, -1]
    assert max(score(b, 5), score(c, 15), score(d, 20 + 10)) < LIMIT


@pytest.mark.parametrize("method", EXACT)
def test_a_rate_may_pass_through_the_smallest_floats(method):
    model = built(
        {"S": 2, "X": 0}, ("S ->", "1e6 * S"), ("-> X", "if(S == 2, 1e-320, if(S == 1, 6e-309, 1))")
    )
    assert score(paths(model, 1, method, points=2, runs=10_000)[1, :, -1], 1) < LIMIT


@pytest.mark.parametrize("method", WITH_GRAPH)
def test_lists_gathered_at_each_firing_give_the_same_law(method, monkeypatch):
    monkeypatch.setattr(affected, "MOST_LISTED", -(10**9))
    model = built(
        {"A": 12, "B": 8, "C": 0}, ("A + B -> C", "0.2 * A * B"), ("C -> A + B", "C"), ("A -> B", "0.3 * A")
    )
    report = ssa.validate(model=model, end=2, points=3, method=method, seed=1, false_alarm_rate=1e-5)
    assert report.passed, report
    assert "dependents" not in model._derived["program", None]._kept


@pytest.mark.parametrize("method", WITH_GRAPH[1:])
def test_prefetching_changes_nothing(method, monkeypatch):
    plain = paths(li_hu.kmp_chain(300), 3, method)
    monkeypatch.setattr(affected, "FEWEST_PREFETCHED", 1)
    assert np.array_equal(paths(li_hu.kmp_chain(300), 3, method), plain)


@pytest.fixture(scope="module")
def examples():
    bursts = built(
        {"A": 0, "B": 0}, ("-> 30 A", "1"), ("A -> B", "1e9 * A"), ("B ->", "B"), ("2 B ->", "B * (B - 1)")
    )
    return [
        (li_hu.random_network(12), 20),
        (li_hu.gray_scott(4), 30),
        (li_hu.oregonator(), 0.05),
        (bursts, 9),
    ]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"step": 0.2, "buckets": 5},
        {"step": 1e-12, "buckets": 1},
        {"step": 5e-324},
        {"step": 1e300},
        {"step": 0.01},
        {"buckets": 1},
        {"buckets": 1000},
    ],
    ids=str,
)
def test_hashing_leaping_has_the_path_of_the_next_reaction_method(examples, options):
    for model, end in examples:
        assert np.array_equal(
            paths(model, end, ssa.HashingLeaping(**options)), paths(model, end, "next-reaction")
        )


@pytest.mark.parametrize("method", ALL)
def test_a_run_depends_on_its_number_alone(examples, method, monkeypatch):
    for model, end in examples:
        whole = paths(model, end, method, runs=4, threads=1)
        with monkeypatch.context() as patch:
            patch.setattr("sbml_ssa._ensemble.worker.SLICE", 50)
            assert np.array_equal(paths(model, end, method, points=2, threads=2), whole[:, :3, ::4])
        assert np.array_equal(paths(model, end, method, runs=1, keep="firings"), whole[:, :1])


def operations(model, method, end, *counters):
    result = ssa.simulate(model, end, 2, method=method, seed=1, select=model.species[0])
    return sum(result.statistics[each] for each in counters) / result.firings.sum()


def test_operations_stay_flat_with_buckets_and_grow_with_a_heap():
    chains = [(li_hu.kmp_chain(size), 30_000 / size) for size in (300, 30_000)]
    small, large = (operations(m, "hashing-leaping", end, "comparisons", "moves") for m, end in chains)
    assert small == pytest.approx(5, abs=0.3) and large == pytest.approx(5, abs=0.3)
    small, large = (operations(m, "next-reaction", end, "swaps") for m, end in chains)
    assert large > small + 2


def test_the_step_follows_a_rate_that_leaps():
    """A step planned for the slow start would hold all 2,000 clocks in one bucket."""
    builder = ssa.ModelBuilder()
    builder.species(on=0, X=np.full(2000, 20))
    builder.reaction("-> on", law="1 - on")
    builder.reaction("X ->", law="1e5 * on * X")
    model = builder.build()
    assert operations(model, "hashing-leaping", 30, "comparisons") < 3
    assert operations(model, "hashing-leaping", 30, "steps") < 0.01
    assert operations(model, ssa.HashingLeaping(step=1, buckets=100), 30, "comparisons") > 100


def test_the_busiest_channel_is_searched_first():
    builder = ssa.ModelBuilder()
    builder.species(X=np.zeros(200))
    builder.parameters(k=np.append(np.full(199, 1e-3), 1000))
    builder.reaction("-> X", "k")
    assert operations(builder.build(), "optimized-direct", 100, "search_depth") < 1.5


def test_both_forms_of_gray_scott_have_one_law():
    """One assigns its counts with a drawn direction, and the other is mass action."""
    drawn = paths(li_hu.gray_scott(3), 40, "hashing-leaping", points=2, runs=1500)[:, :, -1]
    plain = paths(li_hu.gray_scott(3, directional=True), 40, "composition-rejection", points=2, runs=1500)
    assert stats.ttest_ind(drawn, plain[:, :, -1], axis=1).pvalue.min() > 1e-6


@pytest.mark.parametrize("value", ["X - 5", "X + 0.5", "1e17", "0 / 0"])
def test_a_count_can_only_be_assigned_a_count(value):
    builder = ssa.ModelBuilder()
    builder.species(X=3)
    builder.reaction("X ->", 1e-9)
    builder.channel(1, {"X": value}, id="spoil")
    with pytest.raises(ssa.SimulationError, match=r"'spoil'.*whole number"):
        ssa.simulate(builder.build(), 100, method="next-reaction", seed=1)


@pytest.fixture(scope="module", params=["2.5 - X", "1 / (3 - X)", "sqrt(2.5 - X)"])
def spoilt(request):
    return built({"X": 0, "Y": 0}, ("-> X", "1"), ("-> Y", request.param))


@pytest.mark.parametrize("method", ALL)
def test_a_bad_propensity_is_reported_where_it_arises(spoilt, method):
    with pytest.raises(ssa.SimulationError, match=r"'R2'.*X = 3\b"):
        ssa.simulate(spoilt, 100, method=method, seed=1)
    assert paths(spoilt, 1e-3, method, runs=1)[0].max() == 0  # not where only a later firing would meet it


@pytest.mark.parametrize("method", ALL)
def test_runs_end_when_nothing_can_fire(method):
    assert paths(built({"X": 3}), 1e300, method).min() == 3
    dying = built({"X": 41}, ("2 X ->", "0.1 * X * (X - 1)"))
    assert (paths(dying, 1e300, method)[0, :, 1:] == 1).all()


@pytest.mark.parametrize(
    "options",
    [{"step": 0}, {"step": np.inf}, {"step": "1"}, {"buckets": 0}, {"buckets": 2.5}, {"buckets": 2**40}],
    ids=str,
)
def test_bad_options_are_named(options):
    with pytest.raises(ssa.UsageError, match=next(iter(options))):
        ssa.HashingLeaping(**options)
