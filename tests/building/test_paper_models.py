"""The papers' models against the counts and steady states that are known for them."""

import tracemalloc
from collections import Counter

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from sbml_ssa._errors import UsageError
from sbml_ssa._form import expr
from sbml_ssa._form.arrays import expanded
from sbml_ssa._form.evaluate import evaluate
from sbml_ssa._form.initial import initial_values
from sbml_ssa.test_suites import beentjes_baker, li_hu, milios_gilmore, orendorff


def clocks(model):
    return len(model._channels) + sum(array.size for array in model._channel_arrays)


def drift(model, state, time=0.0):
    slopes = dict.fromkeys(model.species, 0.0)
    for channel in model._channels:
        rate = evaluate(channel.law, state, time)
        for name, step in channel.changes:
            slopes[name] += step * rate
    return list(slopes.values())


def rate_equations(model, end):
    start = initial_values(model)

    def slope(time, amounts):
        return drift(model, start | dict(zip(model.species, amounts, strict=True)), time)

    return solve_ivp(slope, (0, end), [start[s] for s in model.species], "LSODA", rtol=1e-8, atol=1e-8).y[
        :, -1
    ]


def with_draws(tree, value_of):
    return expr.fold(tree, lambda n, args: value_of(args) if n.op == "draw" else expr.rebuild(n, args))


@pytest.mark.parametrize(
    ("make", "count"),
    [
        (lambda: li_hu.kmp_chain(1), 2),
        (lambda: li_hu.kmp_chain(100), 101),
        (lambda: li_hu.random_network(10), 10),
        (lambda: li_hu.gray_scott(1), 6),
        (lambda: li_hu.gray_scott(2), 24),
        (lambda: li_hu.gray_scott(3), 54),
        (lambda: li_hu.gray_scott(3, directional=True), 108),
        (lambda: orendorff.willamowski_rossler_grid((2, 2)), 64),
        (lambda: orendorff.willamowski_rossler_grid((20, 20)), 8560),
        (lambda: orendorff.willamowski_rossler_grid((93, 93)), 10 * 93**2 + 3 * 4 * 93 * 92),
        (lambda: li_hu.kmp_chain(1e3), 1001),
        (lambda: orendorff.willamowski_rossler_grid((4, 4, 4)), 1504),
        (milios_gilmore.lacy, 21),
        (milios_gilmore.goldbeter, 7),
    ],
)
def test_numbers_of_clocks(make, count):
    assert clocks(make()) == count


@pytest.mark.parametrize(
    ("make", "end", "expected"),
    [
        (orendorff.galton_watson, 50, [1e5 * np.exp(0.5)]),
        (orendorff.cascade, 1, np.array([42e3, 82e3, 96e3, 117e3 * np.e - 220e3]) / np.e),
        (lambda: orendorff.willamowski_rossler("3.10"), 3, [60331.7, 453739.9, 58945.6]),
        (beentjes_baker.isomerisation, 5, [7.030029, 12.969971]),
        (beentjes_baker.pure_birth, 1, [5 * np.e]),
        (beentjes_baker.periodic_immigration, np.pi, [10 * np.pi + 20]),
    ],
)
def test_rate_equations(make, end, expected):
    assert rate_equations(make(), end) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("make", "state", "gross"),
    [
        (li_hu.oregonator, {}, 5e4),
        (lambda: orendorff.willamowski_rossler("3.6"), {"X": 6026.3, "Y": 11101.5, "Z": 3961.8}, 1e5),
        (orendorff.lotka_volterra, {"prey": 1e9, "predators": 1e9}, 1),
        (orendorff.dimerisation, {"X": 1e4, "S": 1e5}, 2e3),
    ],
)
def test_steady_states(make, state, gross):
    model = make()
    assert np.abs(drift(model, initial_values(model) | state)).max() < gross * 5e-4


