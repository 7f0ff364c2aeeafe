"""Each rule of docs/models.md that loading applies, checked with the plain evaluator."""

import pickle
import warnings

import pytest
from model_text import COMP, call, csymbol, decay, kinds, math, meaning, rates

import sbml_ssa as ssa
from sbml_ssa._form.initial import initial_values

approx = pytest.approx


def test_ids_keep_the_order_of_the_file():
    model = ssa.load("z: Y => B; q*Y; a: B => ; p*B; Y = 1; B = 2; q = 1; p = 1")
    assert (model.species, model.reactions, model.parameters) == (("Y", "B"), ("z", "a"), ("q", "p"))


def test_a_symbol_is_a_concentration_unless_substance_only():
    model = ssa.load(
        "compartment c = 4; species A in c; substanceOnly species N in c\n A => ; A; N => ; N; A = 3; N = 5"
    )
    assert initial_values(model) == {"A": 12, "N": 5, "c": 4}
    assert rates(model) == [3, 5]


def test_a_local_parameter_hides_a_global_one_and_can_be_set():
    local = '<listOfLocalParameters><localParameter id="k" value="3"/></listOfLocalParameters></kineticLaw>'
    model = ssa.load(decay().replace("</kineticLaw>", local))
    assert rates(model, k=100) == [30]
    assert rates(model, **{"loss.k": 1}) == [10]


def test_initial_assignments_and_rules_follow_values():
    model = ssa.load("function f(a, b) a*b end\n X => ; v; v := f(k, X); X = 2*n; n = 5; k = 3")
    assert rates(model, n=7) == [42]


def test_boundary_species_never_change():
    (channel,) = ssa.load("$S + X => 2 X + $W; S*X; S = 0.5; X = 1; W = 0")._channels
    assert channel.changes == (("X", 1),)


def test_a_formula_reads_a_reaction_in_the_units_of_the_file():
    model = ssa.load("a: X => ; 2*X; b: => Y; a; X = 3; Y = 0", scale=10)
    assert rates(model) == approx([60, 60])


@pytest.mark.parametrize(
    ("law", "expected"),
    [
        ("f*A - b*B", [12, 15]),
        ("-b*B + f*A", [12, 15]),
        ("f*A + -1*b*B", [12, 15]),
        ("2*(f*A - b*B)/(1 + A)", [24 / 7, 30 / 7]),
        ("f*A*(1 - B/(A*b))", [12, 10 / 3]),
        ("net(f, A, b, B)", [12, 15]),
        ("flux", [12, 15]),
        ("2*(f*A - B) + 3*(A - b*B)", [42, 55]),
    ],
)
def test_a_reversible_difference_is_split(law, expected):
    model = ssa.load(
        f"function net(p, x, q, y) p*x - q*y end\n flux := f*A - b*B\n A -> B; {law}; A=6; B=5; f=2; b=3"
    )
    assert rates(model) == approx(expected)
    assert [each.changes for each in model._channels] == [(("A", -1), ("B", 1)), (("A", 1), ("B", -1))]
    assert "reversible" in kinds(model)


def test_a_split_law_is_defined_where_the_reactant_has_run_out():
    assert rates(ssa.load("A -> B; 2*A*(1 - B/(A*4)); A = 0; B = 6")) == [0, 3]


@pytest.mark.parametrize("reaction", ["2 X -> Y; X*(X-1)/2", "2 X -> 3 X; X*(X-1)/2", "2 X -> ; (X-1)*X/2"])
def test_a_falling_product_stays_one_channel_without_a_note(reaction):
    model = ssa.load(f"{reaction}; species X = 4, Y = 0")
    assert (rates(model), model.notes) == ([6], ())


def test_a_reversible_law_that_cannot_be_split_fires_by_its_sign():
    model = ssa.load("A -> B; A*(5 - A); A = 1; B = 0")
    assert (rates(model), rates(model, A=7)) == ([4, 0], [0, 14])
    assert "understates noise" in model.notes[0]


