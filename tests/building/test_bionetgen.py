import contextlib
import gzip
import math
import pickle
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sbml_ssa as ssa
from sbml_ssa._errors import ModelError
from sbml_ssa._form.evaluate import evaluate
from sbml_ssa._form.initial import initial_values
from sbml_ssa.adapters._bionetgen import read_net


def net(reaction="1 2 k", function="k", parameter="4 A0 2*K+1", species="4 D() 4", group="2 Empty"):
    return f"""# A network
substanceUnits("Number");
begin parameters
    1 k 2  # Constant
    2 K 3
    3 h 2
    {parameter}
end parameters
begin molecule types
    1 A(b)
end molecule types
begin functions
    1 f() {function}
end functions
begin species
    1 A(b) A0
    2 B() 5
    3 @cell::$C() 2.5
    {species}
end species
begin reactions
    1 {reaction} #_R1
end reactions
begin groups
    1 G 1,2*2
    {group}
end groups
"""


def value(model, name, time=1.5):
    return evaluate(model._inline(model._rules[name]), initial_values(model), time)


def load_in_bngsim(path):
    bngsim = pytest.importorskip("bngsim")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return bngsim.Model.from_net(str(path))


def test_ids_starts_and_observables():
    model = pickle.loads(pickle.dumps(read_net(net(), "toy")))
    assert (model.name, model.species, model.reactions) == ("toy", ("S1", "S2", "S3", "S4"), ("R1",))
    assert model.parameters == ("k", "K", "h", "A0", "f", "G", "Empty")
    assert not model.notes
    assert [value(model, name) for name in ("G", "Empty", "A(b)", "@cell::C()")] == [17, 0, 7, 2.5]
    assert initial_values(model, {"K": 10})["S1"] == 21


@pytest.mark.parametrize(
    ("reaction", "changes"),
    [
        ("1,1 2 k", {"S1": -2, "S2": 1}),
        ("1,2 2,4,4 k", {"S1": -1, "S4": 2}),
        ("3 1 k", {"S1": 1}),
        ("1 3 k", {"S1": -1}),
        ("0 1 k", {"S1": 1}),
        ("1 0 k", {"S1": -1}),
    ],
)
def test_changes_leave_out_catalysts_and_fixed_species(reaction, changes):
    assert dict(read_net(net(reaction))._channels[0].changes) == changes


FREE_SUBSTRATE = (-1 + math.sqrt(1 + 4 * 7 * 3)) / 2
LAWS = [
    ("0 1 k", "k", 2),
    ("1,2 4 3*k", "k", 3 * 2 * 7 * 5),
    ("1,1 2 0.5*k", "k", 7 * 6),
    ("1,2,1,1 2 k", "k", 2 * 7 * 6 * 5 * 5),
    ("3,3 2 k", "k", 2 * 2.5 * 1.5),
    ("1,1 2 0.5*f", "G/K", 0.5 * 17 / 3 * 7 * 6),
    ("1,2 2 Sat k K", "k", 2 * 7 * 5 / 10),
    ("1,1 2 2*Sat k K h", "k", 4 * 7 * 6 / 10 / 9),
    ("1,2 2 2*Hill k K h", "k", 4 * 49 / 58 * 5),
    ("1,1 2 Hill k K h", "k", 2 * 49 / 58 * 6),
    ("1,2 4,2 2*MM k K", "k", 4 * 5 * FREE_SUBSTRATE / (3 + FREE_SUBSTRATE)),
    *[
        ("0 1 f", function, expected)
        for function, expected in [
            ("100+-k^2", 96),
            ("k^h^K", 256),
            ("log(_e)+ln(_e)+log2(8)+log10(100)", 7),
            ("rint(2.5)-rint(-2.5)", 5),
            ("time()+time+cos(_pi)", 2),
            ("sign(-2)+sum(1,2,3)+avg(1,2,6)", 8),
            ("if((G()>1)&&(k!=1),4,5)", 4),
            ("1<3<2", 1),
            ("tfun([0,1,2],[0,10,30],time)", 20),
            ('tfun([0,1.5,2],[0,10,30],time,method=>"step")', 10),
            ("tfun([0,1],[3,10],G)", 10),
            ("2*tfun([5,6],[3,10],k)", 6),
        ]
    ],
]


@pytest.mark.parametrize(("reaction", "function", "expected"), LAWS)
def test_propensities(reaction, function, expected):
    assert value(read_net(net(reaction, function)), "R1") == pytest.approx(expected, rel=1e-14)


def test_bngsim_gives_those_propensities_too(tmp_path):
    for reaction, function, expected in LAWS:
        (path := tmp_path / "toy.net").write_text(net(reaction, function))
        (theirs,) = load_in_bngsim(path).propensities(np.array([7, 5, 2.5, 4]), 1.5)
        assert theirs == pytest.approx(expected, rel=1e-13), (reaction, function)


@pytest.mark.parametrize(
    "name",
    [
        *("multistate", "multisite2", "egfr_net"),
        *(pytest.param(name, marks=pytest.mark.slow) for name in ("BCR", "fceri_gamma2")),
    ],
)
def test_networks_agree_with_bngsim(shared, name):
    path = shared / "networks" / f"{name}.net"
    peer, model = load_in_bngsim(path), read_net(path.read_text())
    start = initial_values(model)
    assert [start[each] for each in model.species] == list(np.floor(peer.get_state() + 0.5))
    counts = np.random.default_rng(1).integers(1, 50, len(model.species)).astype(float)
    state, memo = start | dict(zip(model.species, counts, strict=True)), {}
    rates = np.array([evaluate(channel.law, state, 0, memo) for channel in model._channels])
    np.testing.assert_allclose(rates, peer.propensities(counts), rtol=1e-13)

    parsed = pytest.importorskip("bngsim").parse_net_file(path)
    for group, terms in parsed["observables"]:
        assert evaluate(model._rules[group], state) == sum(counts[at] * weight for at, weight in terms)
    for channel, theirs in zip(model._channels, parsed["reactions"], strict=True):
        gain = sum(counts[theirs["products"]]) - sum(counts[theirs["reactants"]])
        assert sum(state[species] * step for species, step in channel.changes) == gain