def test_mapk_passes_the_papers_bound_at_a_known_state():
    model = beentjes_baker.mapk()
    state = initial_values(model) | dict(zip(model.species, (23, 77, 10, 15, 275, 147, 153, 0), strict=True))
    assert sum(evaluate(c.law, state) for c in model._channels) == pytest.approx(17.74, abs=0.005)


def test_lacy_has_the_papers_species():
    assert len(milios_gilmore.lacy().species) == 22


def test_goldbeter_follows_the_rate_equations_of_its_source():
    def slope(_, y):
        c, m, x = y
        return (
            0.025 - 0.01 * c - 0.25 * x * c / (0.02 + c),
            3 * c / (0.5 + c) * (1 - m) / (1.005 - m) - 1.5 * m / (0.005 + m),
            m * (1 - x) / (1.005 - x) - 0.5 * x / (0.005 + x),
        )

    expected = solve_ivp(slope, (0, 27), [0.01] * 3, "LSODA", rtol=1e-9, atol=1e-12).y[:, -1]
    assert rate_equations(milios_gilmore.goldbeter(), 27)[:3] == pytest.approx(1000 * expected, rel=1e-4)


def test_the_linear_profile_balances_the_kmp_chain():
    model = expanded(li_hu.kmp_chain(4, constant_rates=True))
    state, gains = initial_values(model), Counter()
    for channel in model._channels:
        for name, value in channel.assignments:
            mean = with_draws(value, lambda args: (args[0] + args[1]) / 2 if len(args) == 2 else 1 / args[0])
            gains[name] += evaluate(channel.law, state) * (evaluate(mean, state) - state[name])
    assert [state[name] for name in model.species] == pytest.approx([1.2, 1.4, 1.6, 1.8])
    assert list(gains.values()) == pytest.approx([0] * 4)


def test_the_random_network_has_uniform_degrees_and_targets():
    from scipy.stats import chisquare

    arrays = li_hu.random_network(3000)._channel_arrays
    assert [len(array.template.assignments) for array in arrays] == list(range(1, 31))
    assert chisquare([array.size for array in arrays]).pvalue > 1e-3
    rows = [np.stack([indices for _, indices in array.bindings.values()]) for array in arrays]
    assert sorted(np.concatenate([row[0] for row in rows])) == list(range(3000))
    assert all(len(set(copy)) == len(copy) for row in rows for copy in row.T)
    targets = np.concatenate([row[1:].ravel() for row in rows])
    assert chisquare(np.bincount(targets // 30)).pvalue > 1e-3


@pytest.mark.parametrize("side", [1, 2, 4])
def test_both_forms_of_gray_scott_make_the_same_jumps(side):
    def jumps(directional):
        model = expanded(li_hu.gray_scott(side, directional))
        state = initial_values(model) | {name: 3.0 + n for n, name in enumerate(model.species)}
        rates = Counter()
        for channel in model._channels:
            for drawn in map(expr.number, (0.5, 1.5, 2.5, 3.5)):
                steps = dict(channel.changes)
                for name, value in channel.assignments:
                    steps[name] = evaluate(with_draws(value, lambda _, d=drawn: d), state) - state[name]
                rates[frozenset((n, s) for n, s in steps.items() if s)] += evaluate(channel.law, state) / 4
        return dict(rates)

    assert jumps(False) == pytest.approx(jumps(True))


def test_gray_scott_has_no_object_for_each_clock():
    tracemalloc.start()
    model = li_hu.gray_scott(300)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 40 * clocks(model)


@pytest.mark.parametrize("size", [0, -3, 2.5, np.nan, np.inf, "9"])
@pytest.mark.parametrize(
    "make",
    [
        li_hu.kmp_chain,
        li_hu.random_network,
        li_hu.gray_scott,
        orendorff.dimerisation,
        orendorff.lotka_volterra,
    ],
)
def test_impossible_sizes_are_refused(make, size):
    with pytest.raises(UsageError, match="Give a whole number"):
        make(size)
