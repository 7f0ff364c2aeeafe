"""Past a limit, loading refuses under a cap on memory and time; it reaches no network and leaves no file."""

import gzip
import os
import socket
import subprocess
import sys
import zipfile

import pytest
from model_text import COMP, call, decay, math, rates, sbml

import sbml_ssa as ssa
from sbml_ssa.adapters import _limits, _translator

CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (3 * 2**29, 3 * 2**29))
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
import sbml_ssa as ssa
try:
    ssa.load(sys.argv[1])
except ssa.Error as error:
    print(error)
"""


def functions(depth, body):
    """f0 is x + 1, and each further one is `body` of the one before."""
    bodies = [call("plus", "x", 1), *(body(f"<ci>f{n}</ci>") for n in range(depth))]
    definitions = "".join(
        f'<functionDefinition id="f{n}">{math(f"<lambda><bvar><ci>x</ci></bvar>{each}</lambda>")}'
        "</functionDefinition>"
        for n, each in enumerate(bodies)
    )
    more = f"<listOfFunctionDefinitions>{definitions}</listOfFunctionDefinitions>"
    return decay(call(f"<ci>f{depth}</ci>", "X"), more)


def submodels(depth, copies):
    def parts(n):
        each = "".join(f'<comp:submodel comp:id="s{c}" comp:modelRef="d{n}"/>' for c in range(copies))
        return f"<comp:listOfSubmodels>{each}</comp:listOfSubmodels>"

    inner = "".join(
        f'<comp:modelDefinition id="d{n + 1}">{parts(n)}</comp:modelDefinition>' for n in range(depth)
    )
    after = (
        f'<comp:listOfModelDefinitions><comp:modelDefinition id="d0"/>{inner}</comp:listOfModelDefinitions>'
    )
    return sbml(parts(depth), COMP, after=after)


def entities():
    levels = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(10))
    return decay("&e10;").replace("<sbml", f'<!DOCTYPE sbml [<!ENTITY e0 "k">{levels}]>\n<sbml')


def antimony(first, further, last):
    return "\n".join([first, *(further.format(n=n + 1, m=n) for n in range(40)), last])


TOO_LARGE = {
    "gzip": (lambda: gzip.compress(b" " * 2**24) * 200, "more than 512 MiB"),
    "elements": (lambda: gzip.compress(b"<sbml>") + gzip.compress(b"<a/>" * 10**6) * 11, "XML elements"),
    "entities": (entities, "entities"),
    "functions": (lambda: functions(40, lambda f: call(f, call(f, "x"))), "expand to more than"),
    "calls": (lambda: functions(500, lambda f: call(f, "x")), "more than 100 deep"),
    "submodels": (lambda: submodels(40, 2), "expand past the limits"),
    "deep submodels": (lambda: submodels(500, 1), "expand past the limits"),
    "Antimony brackets": (lambda: f"X => ; {'(' * 10**5}X{')' * 10**5}", "brackets more than"),
    "Antimony functions": (
        lambda: antimony("function f0(x) x + 1 end", "function f{n}(x) f{m}(f{m}(x)) end", "=> X; f40(X)"),
        "function 'f",
    ),
    "Antimony submodels": (
        lambda: antimony("model m0()\n=> X; 1\nend", "model m{n}()\na: m{m}()\nb: m{m}()\nend", ""),
        "expand past the limits",
    ),
}


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's caps")
@pytest.mark.parametrize("kind", TOO_LARGE)
def test_past_a_limit_the_refusal_is_quick(tmp_path, kind):
    make, words = TOO_LARGE[kind]
    content = make()
    path = tmp_path / "model"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(
        [sys.executable, "-c", CAPPED, path], capture_output=True, text=True, env=environment
    )
    assert words in done.stdout, done.stderr


def test_the_size_of_an_archive_counts_unpacked(tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "a.omex", "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr("model.sbml", decay() + " " * 2**21)
    monkeypatch.setattr(_limits, "LARGEST_FILE", 2**20)
    with pytest.raises(ssa.ModelError, match="more than 1 MiB"):
        ssa.load(tmp_path / "a.omex")


def test_large_models_within_the_limits_load():
    depth = 20_000
    deep = "<apply><plus/><cn>1</cn>" * depth + "<ci>X</ci>" + "</apply>" * depth
    assert rates(ssa.load(decay(deep))) == [depth + 10]
    assert rates(ssa.load(functions(10, lambda f: call(f, call(f, "x"))))) == [2**10 + 10]
    assert rates(ssa.load(functions(90, lambda f: call(f, "x")))) == [11]


def test_a_translation_that_takes_too_long_is_stopped_and_the_next_one_works(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(_limits, "TRANSLATION_SECONDS", 0.01)
        patch.setattr(_limits, "TRANSLATION_SECONDS_PER_CHARACTER", 0)
        with pytest.raises(ssa.ModelError, match="did not finish"):
            ssa.load("\n".join(f"S{n} => ; S{n}" for n in range(3000)))
    assert rates(ssa.load("=> X; 2")) == [2]


def test_an_interrupted_translation_does_not_answer_the_next(monkeypatch):
    def interrupt(answer):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(_translator.json, "loads", interrupt)
        with pytest.raises(KeyboardInterrupt):
            ssa.load("=> X; 1")
    assert rates(ssa.load("=> X; 2")) == [2]


def test_addresses_in_a_model_are_never_contacted():
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"http://127.0.0.1:{server.getsockname()[1]}/model.xml"
        external = f'<comp:externalModelDefinition comp:id="d0" comp:source="{address}"/>'
        named = sbml(
            '<comp:listOfSubmodels><comp:submodel comp:id="s" comp:modelRef="d0"/></comp:listOfSubmodels>',
            COMP,
            after=f"<comp:listOfExternalModelDefinitions>{external}</comp:listOfExternalModelDefinitions>",
        )
        for source in (address, named, f'import "{address}"\n'):
            with pytest.raises(ssa.Error, match="nothing is ever downloaded"):
                ssa.load(source)
        assert rates(ssa.load(decay().replace("<sbml", f'<!DOCTYPE sbml SYSTEM "{address}"><sbml'))) == [5]
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


def test_loading_leaves_no_file(tmp_path, monkeypatch):
    work = tmp_path / "work"
    work.mkdir()
    monkeypatch.chdir(work)
    monkeypatch.setattr("tempfile.tempdir", str(work))
    with zipfile.ZipFile(work / "a.zip", "w") as file:
        file.writestr("../top.ant", 'import "part.txt"\na: m()')
        file.writestr("../part.txt", decay())
    assert rates(ssa.load("a.zip")) == [5]
    assert sorted(tmp_path.rglob("*")) == [work, work / "a.zip"]
