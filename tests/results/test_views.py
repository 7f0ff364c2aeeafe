"""Datasets, frames, plots and the notebook display."""

import dataclasses
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure

import sbml_ssa as ssa

MODEL = "=> X; k; X => _Y; d * X; X = 0; _Y = 0; k = 9; d = 1"


@pytest.fixture(scope="module")
def result():
    return ssa.simulate(MODEL, 2, 5, runs=60, seed=1)


@pytest.fixture(scope="module")
def scan():
    return ssa.scan(MODEL, {"k": [100, 1, 10], "X": [0, 5]}, 2, 5, runs=4, seed=1)


@pytest.fixture
def ax():
    return Figure().subplots()


def test_a_dataset_is_labelled(scan):
    data = scan.to_xarray()
    assert data["X"].dims == ("k", "X_start", "run", "time") and data.firings.dims == ("k", "X_start", "run")
    assert np.array_equal(data["_Y"].sel(k=10, X_start=5, time=1), scan["_Y"][2, 1, :, 2])


def test_a_frame_has_a_row_for_each_run_and_time(scan):
    frame = scan.to_dataframe()
    assert list(frame) == ["k", "X_start", "run", "time", "X", "_Y"]
    assert frame.query("k == 10 and X_start == 5 and run == 3")["X"].tolist() == scan["X"][2, 1, 3].tolist()
    summary = scan.to_dataframe(summary=True).query("k == 1 and X_start == 0")
    assert summary["_Y-sd"].tolist() == scan.std("_Y")[1, 0].tolist()


def test_a_frame_of_firings():
    result = ssa.simulate(MODEL, 1, runs=2, keep="firings")
    assert result.to_dataframe().query("run == 1")["time"].tolist() == result.trace(1).times.tolist()


def test_elements_of_arrays(ax):
    result = ssa.simulate(ssa.grid(ssa.load("U => ; U; U = 9"), (3, 5)), 1, runs=3, seed=1)
    assert np.array_equal(result["U[2, 1]"], result["U"][..., 2, 1])
    assert result.to_dataframe()["U[2,1]"].tolist() == result["U[2,1]"].ravel().tolist()
    assert result.to_dataframe(True)["U[1,4]-sd"].tolist() == result.std("U")[:, 1, 4].tolist()
    assert result.histogram("U")[0].shape[:2] == (3, 5)
    assert "first 10 of 15" in result.plot(ax=ax).get_title() and "3 more outputs" in result._repr_html_()


def test_the_mean_with_its_band(result, ax):
    result.plot(ax=ax)
    mean, deviation = result.mean("_Y"), result.std("_Y")
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["X", "_Y"]
    assert np.array_equal(ax.lines[1].get_ydata(), mean)
    assert set(ax.collections[1].get_paths()[0].vertices[:, 1]) == {*(mean - deviation), *(mean + deviation)}


def test_paths(result, ax):
    result.plot("X", kind="paths", ax=ax)
    assert np.array_equal([line.get_ydata() for line in ax.lines], result["X"][:50])
    assert "first 50 of 60 runs" in ax.get_title()


def test_firings_are_drawn_as_steps(ax):
    result = ssa.simulate(MODEL, 1, keep="firings")
    for each in (result, result.trace()):
        line = each.plot("X", ax=ax).lines[-1]
        assert line.get_drawstyle() == "steps-post" and np.array_equal(line.get_xdata(), result.trace().times)


def test_a_distribution(result, ax):
    heights, edges, _ = result.plot("X", kind="distribution", time=1, ax=ax).patches[0].get_data()
    assert heights @ (edges[1:] - 0.5) == pytest.approx(result.mean("X")[2])


def test_responses(scan, ax):
    mesh = scan.plot("_Y", time=1, ax=ax).collections[0]
    assert np.array_equal(mesh.get_array(), scan.mean("_Y")[[1, 2, 0], :, 2].T) and ax.get_xscale() == "log"
    single = ssa.scan(MODEL, {"k": [2, 1]}, 1)
    assert single.plot("X", ax=ax).lines[0].get_ydata().tolist() == single["X"][::-1, 0, -1].tolist()


@pytest.mark.parametrize(
    ("of_scan", "names", "options", "told"),
    [
        (False, [], {"kind": "path"}, "Did you mean 'paths'"),
        (False, ["Z"], {}, "no 'Z'"),
        (False, [], {"time": 1}, "all times"),
        (False, [], {"kind": "response"}, "scanned ids"),
        (True, [], {"kind": "mean"}, r"result.at\(0, 0\)"),
        (True, ["X", "_Y"], {}, "just one"),
    ],
)
def test_plots_that_are_refused(result, scan, ax, of_scan, names, options, told):
    with pytest.raises(ssa.UsageError, match=told):
        (scan if of_scan else result).plot(*names, ax=ax, **options)


def test_the_notebook_display(result, scan):
    marked_up = dataclasses.replace(result, notes=("a <b & c",))
    text = "".join(ElementTree.fromstring(marked_up._repr_html_()).itertext())
    assert "60 runs" in text and "a <b & c" in text and f"{result.mean('X')[-1]:.6g} ± " in text
    assert ElementTree.fromstring(scan._repr_html_()).findall(".//{*}polyline")
    assert "3 of 3 runs needed more" in ssa.simulate(MODEL, 9, runs=3, max_firings=0)._repr_html_()


def test_approximate_results_say_so_everywhere(result, ax):
    for each in (result, dataclasses.replace(result, exact=False)):
        views = [each, each._repr_html_(), each.to_xarray().attrs, each.to_dataframe().attrs]
        views += [each.plot(kind=kind, ax=ax).get_title() for kind in ("paths", "mean", "distribution")]
        assert {"approximate" in str(view) for view in views} == {not each.exact}


def test_a_plot_says_that_exhausted_runs_cut_it_short(ax):
    assert "3 exhausted" in ssa.simulate(MODEL, 9, runs=3, max_firings=1).plot(ax=ax).get_title()
