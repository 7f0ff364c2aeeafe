import csv
import io
import os
import re
import subprocess
import sys

import numpy as np
import pytest

import sbml_ssa as ssa
from sbml_ssa._cli.main import main
from sbml_ssa._methods.registry import METHODS

MODEL = """
compartment c = 2; substanceOnly species X in c, Y in c
make: => X; k; turn: X => Y; X
X = 4; Y = 0; k = 5
"""


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.ant").write_text(MODEL)

    def run(line):
        return main(line.split()), *capsys.readouterr()

    return run


def columns(text):
    header, *rows = csv.reader(io.StringIO(text))
    return dict(zip(header, np.array(rows, float).T, strict=True))


def test_one_run_prints_its_values(command):
    status, out, err = command("simulate m.ant --start 1 --end 3 --points 5 --seed 7")
    expected = ssa.simulate(MODEL, start=1, end=3, points=5, seed=7)
    assert status == 0 and out.startswith("time,X,Y\n1,4,0\n1.5,") and "seed" not in err
    assert columns(out)["Y"].tolist() == expected["Y"][0].tolist()


def test_several_runs_print_moments(command):
    _, out, _ = command("simulate m.ant --end 3 --runs 50 --seed 7 --set k=9 --method direct --threads 2")
    expected, table = ssa.simulate(MODEL, 3, runs=50, seed=7, values={"k": 9}, method="direct"), columns(out)
    assert list(table) == ["time", "X-mean", "X-sd", "Y-mean", "Y-sd"]
    assert table["X-mean"].tolist() == expected.mean("X").tolist()
    assert table["Y-sd"] == pytest.approx(expected.std("Y"), rel=1e-13)


def test_a_drawn_seed_is_told_and_repeats_the_runs(command):
    _, out, err = command("simulate m.ant --end 3")
    assert command(f"simulate m.ant --end 3 {re.search(r'--seed [0-9]+', err)[0]}")[1] == out


def test_a_drawn_seed_is_told_when_a_run_fails(command, tmp_path):
    (tmp_path / "bad.ant").write_text("R: => X; 2.5 - X; X = 0")
    status, out, err = command("simulate bad.ant --end 1000")
    assert (status, out) == (2, "") and "--seed" in err and "'R'" in err


def test_select_and_the_load_options(command):
    table = columns(command("simulate m.ant --end 1 --select X,[X] --select firings(turn),Y --scale 10")[1])
    assert list(table) == ["time", "X", "[X]", "firings(turn)", "Y"]
    assert (table["X"][0], table["[X]"][0]) == (40, 2)
    assert table["firings(turn)"].tolist() == table["Y"].tolist()


def test_until_tells_first_passage_times(command):
    _, out, err = command("simulate m.ant --end 50 --points 2 --runs 3 --until Y>=5 --keep paths")
    table = columns(out)
    assert table["run"].tolist() == [0, 0, 1, 1, 2, 2] and table["Y"].tolist() == [0, 5] * 3
    assert f"3 of 3 runs met 'Y>=5' by the end, at a mean time of {table['stop_time'].mean():.6g}" in err


def test_exhausted_runs_are_told(command):
    status, out, err = command("simulate m.ant --end 50 --runs 3 --max-firings 10")
    assert status == 0 and out.endswith("50,nan,nan,nan,nan\n") and "3 of 3 runs needed more than 10" in err


def test_every_firing(command):
    table = columns(command("simulate m.ant --end 2 --keep firings --seed 1")[1])
    assert set(np.abs(np.diff(table["X"][:-1]))) == {1} and table["time"][-1] == 2


def test_files(command, tmp_path):
    line = "simulate m.ant --end 2 --runs 5 --seed 1"
    assert command(f"{line} -o a.csv --plot a.png")[:2] == (0, "")
    assert (tmp_path / "a.csv").read_text() == command(line)[1]
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    command(f"{line} -o a.nc")
    assert np.array_equal(ssa.load_result("a.nc")["X"], ssa.simulate(MODEL, 2, runs=5, seed=1)["X"])
    assert sorted(os.listdir()) == ["a.csv", "a.nc", "a.png", "m.ant"]


