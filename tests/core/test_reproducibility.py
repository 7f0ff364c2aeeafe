"""A run depends on the seed and its number alone."""

import platform

import numpy as np
import pytest

import sbml_ssa as ssa
from sbml_ssa._compile.lanes import lane_kernel
from sbml_ssa._compile.machine import processor
from sbml_ssa._compile.program import program_of
from sbml_ssa._form.expr import walk

MODELS = {
    "plain": "2 P => D; 0.001*P*(P - 1); D => 2 P; 0.05*D; => P; 3/(1 + (D/20)^2.5); "
    "P => ; 0.02*P; P = 100; D = 0",
    "events": "=> P; 8; P => D; 0.1*P; P = 0; D = 0; at 0.5 after P > 30: P = P/3; at time >= 7.3: D = 0",
    "time": "=> P; 9*(1 + sin(time)); P => D; k*P; P = 0; D = 0; k = 0.1; k' = 0.001*(P - 50*k); "
    "at sin(time*k) > 0.5: D = 0",
}
X86 = platform.machine() in ("x86_64", "AMD64")


@pytest.fixture(params=MODELS)
def model(request, load):
    return load(MODELS[request.param])


def paths(model, **options):
    result = ssa.simulate(
        model, **{"end": 20, "points": 21, "runs": 37, "seed": 5, "method": "direct"} | options
    )
    return np.stack([result["P"], result["D"]]), result.firings


def assert_same(one, other):
    np.testing.assert_array_equal(one[0], other[0])
    np.testing.assert_array_equal(one[1], other[1])


@pytest.mark.parametrize("lanes", [1, 2, 4, 16])
def test_lanes_do_not_matter(model, lanes, monkeypatch):
    usual = paths(model)
    monkeypatch.setenv("SBML_SSA_LANES", str(lanes))
    assert_same(paths(model), usual)


def test_threads_runs_and_slices_do_not_matter(model, direct, monkeypatch):
    values, firings = usual = paths(model, method=direct, threads=1)
    assert len(np.unique(values[0], axis=0)) == 37
    assert_same(paths(model, method=direct, threads=3), usual)
    assert_same(paths(model, method=direct, runs=1), (values[:, :1], firings[:1]))
    monkeypatch.setattr("sbml_ssa._ensemble.worker.SLICE", 7)
    assert_same(paths(model, method=direct), usual)


def test_the_grid_does_not_matter(model, direct):
    values, firings = paths(model, method=direct)
    dense, dense_firings = paths(model, method=direct, points=2001)
    assert_same((dense[:, :, ::100], dense_firings), (values, firings))
    uneven, _ = paths(model, method=direct, end=None, points=None, times=[1, 2, 2, 3.3, 11])
    np.testing.assert_array_equal(uneven[:, :, [0, 1, 2, 4]], values[:, :, [1, 2, 2, 11]])


def test_long_runs_agree_whether_or_not_steps_are_logged(load):
    model = load(MODELS["plain"])
    sparse, firings = paths(model, end=4096, points=3, runs=9)
    dense, dense_firings = paths(model, end=4096, points=4097, runs=9)
    assert_same((dense[:, :, ::2048], dense_firings), (sparse, firings))


def test_moments_are_those_of_the_paths(load):
    model = load(MODELS["events"])
    options = {"end": 5, "points": 6, "runs": 9000, "seed": 1}
    whole, moments = (ssa.simulate(model, keep=keep, **options) for keep in ("paths", "moments"))
    np.testing.assert_allclose(moments.mean("P"), whole["P"].mean(axis=0), rtol=1e-12)
    np.testing.assert_allclose(moments.std("P"), whole["P"].std(axis=0, ddof=1), rtol=1e-10)
    np.testing.assert_array_equal(moments.firings, whole.firings)


def test_a_drawn_seed_is_stored_and_seeds_differ(load):
    model = load(MODELS["plain"])
    first, second = (ssa.simulate(model, end=20, runs=3) for _ in range(2))
    assert first.seed != second.seed and (first["P"] != second["P"]).any()
    np.testing.assert_array_equal(ssa.simulate(model, end=20, runs=3, seed=first.seed)["P"], first["P"])


def test_values_of_one_call_do_not_leak_into_the_next(model):
    usual = paths(model)
    assert (paths(model, values={"P": 7})[0][0, :, 0] == 7).all()
    assert_same(paths(model), usual)


@pytest.mark.skipif(not X86, reason="names x86 processors")
def test_a_processor_without_wide_vectors_or_fma_gives_the_same_paths(monkeypatch):
    usual = paths(ssa.load(MODELS["plain"]))
    monkeypatch.setenv("SBML_SSA_CPU", "nehalem")
    assert_same(paths(ssa.load(MODELS["plain"])), usual)


def test_a_hill_law_with_a_constant_difference_takes_the_fast_power():
    model = ssa.load("=> X; 1 + (a - b)*K^n/(K^n + X^n); X = 0; a = 9; b = 1; K = 40; n = 2")
    operators = {each.op for each in walk(program_of(model).laws[0].formula.roots)}
    assert "power" in operators and "pow" not in operators


@pytest.mark.skipif(not X86, reason="reads x86 assembly")
@pytest.mark.parametrize(
    ("cpu", "width", "register"), [("skylake-avx512", 8, "%zmm"), ("haswell", 4, "%ymm")]
)
def test_lanes_are_vector_instructions(cpu, width, register, monkeypatch):
    monkeypatch.setenv("SBML_SSA_CPU", cpu)
    assert processor()[0] == cpu
    model = ssa.load("A => B; 2*A/(3 + A); B => A; 0.1*B; A = 50; B = 0")
    lines = lane_kernel(program_of(model), width).code.assembly().splitlines()
    arithmetic = [line for line in lines if line.strip().startswith(("vadd", "vmul", "vdiv", "vfmadd"))]
    assert len(arithmetic) > 15 and all(register in line for line in arithmetic)
    assert not any("call" in line for line in lines)


@pytest.mark.parametrize("channels", [1, 4, 5, 9])
def test_each_form_of_the_scalar_kernel_agrees_with_lanes(channels):
    builder = ssa.ModelBuilder()
    builder.species(P=300, D=0, Q=0)
    for i in range(channels):
        builder.reaction(["P -> D", "D -> P + Q", "Q ->"][i % 3], 0.1 * (i + 1))
    values, firings = paths(builder.build())
    assert_same(paths(builder.build(), runs=1), (values[:, :1], firings[:1]))
