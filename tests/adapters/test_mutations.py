"""However a model file is damaged, loading gives a model or raises ssa.Error."""

import contextlib
import gzip
import io
import random
import re
import zipfile
from pathlib import Path
from xml.dom import minidom

import antimony
import pytest

import sbml_ssa as ssa
from sbml_ssa.adapters._inspection import inspect

CASES = [path.read_text() for path in sorted(Path(__file__).parents[1].glob("cases/*.ant"))]
RICH = """
function hill(x, n) x^n/(1 + x^n) end
unit substance = 1e-21 mole
compartment c = 2; species A in c = normal(5, 1), B in c = 3
r: 2 A -> n B; c*(hill(A, 2) - B); n = 2
v := piecewise(rateOf(A), time < 1, r); w' = -w; w = 1
e: at 2 after (B > 4), priority = w: B = poisson(3), c = 3
"""
NESTED = "model part(X)\n X => ; k*X; k = 1; j = 2\nend\nmodel top()\n a: part(Y)\n delete a.j\n Y = 3\nend"
ODD_VALUES = ["", "NaN", "INF", "-1", "0", "1e400", "0.5", "true", "x y"]
OPTIONS = [{}, {"scale": 100, "negative": "reverse", "combinatorial": True}, {"scale": "units"}]


def as_sbml(text, write=antimony.getSBMLString):
    assert antimony.loadAntimonyString(text) >= 0, antimony.getLastError()
    return write(antimony.getMainModuleName())


def mutated_tree(text, rng):
    document = minidom.parseString(text)
    elements = document.getElementsByTagName("*")[1:]
    element, other = rng.choice(elements), rng.choice(elements)
    attributes = list(element.attributes.keys())
    match rng.randrange(6 if attributes else 3):
        case 0:
            element.parentNode.removeChild(element)
        case 1:
            rng.choice([element.parentNode, other]).appendChild(element.cloneNode(True))
        case 2:
            element.tagName = other.tagName
        case 3:
            element.removeAttribute(rng.choice(attributes))
        case 4:
            element.setAttribute(rng.choice(attributes), rng.choice(ODD_VALUES))
        case 5:
            element.setAttribute(rng.choice(attributes), rng.choice(re.findall(r'\bid="(\w+)"', text)))
    return document.toxml()


def mutated_words(text, rng):
    words = re.findall(r"\w+|\s+|.", text)
    words[rng.randrange(len(words))] = rng.choice([*words, *ODD_VALUES])
    return "".join(words) + "\n"


def mutated_bytes(data, rng):
    place = rng.randrange(len(data))
    return data[:place] + rng.choice([b"", bytes([rng.randrange(256)]) + data[place + 1 :]])


def packed(text):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as file:
        file.writestr(zipfile.ZipInfo("model.xml"), text, zipfile.ZIP_DEFLATED)
    return [data.getvalue(), gzip.compress(text.encode(), mtime=0), text.encode("utf-16"), text.encode()]


KINDS = {
    "SBML": (lambda: [as_sbml(each) for each in CASES] + [as_sbml(RICH)] * 20, mutated_tree, 600),
    "SBML text": (lambda: [as_sbml(RICH)], mutated_words, 300),
    "submodels": (lambda: [as_sbml(NESTED, antimony.getCompSBMLString)], mutated_tree, 60),
    "Antimony": (lambda: CASES + [RICH, NESTED] * 10, mutated_words, 200),
    "bytes": (lambda: packed(as_sbml(RICH)), mutated_bytes, 600),
}


@pytest.mark.parametrize("effort", [1, pytest.param(20, marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", KINDS)
def test_a_damaged_file_loads_or_is_refused(kind, effort):
    make, mutate, count = KINDS[kind]
    originals = make()
    loaded = 0
    for seed in range(count * effort):
        rng = random.Random(seed)
        source = mutate(rng.choice(originals), rng)
        with contextlib.suppress(ssa.Error):
            inspect(ssa.load(source, **rng.choice(OPTIONS)))
            loaded += 1
    assert 0 < loaded < count * effort
