import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of outside data (test suites, BioModels, networks), named by SBML_SSA_DATA."""
    folder = Path(os.environ.get("SBML_SSA_DATA") or Path(__file__).parents[2] / "shared")
    if not (folder / "sbml-test-suite").is_dir():
        reason = f"no outside data in {folder}; set SBML_SSA_DATA to its folder"
        if os.environ.get("SBML_SSA_REQUIRE_DATA"):
            pytest.fail(reason)
        pytest.skip(reason)
    return folder
