import re
import subprocess
import sys
import zipfile

import libsedml
import pytest

from sbml_ssa._cli.main import main

SCAN = "r = repeat t for a in uniform(1, 2, 1), reset=true; report r.clock"


@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_each_version_as_libsedml_writes_it(write, run, version):
    path = write("report t.X")
    document = libsedml.SedDocument(1, version)

    def made(element, **attributes):
        for name, value in attributes.items():
            assert getattr(element, f"set{name}")(value) == 0
        return element

    made(document.createModel(), Id="m", Source="m.xml", Language="urn:sedml:language:sbml")
    course = made(document.createUniformTimeCourse(), Id="s", InitialTime=0, NumberOfPoints=2)
    made(made(course, OutputStartTime=2, OutputEndTime=4).createAlgorithm(), KisaoID="KISAO:0000029")
    made(document.createTask(), Id="t", ModelReference="m", SimulationReference="s")
    generator = made(document.createDataGenerator(), Id="g", Math=libsedml.parseL3Formula("2 * v"))
    made(generator.createVariable(), Id="v", TaskReference="t", Symbol="urn:sedml:symbol:time")
    made(made(document.createReport(), Id="r").createDataSet(), Id="d", Label="a, b", DataReference="g")
    path.write_text(libsedml.writeSedMLToString(document))
    assert run(path).out == '"a, b"\n4\n6\n8\n'


def test_an_archive_that_tellurium_exports(run, tmp_path):
    inline = """model m()\n J: S -> ; k * S; S = 100; k = 1\nend\n
mod = model "m.xml"
sim = simulate uniform_stochastic(0, 50, 1)
t = run sim on mod
r = repeat t for S in [3, 4], reset=true
plot "Decay" r.time vs r.S
"""
    script = "import sys, tellurium; tellurium.exportInlineOmex(*sys.argv[1:])"
    subprocess.run([sys.executable, "-c", script, inline, tmp_path / "a.omex"], check=True, timeout=120)
    done = run(tmp_path / "a.omex")
    assert done.out == "r,r.time,r.S\n0,0,3\n0,50,0\n1,0,4\n1,50,0\n"
    assert "is not drawn" in done.err


def test_no_id_or_name_leads_out_of_the_folder(write, run, tmp_path):
    path = write("report t.a; report t.b", ('"report_0"', '"../x"'), ('"report_1"', '"/..X"'))
    with zipfile.ZipFile(tmp_path / "a.omex", "w") as archive:
        for name in ("one.sedml", "../two.sedml"):
            archive.writestr(name, path.read_text())
            archive.writestr(name[:-9] + "m.xml", (tmp_path / "m.xml").read_text())
    before, folder = set(tmp_path.rglob("*")), tmp_path / "out"
    run(tmp_path / "a.omex", "-o", folder)
    new = set(tmp_path.rglob("*")) - before - {folder}
    assert len(new) == 4 and {each.parent for each in new} == {folder}


def test_a_link_in_the_folder_is_not_followed(write, run, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "report_0.csv").symlink_to(tmp_path / "other")
    assert "link" in run(write("report t.a"), "-o", tmp_path / "out", status=2).err
    assert not (tmp_path / "other").exists()


def test_the_rest_is_refused_by_name_and_the_time_courses_are_written(write, run, tmp_path):
    path = write("rest = simulate steadystate; u = run rest on mod; report u.S; report t.a")
    assert "steadyState 'rest'" in run(path, "-o", tmp_path / "out", status=2).err
    assert {f.name: f.read_text() for f in (tmp_path / "out").iterdir()} == {"report_1.csv": "t.a\n1\n1\n1\n"}


def test_a_deterministic_algorithm_needs_a_method(write, run):
    path = write(
        "s = simulate uniform(0, 1, 1); s.algorithm.relative_tolerance = 0.1; u = run s on mod; report u.a"
    )
    assert "--method" in run(path, status=2).err
    notes = run(path, "--method", "direct").err
    assert all(each in notes for each in ("KISAO:0000019", "KISAO:0000209", "task 't'"))


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ('source="m.xml"', 'source="urn:miriam:biomodels.db:BIOMD0000000012"', "nothing is ever downloaded"),
        ('source="m.xml"', 'source="#mod"', "refers to itself"),
        ('source="m.xml"', 'source="lost.xml"', "lost.xml"),
        ("language:sbml", "language:cellml", "cellml"),
        ('task="t"', 'task="r"', "refers to itself"),
        ('task="t"', 'task="tt"', "Did you mean 't'"),
        ("[@id='clock']", "[@id='watch']", "selects nothing"),
        ("[@id='clock']", "[last()]", "not understood"),
        ("[@id='clock']", "", "selects 4 elements"),
        ('taskReference="r"', 'taskReference="r" term="KISAO:0000841"', "KISAO:0000841"),
        ('taskReference="r"', 'taskReference="r" symbol="KISAO:0000654"', "KISAO:0000654"),
        ("<listOfRanges>", '<listOfRanges><dataRange id="d"/>', "dataRange"),
        ("<listOfTasks>", "<listOfWishes/><listOfTasks>", "listOfWishes"),
        ('outputStartTime="0"', 'outputStartTime="9"', "impossible times"),
        ('numberOfSteps="2"', 'numberOfSteps="2.5"', "numberOfSteps"),
        ('numberOfSteps="1"', 'numberOfSteps="1e15"', "GB"),
        ('type="linear"', 'type="cubic"', "'linear'"),
        ('resetModel="true"', "", "resetModel"),
        ('version="4"', 'version="9"', "Version 9"),
        ("</sedML>", "", "well-formed"),
    ],
)
def test_bad_documents_are_refused_by_name(write, run, old, new, named):
    done = run(write(SCAN, (old, new)), status=2)
    assert named in done.err and not done.out


def test_a_model_is_not_an_experiment(write, run):
    assert "sbml-ssa simulate" in run(write("report t.a").with_name("m.xml"), status=2).err


def test_no_missing_or_garbled_part_ends_in_a_traceback(write):
    path = write(
        "p = model mod with k = 3, b = 2 * a; u = run sim on p; r = repeat u for a in [1], b = a; report r.X"
    )
    text, statuses = path.read_text(), set()
    for found in re.finditer(r' (?!xmlns)\w+="[^"]*"|<\w+[^<>]*/>', text):
        name = found[0].partition("=")[0]
        for new in ("",) if found[0][0] == "<" else ("", f'{name}=""', f'{name}="-1"'):
            path.write_text(text[: found.start()] + new + text[found.end() :])
            statuses.add(main(["run", str(path), "--seed", "1"]))
    assert statuses == {0, 2}