def test_michaelis_menten_keeps_its_digits_in_excess_enzyme():
    model = read_net(net("1,4 2,4 MM k K", species="4 E() 1e15"))
    assert value(model, "R1") == pytest.approx(2 * 7, rel=1e-13)


def test_names_of_the_file_win_over_numbered_ids():
    model = read_net(net("1 2 R1", parameter="4 A0 7\n5 R1 3", group="2 S2 1"))
    assert (model.species[1], model.reactions) == ("_S2", ("_R1",))
    assert (value(model, "S2"), value(model, "_R1")) == (7, 21)
    assert len(model.notes) == 2


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (net(parameter="4 A0 0.4"), "'S1' starts at 0.4, which is rounded to 0"),
        (net("1 2 Sat k"), "'R1' stops when S1 runs out"),
        (net("1,2 4 0.5*k #_R1 unit_conversion=1/(1e3*h)"), "values of h into the rates"),
    ],
)
def test_interpretations_are_noted(text, said):
    (note,) = read_net(text).notes
    assert said in note


@pytest.mark.parametrize(
    "text",
    [
        net().replace("\n", "\r\n"),
        net().replace(" ", "\t"),
        net().rstrip(),
        f"begin model\n{net()}end model",
        net(parameter="A0 = 2 * K \\\n + 1"),
        net("1 2 Ele k"),
    ],
)
def test_other_spellings_read_alike(text):
    model, usual = read_net(text), read_net(net())
    assert (model._initial, model._rules, model._channels) == (usual._initial, usual._rules, usual._channels)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (net("1 9 k"), "Line 22 is '1 1 9 k'. There is no species '9'"),
        (net("1, 2 4 k"), "commas alone"),
        (net("1 2"), "like this: 1 1,2 3 k"),
        (net("1 2 kk"), "'kk' is not defined. Did you mean 'k'"),
        (net("1 2 k\n1 2 1 k"), "reaction 1 already"),
        (net("1 2 Arrhenius k K"), "rate law 'Arrhenius' is not read"),
        (net("1 2 Hill k K"), "Write 'Hill k K h'"),
        (net("0 2 Hill k K h"), "needs a reactant"),
        (net("1 2 MM k K"), "needs two reactants"),
        (net("1 2 Sat k K h"), "more saturation constants"),
        (net(function="mratio(1,2,3)"), "mratio is not read"),
        (net(function="tfun('dose.tfun',time)"), "tfun is not read"),
        (net(function="tfun([0,1],[1,2,3],time)"), "differ in length"),
        (net(function="tfun([1,0],[1,2],time)"), "rising numbers"),
        (net(function="normal(0,1)"), "no function 'normal'"),
        (net(function="1+f()"), "circle: f -> f"),
        (net(function="k\n2 g(x) x"), "no arguments"),
        (net(function="(k"), "never closed"),
        (net(parameter="4 A0 G"), "'G' can vary"),
        (net(parameter="4 A0 time()"), "'time' can vary"),
        (net(parameter="4 A0 A0"), "circle"),
        (net(parameter="4 A0 -1"), "'S1' starts at -1"),
        (net(parameter="4 A0 0/0"), "'S1' starts at nan"),
        (net(species="2 D() 1"), "species 2 already"),
        (net(group="2 k 1"), "'k' is among the parameters already"),
        (net(group="2 H x*1"), "weight 'x'"),
        (net(group="2 H 1,"), "no species ''"),
        (net().replace("end species", ""), "'species' is still open"),
        (net().replace("end groups", ""), "cut short"),
        (net() + "begin events\nend events", "begin events"),
        (net() + 'setConcentration("B()",0)', "actions are not run"),
        ("begin parameters\nk 1\nend parameters\nbegin reaction rules\n", "generate_network"),
    ],
    ids=lambda each: "" if "\n" in each else each,
)
def test_refusals_say_what_is_wrong(text, said):
    with pytest.raises(ModelError) as refusal:
        read_net(text)
    assert said in str(refusal.value)


@given(st.integers(0, 400), st.integers(0, 6), st.text("0129 ,*$()[]\\#\nkGf-", max_size=4))
def test_damage_gives_a_model_that_evaluates_or_a_model_error(at, removed, inserted):
    text = net("1,2 4,2 2*Sat f K", "tfun([0,1],[k,3],G)")
    with contextlib.suppress(ModelError):
        model = read_net(text[:at] + inserted + text[at + removed :])
        assert all(np.ndim(value(model, name)) == 0 for name in model._rules)


def test_load_knows_a_network_by_its_content(tmp_path):
    (path := tmp_path / "toy.txt.gz").write_bytes(gzip.compress(net().encode("utf-16")))
    model = ssa.load(path)
    assert (model.name, model._channels) == ("toy", read_net(net())._channels)
    with pytest.warns(match="rounded"):
        ssa.load(net(parameter="4 A0 7.5"))

    path.write_text(net("1 9 k"))
    with pytest.raises(ssa.Error, match=r"toy\.txt\.gz.*Line 22"):
        ssa.load(path)