@pytest.mark.parametrize(("negative", "expected"), [("error", [-3]), ("zero", [0]), ("reverse", [0, 3])])
def test_negative_laws(negative, expected):
    text = "=> X; 2 - X; X = 5"
    assert rates(ssa.load(text, negative=negative)) == expected
    assert rates(ssa.load(ssa.load(text), negative=negative)) == expected
    assert rates(ssa.load("=> X; v; v = 1; X = 5", negative=negative), v=-3) == expected


@pytest.mark.parametrize(
    ("reaction", "is_noted"),
    [("X => ; 3", True), ("2 X => ; X^2", True), ("X => ; X/(1 + X)", False), ("2 X => ; X*(X-1)", False)],
)
def test_the_floor_is_noted_where_the_law_does_not_vanish(reaction, is_noted):
    assert ("floor" in kinds(ssa.load(f"{reaction}; X = 5"))) == is_noted


@pytest.mark.parametrize(
    ("reaction", "expected"),
    [
        ("2 X => ; 3*X^2", [60]),
        ("2 X => ; 3*X*X", [60]),
        ("3 X => ; X^3", [60]),
        ("2 X -> Y; X^2 - Y", [20, 2]),
        ("=> Y; X^2/(1 + X^2); X => ; X", [25 / 26, 5]),
    ],
)
def test_combinatorial_rewrites_mass_action_only(reaction, expected):
    assert rates(ssa.load(f"{reaction}; species X = 5, Y = 2", combinatorial=True)) == approx(expected)


def test_combinatorial_counts_molecules_in_a_compartment_and_at_a_scale():
    model = ssa.load("compartment c = 2; species X in c = 1; 2 X => ; c*X^2", scale=5, combinatorial=True)
    assert rates(model) == approx([10 * 9 / (2 * 5)])


def test_scale_multiplies_amounts_and_keeps_the_rate_equations():
    model = ssa.load("A + B => ; 3*A*B; => A; 0.5; A = 0.2; B = 0.04", scale=1000)
    assert initial_values(model) == {"A": 200, "B": 40}
    assert rates(model) == approx([1000 * 3 * 0.2 * 0.04, 500])
    assert model.notes == ()


def test_scale_from_units():
    text = "unit substance = 1e-21 mole; substanceOnly species X = 2; X => ; X"
    assert initial_values(ssa.load(text, scale="units")) == {"X": 1204}
    assert kinds(ssa.load(text)) == ["units"]
    with pytest.raises(ssa.ModelError, match=r"'X' declares no unit"):
        ssa.load(decay(), scale="units")


def test_large_rounding_suggests_scale():
    large, small = ssa.load("A => B; A; A = 100.2; B = 0.3").notes
    assert "'B'" in large and "scale" in large
    assert "'A'" in small and "scale" not in small


def test_a_hair_below_zero_is_zero_but_a_negative_count_is_an_error():
    model = ssa.load("X => ; X; X = x0; x0 = -1e-26")
    assert (initial_values(model)["X"], kinds(model)) == (0, ["rounding"])
    with pytest.raises(ssa.ModelError, match="'X' starts at -2"):
        initial_values(model, {"x0": -2})


def test_antimony_keeps_all_digits_of_a_count():
    assert initial_values(ssa.load(f"X => ; 1; X = {2**53 - 1}"))["X"] == 2**53 - 1


@pytest.mark.parametrize(("factor", "change", "rate"), [(3, -3, 5), (0.5, -1, 2.5)])
def test_conversion_factors_keep_the_rate_of_change(factor, change, rate):
    text = decay(model='conversionFactor="f"').replace(
        "</listOfParameters>", f'<parameter id="f" value="{factor}" constant="true"/></listOfParameters>'
    )
    model = ssa.load(text)
    assert (model._channels[0].changes, rates(model)) == ((("X", change),), [rate])


def test_a_parameter_that_fixes_a_stoichiometry_cannot_be_set():
    model = ssa.load("=> n X; 1; n = 2*m; m = 2; X = 0")
    assert model._channels[0].changes == (("X", 4),)
    with pytest.raises(ssa.UsageError, match="'m'"):
        initial_values(model, {"m": 3})


