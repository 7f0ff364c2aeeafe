import json

import pytest
from model_text import decay

from sbml_ssa._cli.main import main

FILES = {
    "decay.XML": decay(),
    "deeper/flip": "flip: A -> B; 2*A - B; A = 3; B = 4; use: A => ; 1; none: C => ; 100; C = 0",
    "negative.ant": "grow: => X; 1 - X; X = 3",
    "page.xml": "<html>Not found</html>",
    "results.csv": "time,X\n0,1\n",
}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (tmp_path / "deeper").mkdir()
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_a_folder_as_json(folder, capsys):
    assert main(["inspect", ".", "--json"]) == 0
    printed = capsys.readouterr()
    plain, negative, page, flip = json.loads(printed.out)
    assert (plain["file"], plain["can_simulate"], plain["firings_per_unit_time"]) == ("decay.XML", True, 5)
    assert not negative["can_simulate"] and "'grow' is -2" in negative["reason"]
    assert not page["can_simulate"] and "web page" in page["reason"]
    assert flip["firings_per_unit_time"] == 6 + 4 + 1
    assert [note["kind"] for note in flip["notes"]] == ["reversible", "floor", "floor"]
    assert "results.csv" in printed.err


def test_a_folder_as_a_table_follows_the_options(folder, capsys):
    assert main(["inspect", ".", "--negative", "reverse", "--scale", "10"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert lines[2].split()[:5] == ["negative.ant", "yes", "1", "1", "20"]
    assert lines[-1].startswith("3 of 4 can be simulated")


def test_one_file_is_shown_as_it_is_read(folder, capsys):
    assert main(["inspect", "deeper/flip"]) == 0
    printed = capsys.readouterr().out
    assert "flip (backward): A +1, B -1; at the rate B" in printed
    assert "Reversible reaction 'flip' is split" in printed


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["absent.xml"], "no such file"),
        (["page.xml"], "web page"),
        (["decay.XML", "negative.ant"], "Cannot simulate negative.ant"),
        ([".", "--scale", "-1"], "scale must be"),
    ],
)
def test_a_named_file_that_cannot_be_simulated_is_bad_input(folder, capsys, words, message):
    assert main(["inspect", *words]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_a_random_start_has_no_single_rate(folder, capsys):
    (folder / "random.ant").write_text("X => ; X; X = poisson(3)")
    assert main(["inspect", "random.ant", "--json"]) == 0
    (report,) = json.loads(capsys.readouterr().out)
    assert (report["firings_per_unit_time"], report["features"]) == (None, ["random values"])
