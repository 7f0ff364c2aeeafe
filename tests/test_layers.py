"""Imports run one way, and every folder is installed."""

import re
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
LAYERS = [
    *("_form", "_native", "_compile", "_driver", "_methods", "_ensemble", "_choice", "_results"),
    *("_stratified", "_stationary", "adapters", "test_suites", "validation", "_cli"),
]


@pytest.mark.parametrize("layer", [each for each in LAYERS if each.startswith("_")])
def test_a_layer_imports_none_after_it(layer):
    for path in (ROOT / "sbml_ssa" / layer).glob("*.py"):
        imported = re.findall(r"^ *from sbml_ssa\.(\w+)", path.read_text(encoding="utf-8"), re.MULTILINE)
        assert not set(imported) & set(LAYERS[LAYERS.index(layer) + 1 :]), path


def test_the_layers_are_the_installed_packages():
    packages = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    assert set(packages) == {"sbml_ssa", *(f"sbml_ssa.{layer}" for layer in LAYERS)}
    assert {path.parent.name for path in ROOT.glob("sbml_ssa/*/__init__.py")} <= set(LAYERS)
