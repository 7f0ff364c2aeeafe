from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import sbml_ssa as ssa
from sbml_ssa._methods.registry import METHODS
from sbml_ssa.adapters import _sedml_courses
from sbml_ssa.adapters._sedml_simulations import METHODS_BY_TERM

EXAMPLE = Path(__file__).parents[2] / "examples" / "birth_death.sedml"
PARAMETERS = "/sbml:sbml/sbml:model/sbml:listOfParameters"


def same(found, expected):
    np.testing.assert_allclose(found, expected, atol=1e-9)


@pytest.fixture
def requests(monkeypatch):
    made, execute = [], _sedml_courses.execute
    monkeypatch.setattr(_sedml_courses, "execute", lambda r, *rest: made.append(r) or execute(r, *rest))
    return made


def test_the_example_is_the_scan_that_python_gives(run):
    table = run(EXAMPLE).table
    scan = ssa.scan(EXAMPLE.with_suffix(".xml"), {"k": [10, 100, 1000]}, 5, 6, method="direct", seed=1)
    same(table["X"], scan["X"].ravel())
    same(table["scan"], np.repeat([0, 1, 2], 6))


def test_output_starts_late_and_has_one_point_more_than_steps(write, run):
    path = write("s = simulate uniform_stochastic(1, 3, 5, 4); u = run s on mod; report u.time, u.clock")
    table = run(path).table
    same(table["u.time"], [3, 3.5, 4, 4.5, 5])
    same(table["u.clock"], table["u.time"] - 1)


@pytest.mark.parametrize(
    ("term", "expected"), [(None, 10), ("0000838", 10), ("0000836", 20), ("0000837", 60)]
)
def test_a_species_is_a_concentration_unless_a_symbol_says_otherwise(write, run, term, expected):
    edits = [('id="t_____S"', f'id="t_____S" symbol="KISAO:{term}"')] if term else []
    same(run(write("report t.S", *edits), "--scale", 3).table["t.S"], [expected] * 3)


def test_a_substance_only_species_is_set_and_read_as_an_amount(write, run):
    table = run(write("r = repeat t for X in [7], S = 3, reset=true; report r.X, r.S"), "--scale", 3).table
    same([table["r.X"][0], table["r.S"][0]], [7, 3])


def test_derived_models_leave_their_parents_alone(write, run):
    script = "p = model mod with a = 3, S = 4; q = model p with b = a * S; u = run sim on q"
    table = run(write(script + "; v = run sim on p; report t.a, v.b, u.a, u.b, u.S")).table
    assert [column[0] for column in table.values()] == [1, 2, 3, 12, 4]


def test_a_change_that_an_initial_assignment_overrides_is_noted(write, run):
    done = run(write("p = model mod with c = 5; u = run sim on p; report u.c", more="c = 3 * b"))
    assert done.table["u.c"][0] == 6 and "overrides" in done.err


def test_xml_is_added_changed_and_removed(write, run):
    new = '<newXML><sbml:parameter id="{}" value="{}" constant="true"/></newXML>'.format
    changes = f"""<listOfChanges>
      <removeXML target="//sbml:reaction[@id='birth']"/><removeXML target="{PARAMETERS}/*[@id='b']"/>
      <addXML target="{PARAMETERS}">{new("b", 7)}</addXML>
      <changeXML target="/sbml:sbml/descendant::*[@id='a']">{new("a", 5)}</changeXML></listOfChanges>"""
    table = run(
        write("report t.X, t.a, t.b", ('source="m.xml"/>', f'source="m.xml">{changes}</model>'))
    ).table
    assert [column[-1] for column in table.values()] == [0, 5, 7]


def test_repeats_are_one_ensemble_of_independent_runs_despite_a_seed(write, run, requests):
    script = "sim.algorithm.seed = 4; r = repeat t for local.i in uniform(1, 2000, 1999), reset=true"
    final = run(write(script + "; report r.X")).table["r.X"][2::3]
    assert [each.runs_a_row for each in requests] == [2000]
    mean = 10 * (1 - np.exp(-2))  # of a Poisson law
    assert abs(final.mean() - mean) < 4 * np.sqrt(mean / 2000)
    assert stats.chi2.ppf(1e-4, 1999) < 1999 * final.var(ddof=1) / mean < stats.chi2.isf(1e-4, 1999)


def test_nested_resets_keep_the_outer_values_and_are_one_scan(write, run, requests):
    script = "r = repeat t for a in [1, 2, 3], reset=true; q = repeat r for b in [5, 6], reset=true"
    table = run(write(script + "; report q.clock * q.b")).table
    same(list(table.values())[-1][2::3], [10, 20, 30, 12, 24, 36])
    same(table["q"][::3], [0, 0, 0, 1, 1, 1])
    same(table["q.r"][::3], [0, 1, 2, 0, 1, 2])
    assert len(requests) == 1


