"""Every kind of source, files as people save them, and files that are no models."""

import codecs
import gzip
import io
import multiprocessing
import subprocess
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest
from model_text import COMP, decay, meaning, rates, sbml

import sbml_ssa as ssa

TEXTS = {
    "sbml": decay().replace("<model", "<!-- café, 5 µm -->\n<model"),
    "antimony": "// café, 5 µm\nloss: X => ; k*X\nX = 20\nk = 0.25\n",
}
SAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16, big end first": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-le"),
    "Latin-1": lambda text: text.encode("latin-1"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "leading blank lines": lambda text: f"\n  \n{text}".encode(),
    "no last newline": lambda text: text.rstrip().encode(),
    "gzip of UTF-16": lambda text: gzip.compress(text.encode("utf-16")),
}


def archive(files, master=None):
    entries = "".join(
        f'<content location="./{name}" format="http://identifiers.org/combine.specifications/sbml" '
        f'master="{str(name == master).lower()}"/>'
        for name in files
    )
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr("manifest.xml", f'<omexManifest xmlns="urn:manifest">{entries}</omexManifest>')
        for name, text in files.items():
            file.writestr(name, text)
    return packed.getvalue()


def with_external(source):
    submodel = '<comp:submodel comp:id="inner" comp:modelRef="other"/>'
    external = f'<comp:externalModelDefinition comp:id="other" comp:source="{source}" comp:modelRef="m"/>'
    return sbml(
        f"<comp:listOfSubmodels>{submodel}</comp:listOfSubmodels>",
        COMP,
        after=f"<comp:listOfExternalModelDefinitions>{external}</comp:listOfExternalModelDefinitions>",
    )


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("language", TEXTS)
def test_files_as_people_save_them(tmp_path, language, saved):
    path = tmp_path / "model"
    path.write_bytes(SAVED[saved](TEXTS[language]))
    model = ssa.load(path)
    assert meaning(model) == meaning(ssa.load(TEXTS[language]))
    assert rates(model) == [5]


@pytest.mark.parametrize("name", ["MODEL.XML", "model.ant", "modèle 模型.txt", "a=b;c"])
@pytest.mark.parametrize("language", TEXTS)
def test_the_name_of_a_file_does_not_matter(tmp_path, language, name):
    (tmp_path / name).write_text(TEXTS[language], encoding="utf-8")
    assert rates(ssa.load(str(tmp_path / name))) == [5]


def test_antimony_pasted_from_a_document():
    assert rates(ssa.load("X\u00a0=>\u00a0; 0.25*X\nX = 20")) == [5]


def test_an_archive_gives_its_only_or_master_model():
    other = decay("k")
    assert rates(ssa.load(archive({"a/model.xml": decay()}))) == [5]
    assert rates(ssa.load(archive({"a.xml": other, "b.xml": decay()}, master="b.xml"))) == [5]
    with pytest.raises(ssa.ModelError, match=r"several models: a\.xml, b\.xml"):
        ssa.load(archive({"a.xml": other, "b.xml": decay()}))


def test_external_submodels_are_found_beside_the_file_or_in_its_archive(tmp_path):
    files = {"top.xml": with_external("parts/middle.xml"), "parts/middle.xml": with_external("é.xml")}
    files["parts/é.xml"] = decay()
    (tmp_path / "parts").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text, encoding="utf-16")
    for source in (tmp_path / "top.xml", archive(files, master="top.xml")):
        model = ssa.load(source)
        assert (model.species, rates(model)) == (("inner__inner__X",), [5])


@pytest.mark.parametrize("part", ["model m()\n X => ; X/4; X = 20\nend", decay()], ids=["antimony", "sbml"])
def test_antimony_imports_from_beside_the_file(tmp_path, part):
    (tmp_path / "part").write_text(part, encoding="utf-16")
    (tmp_path / "top.ant").write_text('# import "nothing"\nimport "part"\nmodel top()\n a: m()\n b: m()\nend')
    assert rates(ssa.load(tmp_path / "top.ant")) == [5, 5]