def test_an_antimony_model_that_is_left_out_is_noted():
    (note,) = ssa.load("model cell\n X => ; k*X; X = 1; k = 1\nend\nk = 2").notes
    assert "'cell' is left out" in note
    assert ssa.load("model a()\n X => ; X; X = 1\nend\nmodel b()\n part: a()\nend").notes == ()


@pytest.mark.parametrize(
    ("trigger", "is_noted"),
    [
        ("time^2 == 2", True),
        ("x == 1", True),
        ("time == 2", False),
        ("floor(x) == 2", False),
        ("x > 1", False),
    ],
)
def test_an_equality_that_may_be_stepped_over_is_noted(trigger, is_noted):
    assert kinds(ssa.load(f"x' = 1; x = 0; n = 0; at ({trigger}): n = 1")) == ["equality"] * is_noted


def test_notes_come_in_one_warning_grouped_by_kind():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = ssa.load("A -> B; A - B; B -> C; B - C; A = 0.5; B = 1; C = 1")
        assert ssa.load(model) is model
    (warning,) = caught
    assert (warning.category, warning.filename) == (ssa.ModelNote, __file__)
    assert str(warning.message).count("is split") == 1
    assert kinds(model) == ["rounding", "reversible", "reversible"]


def test_a_loaded_model_is_picklable():
    model = ssa.load("A -> B; A - B; A = 1; B = 1; at (time > 1): A = 3")
    copy = pickle.loads(pickle.dumps(model))
    assert (meaning(copy), kinds(copy)) == (meaning(model), kinds(model))


def rule(kind, target, formula):
    return f'<listOfRules><{kind} variable="{target}">{math(formula)}</{kind}></listOfRules>'


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("r: X => ; X; X = 1; balance: 0 = X + y - 3", "algebraic rule 'balance' on X, y"),
        (decay(call(csymbol("delay"), "X", 1)), "reaction 'loss' uses delay"),
        (decay().replace('reversible="false"', 'fast="true"'), "'loss' is fast"),
        ("r: X => 1.5 Y; X; X = 1", "'r' changes 'Y' by 1.5"),
        ("r: => n X; 1; n := 1 + time", "'X' in reaction 'r' varies"),
        ("r: X => Y;", "'r' has no kinetic law"),
        ("r: X => ; k*X; X = 1", "No value is given for 'k'"),
        ("r: => X; uniform(0, 1)", "reaction 'r' draws a random number"),
        (decay("K"), "reads 'K', which is not defined. Did you mean 'k'"),
        (decay(more=rule("rateRule", "X", "<cn>1</cn>")), "a rule and reaction 'loss' change species 'X'"),
        (decay(more=rule("assignmentRule", "k", "<ci>k</ci>")), "in a circle: k"),
        (decay(more=rule("assignmentRule", "q", "<cn>1</cn>")), "sets 'q', which is not a variable"),
        (decay().replace('id="k"', 'id="X"'), "'X' is used twice"),
        (decay().replace('value="0.5"', 'value="0,5"'), "parameter 'k' has value=\"0,5\""),
        (decay().replace("listOfReactants", "listOfReactant"), "'loss' has <listOfReactant>.*Did you mean"),
        (decay().replace("</reaction>", "<kineticLaw/></reaction>"), "more than one <kineticLaw>"),
        (
            decay(attributes=COMP.replace("comp", "qual")),
            "package 'qual'",
        ),
    ],
    ids=lambda each: each if len(each) < 60 else "sbml",
)
def test_what_cannot_be_simulated_is_refused_by_name(text, words):
    with pytest.raises(ssa.ModelError, match=words):
        ssa.load(text)


@pytest.mark.parametrize(
    "option",
    [{"scale": 0}, {"scale": float("nan")}, {"scale": "mole"}, {"negative": "clip"}, {"combinatorial": "no"}],
)
def test_bad_options_are_named(option):
    with pytest.raises(ssa.UsageError, match=next(iter(option))):
        ssa.load(decay(), **option)
