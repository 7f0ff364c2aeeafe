import shutil

import numpy as np
import pytest

import sbml_ssa as ssa
from sbml_ssa.test_suites._official import read_suite

SETTINGS = (
    "start: 0\nduration: 2\nsteps: 2\nvariables: X\nconcentration: X\n"
    "output: X-mean, X-sd\nsdRange: (-4, 4)\n"
)
RESULTS = "time,X-mean,X-sd\n0,5,0\n1,4,1\n2,3,1.5\n"


@pytest.fixture
def numbered(tmp_path):
    folder = tmp_path / "00007"
    folder.mkdir()
    (folder / "00007-settings.txt").write_text(SETTINGS)
    (folder / "00007-results.csv").write_text(RESULTS)
    for level in ("l2v4", "l3v1"):
        (folder / f"00007-sbml-{level}.xml").write_text("")
    return folder


def test_numbered_layout_is_read_from_the_case_or_from_above(numbered):
    for folder in (numbered, numbered.parent):
        [case] = read_suite(folder)
        assert (case.id, case.source.name, case.select) == ("00007", "00007-sbml-l3v1.xml", ("[X]",))
        assert case.times.tolist() == [0, 1, 2]
        assert case.columns[0].sd.tolist() == [0, 1, 1.5]
        assert (case.mean_range, case.sd_range, case.tolerance) == ((-3, 3), (-4, 4), None)


@pytest.mark.parametrize(
    ("name", "text", "said"),
    [
        ("results.csv", None, "results.csv"),
        ("settings.txt", None, "settings.txt"),
        ("results.csv", RESULTS.replace("1.5", "big"), "big"),
        ("results.csv", RESULTS.replace("1.5", "nan"), "not a possible value"),
        ("results.csv", RESULTS.replace("X-sd", "Y-sd"), "no column 'X-sd'"),
        ("results.csv", RESULTS.replace("2,3,1.5\n", ""), "2 rows"),
        ("results.csv", "", "not a table"),
        ("settings.txt", SETTINGS.replace("duration: 2", "duration: 4"), "not at the times"),
        ("settings.txt", SETTINGS.replace("X-sd", "X-median"), "X-median"),
    ],
)
def test_a_damaged_case_is_kept_with_its_problem(numbered, name, text, said):
    path = numbered / f"00007-{name}"
    path.unlink() if text is None else path.write_text(text)
    [case] = read_suite(numbered.parent)
    assert said in case.problem


def test_a_folder_without_cases_is_refused(tmp_path):
    with pytest.raises(ssa.Error, match="no test cases"):
        read_suite(tmp_path)
    with pytest.raises(ssa.Error, match="no folder"):
        read_suite(tmp_path / "absent")


def test_every_official_case_is_read(shared):
    stochastic = read_suite(shared / "sbml-test-suite" / "stochastic")
    semantic = read_suite(shared / "sbml-test-suite" / "semantic")
    assert [case.problem for case in stochastic + semantic if case.problem] == []
    assert len(stochastic) == 100
    assert semantic and all(case.tolerance for case in semantic)
    assert stochastic[55].columns[0].logarithm
    assert stochastic[47].columns[0].sd is None


def test_both_layouts_give_the_same_case(shared, tmp_path):
    folder = shared / "sbml-test-suite" / "stochastic" / "00030"
    for each in folder.glob("dsmts-*.csv"):
        shutil.copy(each, tmp_path)
    shutil.copy(folder / "00030-sbml-l2v4.xml", tmp_path / "dsmts-003-01.xml")
    [flat], [numbered] = read_suite(tmp_path), read_suite(folder)
    assert (flat.id, flat.select) == ("dsmts-003-01", numbered.select)
    for one, other in zip(flat.columns, numbered.columns, strict=True):
        np.testing.assert_array_equal([one.mean, one.sd], [other.mean, other.sd])
