"""sbml-ssa validate, with the real simulator."""

import json
import shutil

import pytest

import sbml_ssa as ssa
from sbml_ssa._cli.main import main
from sbml_ssa._methods.registry import METHODS
from sbml_ssa.validation._sample import Simulator


def validate(*words):
    return main(["validate", "--seed", "1", *map(str, words)])


@pytest.fixture
def decay(tmp_path):
    path = tmp_path / "decay.ant"
    path.write_text("X => ; k*X\nX = 20; k = 0.5")
    return path


def official(shared, tmp_path, name):
    return shutil.copytree(shared / "sbml-test-suite" / name, tmp_path / "suite" / name.split("/")[1])


def edit(paths, old, new):
    for path in paths:
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))


def test_case_1_passes_until_mu_is_two_per_cent_off(shared, tmp_path, capsys):
    folder = official(shared, tmp_path, "stochastic/00001")
    assert validate(folder.parent, "--method", "direct") == 0
    edit(folder.glob("*.xml"), '"0.11"', '"0.1122"')
    assert validate(folder.parent, "--method", "direct") == 1
    assert capsys.readouterr().out.endswith("FAILED: 1 failed.\n")


def test_a_case_of_logarithms_passes_until_its_files_change(shared, tmp_path):
    folder = official(shared, tmp_path, "stochastic/00056")
    assert validate(folder) == 0
    edit(folder.glob("*-results.csv"), ",1,2", ",1,2.3")
    assert validate(folder) == 1


@pytest.mark.parametrize(("last", "status"), [("7", 0), ("7.005", 0), ("7.02", 1)])
def test_a_semantic_case_must_be_within_its_tolerance(tmp_path, last, status):
    settings = "start: 0\nduration: 2\nsteps: 2\nvariables: p\nabsolute: 0.01\nrelative: 0\n"
    (tmp_path / "00001-settings.txt").write_text(settings)
    (tmp_path / "00001-results.csv").write_text(f"time,p\n0,3\n1,3\n2,{last}\n")
    (tmp_path / "00001-sbml-l3v2.xml").write_text("p = 3\nat (time > 1.5): p = 7")
    assert validate(tmp_path, "--report", tmp_path / "report.html") == status


def test_a_model_with_its_values_and_reports(decay, tmp_path):
    reports = ["--report", tmp_path / "a.json", "--report", tmp_path / "a.html"]
    assert validate("--model", decay, "--end", 2, "--points", 3, "--set", "X=50", *reports) == 0
    [outcome] = json.loads((tmp_path / "a.json").read_text())["outcomes"]
    assert outcome["series"][0]["expected_mean"] == pytest.approx([50, 30.32653, 18.39397])
    assert "<svg" in (tmp_path / "a.html").read_text(encoding="utf-8")


def test_all_means_auto_and_the_registry(decay, capsys):
    assert validate("--model", decay, "--end", 2, "--runs", 200, "--method", "all") == 0
    headings = [line.split()[0] for line in capsys.readouterr().out.splitlines() if " on " in line]
    assert headings == ["auto", *METHODS]


def test_a_late_event_fails():
    text = "=> X; 1\nX => ; 0.5*X\nX = 0\nat (time >= {}): X = 50"
    late = ssa.load(text.format(2.52))
    simulator = Simulator("late", True, lambda _, **options: ssa.simulate(late, **options))
    assert ssa.validate(model=late, end=4, method=simulator, seed=1).passed
    assert ssa.validate(model=text.format(2.5), end=4, method=simulator, seed=1).exit_status == 1


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("--method drect", "Did you mean 'direct'"),
        ("--against drect", "Did you mean 'direct'"),
        ("--report out.pdf", ".html"),
        ("--report absent/out.html", "folder does not exist"),
        ("--scale 10", "--model"),
        ("--model absent.xml --end 1", "absent.xml"),
        ("absent", "no folder"),
    ],
)
def test_bad_input_has_status_2(words, said, capsys):
    assert validate(*words.split()) == 2
    assert said in capsys.readouterr().err


def test_a_model_without_a_reference_has_status_2(decay, capsys):
    decay.write_text("X => ; k*X\nX = 20; k = 0.5; k' = 1")
    assert validate("--model", decay, "--end", 1) == 2
    assert "rate rule" in capsys.readouterr().err


def test_each_element_of_an_array_is_an_output():
    builder = ssa.ModelBuilder()
    builder.species(U=[3, 4])
    builder.reaction("U ->", 1)
    report = ssa.validate(model=builder.build(), end=1, runs=1000, seed=1)
    assert report.passed
    assert [each.name for each in report.outcomes[0].series] == ["U[0]", "U[1]"]


def test_a_pass_on_a_model_in_which_nothing_happens_says_so(decay):
    assert "says little" in str(ssa.validate(model=decay, end=1, values={"X": 0}, seed=1))
    assert "says little" not in str(ssa.validate(model=decay, end=1, seed=1))
