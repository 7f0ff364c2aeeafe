"""Curated BioModels: each loads or is refused by name, runs, and means what roadrunner takes it to mean."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

import sbml_ssa as ssa

SURVEY = Path(__file__).parents[2] / "benchmarks" / "biomodels.py"


def test_each_file_loads_or_is_refused_by_name(shared):
    paths = sorted((shared / "biomodels").glob("*.xml.gz"))
    refusals = []
    for path in paths:
        try:
            ssa.load(path)
        except ssa.ModelError as error:
            refusals.append(str(error).partition(path.name)[2])
    assert len(refusals) < 0.07 * len(paths)
    assert all(re.search(r"(eaction|rule for|package) '\w+'", each) for each in refusals), refusals


@pytest.mark.slow
def test_the_survey_against_roadrunner(shared, tmp_path):
    pytest.importorskip("roadrunner")
    subprocess.run([sys.executable, SURVEY, shared / "biomodels", "--json", tmp_path / "rows"], check=True)
    rows = json.loads((tmp_path / "rows").read_text())

    def having(key):
        return {name: row[key] for name, row in rows.items() if row.get(key) is not None}

    assert having("crashed or hung") == having("ensemble failed") == {}
    reacting = [row for row in rows.values() if row.get("reactions")]
    assert sum("runs with" in row for row in reacting) >= 0.98 * len(reacting)
    assert {name for name, error in having("rate error").items() if error > 1e-9} == set()
    assert len(having("rate error")) >= 0.99 * len(having("reactions"))
    assert len(having("ensemble error")) >= 36
    assert {name for name, error in having("ensemble error").items() if error > 1} == set()