def test_without_reset_the_state_goes_on_and_each_step_is_one_scan(write, run, requests):
    script = "r = repeat t for local.i in [1, 2, 3]; q = repeat r for a in [1, 10], reset=true"
    table = run(write(script + "; report q.time, q.clock, q.X")).table
    same(table["q.time"], [0, 1, 2] * 6)
    same(table["q.clock"], np.outer([1, 10], [0, 1, 2, 2, 3, 4, 4, 5, 6]).ravel())
    paths = table["q.X"].reshape(2, 3, 3)
    same(paths[:, 1:, 0], paths[:, :-1, -1])
    assert len(requests) == 3


def test_set_value_reads_the_state_that_the_last_repeat_left(write, run):
    table = run(write("r = repeat t for a in [1, 2, 3], b = clock + a, S = S + 1; report r.b, r.S")).table
    same(table["r.b"][::3], [1, 4, 9])
    same(table["r.S"][::3], [11, 12, 13])


def test_subtasks_follow_one_another_in_their_order(write, run):
    script = "s = simulate uniform_stochastic(0, 5, 1); u = run s on mod; r = repeat [t, u] for a in [1, 2]"
    table = run(write(script + ", reset=true; report r.clock", ('order="0"', 'order="9"'))).table
    same(table["r.clock"], [0, 5, 5, 6, 7, 0, 10, 10, 12, 14])


def test_one_step_goes_on_in_time_with_pending_events(write, run):
    script = "s = simulate onestep(1); u = run s on mod; r = repeat u for local.i in [1, 2, 3]"
    path = write(script + "; report r.time, r.b", more="at 2 after time > 0.5: b = b + 1")
    table = run(path, "--method", "direct").table
    same([table["r.time"], table["r.b"]], [[1, 2, 3], [2, 2, 3]])


def test_a_timed_event_fires_again_when_the_clock_is_set_back(write, run):
    path = write("r = repeat t for local.i in [1, 2]; report r.b", more="at time > 0.5: b = b + 1")
    same(run(path).table["r.b"], [2, 3, 3, 3, 4, 4])


def test_a_pending_event_is_refused_when_the_clock_is_set_back(write, run):
    path = write("r = repeat t for local.i in [1, 2]; report r.b", more="at 5 after time > 0.5: b = 0")
    assert "pending" in run(path, status=2).err


def test_functional_ranges_read_the_model_before_the_first_repeat(write, run):
    extra = f"""<functionalRange id="f" range="i"><listOfVariables>
      <variable id="w" modelReference="mod" target="{PARAMETERS}/sbml:parameter[@id='b']"/></listOfVariables>
      <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>w</ci><ci>i</ci></apply></math>
      </functionalRange><vectorRange id="i"><value>3</value><value>5</value></vectorRange></listOfRanges>"""
    edits = ("</listOfRanges>", extra), ("<ci> vector_for_b </ci>", "<ci>f</ci>")
    same(run(write("r = repeat t for b in [0, 0]; report r.b", *edits)).table["r.b"][::3], [6, 10])


def test_data_generators_aggregate(write, run):
    table = run(write("report t.clock / max(t.clock), sum(t.clock) + t.b")).table
    same(list(table.values()), [[0, 0.5, 1], [5, 5, 5]])


def test_terms_choose_methods_and_their_options(write, run, requests):
    assert set(METHODS_BY_TERM.values()) <= {"auto", *METHODS}
    run(write("sim.algorithm = kisao.39; sim.algorithm.228 = 0.01; report t.X"))
    assert requests[0].method == ssa.TauLeap(epsilon=0.01)


def test_a_drawn_seed_is_told_and_tasks_are_independent(write, run):
    path = write("p = model mod with k = 100000; u = run sim on p; v = run sim on p; report u.X, v.X")
    first = run(path)
    assert run(path, "--seed", first.err.split("--seed ")[1].split()[0]).out == first.out
    table = run(path, "--seed", 1).table
    assert (table["u.X"] != table["v.X"]).any()


@pytest.mark.parametrize(("term", "at_end"), [("825", 6), ("842", 28**0.5), ("830", 12), ("840", 2)])
def test_a_term_sums_up_the_repeats(write, run, term, at_end):
    over = '<listOfAppliedDimensions><appliedDimension target="r"/></listOfAppliedDimensions>'
    edit = 'modelReference="mod"/>', f'dimensionTerm="KISAO:0000{term}">{over}</variable>'
    table = run(write("r = repeat t for a in [1, 2, 6], reset=true; report r.clock", edit)).table
    same(list(table.values()), [[0, at_end / 2, at_end]])


def test_local_parameters_compartments_and_rates_are_targets(write, run):
    local = '<listOfLocalParameters><localParameter id="k" value="4"/></listOfLocalParameters></kineticLaw>'
    path = write(
        "p = model mod with C = 5; u = run sim on p; r = repeat u for b in [7]; report r.birth, r.C, r.S"
    )
    model = path.with_name("m.xml")
    model.write_text(model.read_text().replace("</kineticLaw>", local, 1))
    target = "//sbml:reaction[@id='birth']//sbml:localParameter[1]"
    path.write_text(path.read_text().replace(f"{PARAMETERS}/sbml:parameter[@id='b']", target))
    assert [column[0] for column in run(path).table.values()] == [0, 7, 5, 10]
