import csv
import io
from types import SimpleNamespace

import antimony
import numpy as np
import phrasedml
import pytest

from sbml_ssa._cli.main import main

# `clock` grows at the rate `a`, so that tests can follow the state exactly beside the random X.
MODEL = """model m()
  compartment C = 2; species S in C = 10; substanceOnly species X in C = 0
  birth: => X; k; death: X => ; X
  clock = 0; clock' = a
  k = 10; a = 1; b = 2
  %s
end"""


def _columns(text):
    names, *rows = csv.reader(io.StringIO(text))
    return dict(zip(names, np.array(rows, float).T, strict=True))


@pytest.fixture
def write(tmp_path):
    """Writes a model, and the SED-ML that phraSED-ML makes of a script, with some text replaced."""

    def write(script, *replacements, more=""):
        antimony.clearPreviousLoads()
        assert antimony.loadAntimonyString(MODEL % more) >= 0, antimony.getLastError()
        sbml = antimony.getSBMLString("m")
        (tmp_path / "m.xml").write_text(sbml)
        phrasedml.clearReferencedSBML()
        phrasedml.setReferencedSBML("m.xml", sbml)
        head = 'mod = model "m.xml"\nsim = simulate uniform_stochastic(0, 2, 2)\nt = run sim on mod\n'
        text = phrasedml.convertString(head + script.replace("; ", "\n"))
        assert text, phrasedml.getLastError()
        for old, new in replacements:
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "e.sedml").write_text(text)
        return tmp_path / "e.sedml"

    return write


@pytest.fixture
def run(capsys):
    def run(*words, status=0):
        found = main(["run", *map(str, words)])
        out, err = capsys.readouterr()
        assert found == status, err
        return SimpleNamespace(out=out, err=err, table=_columns(out) if out[:1] not in ("", "#") else None)

    return run
