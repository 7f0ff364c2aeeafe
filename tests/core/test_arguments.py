"""What people pass from a notebook."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sbml_ssa as ssa
from sbml_ssa._arguments import output_times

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


def test_a_plot_takes_one_axes(load):
    with pytest.raises(ssa.UsageError, match="one matplotlib Axes"):
        ssa.simulate(load(MODEL), end=1).plot(ax=np.zeros(2, object))


@pytest.mark.parametrize("start", [-7, 0, 1, 33])
def test_even_times_are_the_decimals_that_one_would_write(start):
    for step in (1, 3, 7, 110):
        for steps in range(1, 40):
            written = [float(f"{start + step * i}e-2") for i in range(steps + 1)]
            assert output_times(written[0], written[-1], steps + 1, None).tolist() == written


@pytest.mark.parametrize("end", [np.pi, 1e-320, 1e308])
def test_even_times_reach_any_end(end):
    times = output_times(0.0, end, 5, None)
    assert times[-1] == end and times / end == pytest.approx([0, 0.25, 0.5, 0.75, 1])


def test_an_event_at_an_output_time_shows_there(load):
    result = ssa.simulate(load("=> X; 0; X = 0; at time >= 0.1: X = 5"), end=0.3, points=4)
    assert result["X"][0].tolist() == [0, 5, 5, 5]


@pytest.mark.parametrize(
    ("values", "rounded"),
    [
        ({"A": 2.5}, "A"),
        ({"[A]": 0.003}, "A"),
        ({"n": 0.001}, "B"),
        ({"cell": 0.5}, "A"),
        ({"[A]": 0.07, "n": 0.14, "k": 0.1}, None),
    ],
)
def test_values_that_lead_to_rounding_get_a_note(load, values, rounded):
    model = load("compartment cell = 100; species A in cell = 3, B in cell = 2*n; A => B; k*A; n = 1; k = 1")
    with warnings.catch_warnings(record=True) as shown:
        warnings.simplefilter("always")
        ssa.simulate(model, end=0, values=values)
    assert [f"give to {rounded} are rounded" in str(each.message) for each in shown] == [True] * bool(rounded)
