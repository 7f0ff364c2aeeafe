"""What people pass from a notebook."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sbml_ssa as ssa

MODEL = "make: => X; k; X = 0; k = 10"


def test_a_row_of_a_frame_gives_values(load):
    row = pd.DataFrame({"k": [5, 0], "X": [1, 7]}).iloc[1]
    assert (ssa.simulate(load(MODEL), end=1, values=row)["X"] == 7).all()


@pytest.mark.parametrize("wrap", [np.array, np.float32, xr.DataArray])
def test_an_array_of_no_dimensions_is_a_number(load, wrap):
    result = ssa.simulate(
        load(MODEL), start=wrap(1), end=wrap(3), points=3, values={"k": wrap(0), "X": wrap(4)}
    )
    assert result.times.tolist() == [1, 2, 3] and (result["X"] == 4).all()


def test_names_from_an_array_are_plain_strings(load):
    result = ssa.simulate(load(MODEL), end=1, select=np.array(["X", "k"]))
    assert repr(result.names) == "('X', 'k')"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"times": pd.to_timedelta([1, 2], unit="ns")}, "dates or durations"),
        ({"times": np.array([1, 2], "datetime64[D]")}, "dates or durations"),
        ({"end": np.timedelta64(5, "ns")}, "end must be a finite number"),
        ({"end": 1, "values": {"k": [1, 2]}}, "use ssa.scan"),
        ({"end": 1, "values": pd.DataFrame({"k": [1, 2]})}, "use ssa.scan"),
        ({"end": 1, "values": {"k": np.timedelta64(5, "ns")}}, "must be one number"),
        ({"end": 1, "values": pd.Series([1, 2], ["k", "k"])}, "sets 'k' twice"),
        ({"end": 1, "select": ["time", "X"]}, "result.times"),
        ({"end": 1, "keep": np.array(["paths", "moments"])}, "keep cannot be"),
    ],
)
def test_a_mistake_gets_its_remedy(load, arguments, message):
    with pytest.raises(ssa.UsageError, match=message):
        ssa.simulate(load(MODEL), **arguments)


def test_time_as_a_key_points_to_the_times(load):
    with pytest.raises(KeyError, match=r"result\.times"):
        ssa.simulate(load(MODEL), end=1)["time"]


def test_a_builder_is_told_to_build():
    with pytest.raises(ssa.UsageError, match=r"build\(\)"):
        ssa.simulate(ssa.ModelBuilder(), end=1)