@pytest.mark.parametrize(
    ("option", "told"),
    [
        ("-o nowhere/a.csv", "folder does not exist"),
        ("-o m.ant/a.csv", "folder does not exist"),
        ("-o .", "it is a folder"),
        (f"-o {'a' * 300}.csv", "too long"),
        ("-o a.xlsx", ".csv"),
        ("-o m.ant", "named twice"),
        ("--plot nowhere/a.png", "folder does not exist"),
        ("--plot a.doc", ".png"),
    ],
)
def test_a_bad_destination_is_found_before_the_run(command, monkeypatch, option, told):
    monkeypatch.setattr(ssa, "simulate", lambda *a, **k: pytest.fail("the run began"))
    status, _, err = command(f"simulate m.ant --end 1 {option}")
    assert status == 2 and told in err and os.listdir() == ["m.ant"]


@pytest.mark.parametrize(
    ("text", "line", "told"),
    [
        ("", "absent.xml --end 1", "absent.xml"),
        ("<!DOCTYPE html><html><body>404 Not Found</body></html>", "in.xml --end 1", "web page"),
        ('<?xml version="1.0"?><sbml><model', "in.xml --end 1", "XML"),
        ("A -> B; k *; k = ", "in.xml --end 1", "Antimony"),
        ("", "m.ant --end 1 --select x", "Did you mean 'X'"),
        ("", "m.ant --end 1 --set kk=1", "'kk'"),
        ("", "m.ant --end 1 --until Z>1", "'Z'"),
        ("", "m.ant --end 1 --method drect", "Did you mean 'direct'"),
        ("", "m.ant --end -1", "end time -1"),
        ("", "m.ant --end nan", "finite"),
        ("", "m.ant --end 1 --runs 0", "runs"),
        ("", "m.ant --end 1 --seed -1", "seed"),
        ("", "m.ant", "--end"),
    ],
)
def test_bad_input_gets_one_message(command, tmp_path, text, line, told):
    (tmp_path / "in.xml").write_text(text)
    status, out, err = command(f"simulate {line}")
    assert (status, out) == (2, "")
    assert err.startswith("sbml-ssa: error: ") and err.count("sbml-ssa:") == 1 and told in err


def test_a_plain_run_imports_nothing_optional(command):
    script = (
        "import sys; from sbml_ssa._cli.main import main; main('simulate m.ant --end 1 --runs 9'.split());"
        "print(*sys.modules, file=sys.stderr)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=300)
    unwanted = {"matplotlib", "pandas", "xarray", "netCDF4", "distributed", "tqdm", "sbml_ssa.validation"}
    assert done.stdout.startswith("time,X-mean") and not unwanted & set(done.stderr.split())


def test_methods_lists_the_registry(command):
    rows = [line.split()[:2] for line in command("methods")[1].splitlines() if line[0] != " "]
    kinds = [[name, "exact" if method.exact else "approximate"] for name, method in METHODS.items()]
    assert rows == [["auto", "exact"], *kinds]


def test_counts_may_have_an_exponent(command):
    assert command("simulate m.ant --end 1 --seed 1 --runs 1e2") == command(
        "simulate m.ant --end 1 --seed 1 --runs 100"
    )
    with pytest.raises(SystemExit, match="2"):
        command("simulate m.ant --end 1 --runs 2.5")


def test_a_dash_makes_no_file(command, tmp_path):
    status, _, err = command("simulate m.ant --end 1 -o -")
    assert status == 2 and "standard output" in err and not (tmp_path / "-").exists()


def test_nothing_slow_is_imported_before_ctrl_c_is_handled():
    code = "import sys, sbml_ssa._cli.main; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
