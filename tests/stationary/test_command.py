"""sbml-ssa stationary."""

import numpy as np
import pytest

from sbml_ssa._cli.main import main

TOGGLE = "x = 0; y = 0; k = 1; => x; k/(1 + y^2.5); x => ; x; => y; 16/(1 + x); y => ; y"
BOXES = "--set k=50 --box x=0:2,y=6:30 --box x=4:70,y=:2"


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "toggle.ant").write_text(TOGGLE)

    def run(words):
        try:
            status = main(["stationary", "toggle.ant", *words.split()])
        except SystemExit as exit:
            status = exit.code
        return status, *capsys.readouterr()

    return run


def test_the_report_the_law_and_the_plot(command, tmp_path):
    pytest.importorskip("matplotlib")
    status, out, _ = command(f"{BOXES} --tolerance 0.005 --seed 1 -o law.csv --plot law.png --axes y")
    assert status == 0
    title, sets, switches, _ = ([line.split() for line in part.splitlines()] for part in out.split("\n\n"))
    assert title[0][:3] == ["complement,", "seed", "1:"]
    assert sets[1][3:] == ["x=0,y=15", "x=0:2,y=6:30"]
    assert abs(float(sets[1][1]) - 0.698628) < 5 * float(sets[1][2])
    assert abs(float(switches[1][2]) - 624.3) < 5 * float(switches[1][3])
    law = np.genfromtxt("law.csv", delimiter=",", names=True)
    assert law["probability"] @ law["x"] == pytest.approx(11.63, abs=0.5)
    assert (tmp_path / "law.png").read_bytes().startswith(b"\x89PNG")


def test_a_truncation(command):
    status, out, _ = command(f"{BOXES} --method truncation --bounds x=0:110,y=0:60")
    assert status == 0
    assert "0.698628" in out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--box x=0..2", "neither ID=COUNT nor ID=LOW:HIGH"),
        ("--box x=0,x=1", "names x twice"),
        ("--box z=0:2", "names 'z'"),
        ("-o missing/law.csv", "folder does not exist"),
        ("-o toggle.ant", "would be overwritten"),
        ("--plot law.doc", "format of the plot"),
        ("--plot law.png --axes x,z", "'z' is no species"),
        ("--axes x", "Add --plot"),
    ],
)
def test_bad_input(command, words, message):
    status, out, err = command(words)
    assert (status, out) == (2, "")
    assert message in err