def test_level_1():
    model = ssa.load(
        '<sbml xmlns="http://www.sbml.org/sbml/level1" level="1" version="1"><model name="m">'
        '<listOfCompartments><compartment name="c" volume="2"/></listOfCompartments>'
        '<listOfSpecies><specie name="X" compartment="c" initialAmount="20"/></listOfSpecies>'
        '<listOfReactions><reaction name="r" reversible="false">'
        '<listOfReactants><specieReference specie="X" stoichiometry="4" denominator="2"/></listOfReactants>'
        '<kineticLaw formula="k*pow(X, 2)*log(exp(1))">'
        '<listOfParameters><parameter name="k" value="3"/></listOfParameters>'
        "</kineticLaw></reaction></listOfReactions></model></sbml>"
    )
    assert (model._channels[0].changes, rates(model)) == ((("X", -2),), [300])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "It is empty"),
        (b"<!DOCTYPE html>\n<html><body>404<br></body></html>", "web page"),
        (decay().encode()[:300], "not well-formed XML .*line"),
        (b"<sedML/>", "SED-ML"),
        (b"<svg/>", "begins with <svg>"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not text"),
        (gzip.compress(decay().encode())[:-20], "gzip data is damaged"),
        (archive({"a.xml": decay()})[:-30], "archive is damaged"),
        (b"X = 1\nX => ; k**\n", r"Antimony.* line 2"),
        (b"404: Not Found", "neither SBML nor valid Antimony"),
        ("X = 1 # é\nα => ; 1\n".encode(), "line 2 .* not ASCII"),
        (b"X => ; gamma*X\ngamma = 1\n", "'gamma' is a reserved word"),
        (b"X => ; gamma*X\n", "'gamma' is a reserved word"),
        (b"X => in; X\n", "'in' is a reserved word"),
        (b"import: => X; 1\n", "'import' is a reserved word"),
        (b'import "absent.ant"\n', "'absent.ant', and there is no such file"),
        (b'import "model.xml"\n', "imports itself"),
        (with_external("model.xml").encode(), "contains itself"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_bad_file_is_named_with_its_fault(tmp_path, content, words):
    path = tmp_path / "model.xml"
    path.write_bytes(content)
    with pytest.raises(ssa.ModelError, match=rf"Cannot load '.*model\.xml'.*{words}"):
        ssa.load(path)
    assert path.read_bytes() == content


def test_a_missing_file_suggests_its_neighbour(tmp_path):
    (tmp_path / "decay.xml").write_text(decay())
    with pytest.raises(ssa.ModelError, match=r"no such file. Did you mean '.*decay\.xml'"):
        ssa.load(str(tmp_path / "decy.xml"))
    with pytest.raises(ssa.ModelError, match="folder"):
        ssa.load(tmp_path)


@pytest.mark.parametrize("source", [None, 3, "", ["a.xml"], "https://example.invalid/model.xml"])
def test_what_is_no_source_is_refused(source):
    with pytest.raises(ssa.UsageError):
        ssa.load(source)


def rate_of_decay(count):
    return rates(ssa.load(f"X => ; X; X = {count}"))[0]


def test_threads_each_get_their_own_model():
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(rate_of_decay, range(20))) == list(range(20))


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_forked_processes_each_get_their_own_model():
    assert rate_of_decay(1) == 1
    with multiprocessing.get_context("fork").Pool(2) as pool:
        found = pool.map_async(
            eval, [f"__import__('sbml_ssa').load('X{n} => ; 1').species" for n in range(8)]
        )
        assert found.get(60) == [(f"X{n}",) for n in range(8)]
    assert rate_of_decay(2) == 2


def run_python(program, *arguments):
    done = subprocess.run([sys.executable, "-c", program, *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_loading_imports_nothing_heavy():
    program = "import sys, sbml_ssa as ssa\nfor text in sys.argv[1:]: ssa.load(text)\nprint(*sys.modules)"
    assert not {"numba", "libsbml", "antimony", "scipy"} & set(run_python(program, *TEXTS.values()))


@pytest.mark.parametrize("order", ["libsbml, tellurium", "tellurium, libsbml"])
def test_objects_of_other_programs_in_both_orders_of_import(order):
    pytest.importorskip("roadrunner")
    program = f"""
import sys, sbml_ssa as ssa
ssa.load(sys.argv[1])
import {order}
from sbml_ssa.adapters._inspection import inspect
runner = tellurium.loada(sys.argv[2])
runner.k = 0.5
document = libsbml.readSBMLFromString(sys.argv[1])
for source in (document, document.getModel(), sys.argv[2], runner):
    print(inspect(source)["firings_per_unit_time"])
"""
    assert run_python(program, *TEXTS.values())[-4:] == ["5.0", "5.0", "5.0", "10.0"]
