import dataclasses
import os
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sbml_ssa as ssa
from sbml_ssa._form.model import Note
from sbml_ssa._results import netcdf, saving

FORMAT_1 = Path(__file__).with_name("format_1.nc")
ODD = ["time", "run", "firings", "sbml_ssa", "X_concentration", "point"]


def dosed(k=5):
    builder = ssa.ModelBuilder("dosed")
    builder.species(X=3, Y=0)
    builder.parameters(k=k, dose=100)
    builder.reaction("-> X", law="k", id="make")
    builder.event("time >= 0.5", {"Y": "dose + X"}, delay=1)
    return builder.build()


def tissue():
    builder = ssa.ModelBuilder()
    builder.species(U=4)
    builder.parameters(k=1)
    builder.reaction("U ->", "k")
    return ssa.grid(builder.build(), (2, 3), diffusion={"U": 1})


def oddly_named():
    """Ids that are taken in a file, or that netCDF does not allow."""
    result = ssa.simulate("=> X; 4; X = 0", 1, 3, runs=2, select=["X", "[X]"])
    names = [*result.names, *ODD, "a/b", "a_b", "α β", "x" * 400, "x" * 401, "\udc80", "X-mean"]
    paths = np.arange(len(names) * 6.0).reshape(-1, 2, 3)
    layout = {name: (column, ()) for column, name in enumerate(names)}
    return dataclasses.replace(result, _layout=layout, _paths=paths, notes=(Note("naïve \udc80"),))


RESULTS = {
    "one run": lambda: ssa.simulate(dosed(), 1, values={"k": 2}, seed=2**200 + 1),
    "paths": lambda: ssa.simulate(dosed(), 1, runs=40, select=["[X]", "make", "firings(make)", "k"]),
    "moments": lambda: ssa.simulate(dosed(), 1, runs=9, keep="moments"),
    "traces": lambda: ssa.simulate(dosed(), 2, runs=3, keep="firings"),
    "one trace": lambda: ssa.simulate(dosed(), 2, runs=3, keep="firings").trace(1),
    "ended early": lambda: ssa.simulate(dosed(), 2, runs=30, seed=1, until="Y > 0", max_firings=7),
    "no outputs": lambda: ssa.simulate(dosed(), times=[1], runs=2, select=[]),
    "grid": lambda: ssa.scan(dosed(), {"k": [1, 2, 2], "X": [0, 9]}, 1, runs=2, keep="firings"),
    "table": lambda: ssa.scan(dosed(), table={"k": [1, 2], "[X]": [0, 9]}, end=1, runs=3, keep="moments"),
    "arrays": lambda: ssa.simulate(tissue(), 1, 4, runs=5, select=["k", "U"]),
    "an element": lambda: ssa.simulate(tissue(), 1, 4, select="U[1,2]"),
    "scanned arrays": lambda: ssa.scan(tissue(), {"k": [1, 2]}, 1, 4, runs=5, keep="moments"),
    "odd names": oddly_named,
    "approximate": lambda: dataclasses.replace(
        ssa.simulate(dosed(), 1), exact=False, statistics={"leaps": 3}
    ),
}


def everything(result):
    plain = ("times", "runs", "method", "exact", "seed", "notes", "statistics", "names", "scanned")
    more = ("model_hash", "firings", "exhausted", "stop_times", "_paths", "_moments", "_traces", "_settings")
    return {name: getattr(result, name) for name in (*plain, *more)}


@pytest.mark.parametrize("kind", RESULTS)
def test_netcdf_loads_back_whole(kind, tmp_path):
    result = loaded = RESULTS[kind]()
    for _ in range(2):  # the second time without a model
        loaded.save(tmp_path / "a.nc")
        loaded = ssa.load_result(tmp_path / "a.nc")
        np.testing.assert_equal(everything(loaded), everything(result))
        xr.testing.assert_identical(loaded.to_xarray(), result.to_xarray())
    with xr.open_dataset(tmp_path / "a.nc") as opened:
        assert (opened.seed, opened.method, opened.sbml_ssa_format) == (str(result.seed), result.method, 1)
        assert (opened.model_hash, opened.sbml_ssa_version) == (result.model_hash, ssa.__version__)
        for stored, held in zip(
            opened.data_vars.values(), result.to_xarray().data_vars.values(), strict=True
        ):
            np.testing.assert_array_equal(stored, held, strict=True)


@pytest.mark.parametrize("summary", [False, True])
@pytest.mark.parametrize("kind", [kind for kind in RESULTS if kind != "odd names"])
def test_csv_is_the_dataframe_to_the_last_digit(kind, summary, tmp_path):
    result = RESULTS[kind]()
    result.save(tmp_path / "a.csv", summary)
    read = pd.read_csv(tmp_path / "a.csv", dtype=object, na_filter=False).astype(float)
    pd.testing.assert_frame_equal(read, result.to_dataframe(summary), check_dtype=False, check_exact=True)


def test_a_summary_in_netcdf(tmp_path):
    result = RESULTS["grid"]()
    result.save(tmp_path / "a.nc", summary=True)
    loaded = ssa.load_result(tmp_path / "a.nc")
    assert np.array_equal(loaded.std("X"), result.std("X")) and "X-mean" in loaded.to_xarray()


@pytest.mark.parametrize(
    ("kind", "model"), [("one run", dosed), ("paths", dosed), ("grid", dosed), ("arrays", tissue)]
)
def test_a_loaded_result_goes_on_as_the_original_does(kind, model, tmp_path):
    result, path = ssa.simulate(RESULTS[kind](), 1.25), tmp_path / "a.nc"
    result.save(path)
    ssa.load_result(path).save(path)
    select = [*result.names, *model().species]
    continued = [ssa.simulate(each, 3, select=select) for each in (ssa.load_result(path, model()), result)]
    np.testing.assert_equal(*map(everything, continued))
    with pytest.raises(ssa.UsageError, match=r"load_result\(path, model\)"):
        ssa.simulate(ssa.load_result(path), 3)
    with pytest.raises(ssa.UsageError, match="another model"):
        ssa.load_result(path, dosed(k=5.000001))


def test_a_file_of_format_1_opens_and_goes_on():
    """Never write this file anew: it stands for those that users have saved."""
    result = ssa.load_result(FORMAT_1, dosed())
    assert (result.seed, result.method, result.runs, result.exact) == (2**70, "direct", 2, True)
    assert result.names == ("X", "[Y]", "firings(make)") and result.scanned["k"].tolist() == [0, 8]
    assert result.times.tolist() == [0, 0.5, 1] and result["X"].tolist() == [
        [[3] * 3] * 2,
        [[3, 9, 15], [3, 10, 13]],
    ]
    assert np.array_equal(result.firings, result["X"][..., -1] - 3)
    assert result.at(1).trace(1)["X"][0, :3].tolist() == [3, 4, 5]
    later = ssa.simulate(result, 2)
    assert np.array_equal(later["[Y]"][..., -1], 100 + result["X"][..., 1])  # the event was pending
    assert np.array_equal(later["firings(make)"], later["X"] - 3) and not later.firings[0].any()


def test_the_hash_is_of_meaning_alone():
    text = "R: A => B; k * A; A = 5; B = 0; k = 2; at time > 1: A = 3"
    script = f"import sbml_ssa as ssa; print(ssa.simulate('model other; {text}; end', 0).model_hash)"
    elsewhere = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=300)
    edits = [
        ("", ""),
        ("k = 2", "k = 3"),
        ("=> B", "=> 2 B"),
        ("k * A", "k + A"),
        ("> 1", "> 2"),
        ("= 3", "= 4"),
    ]
    hashes = [ssa.simulate(text.replace(*edit), 0).model_hash for edit in edits]
    assert len(set(hashes)) == len(edits)
    assert hashes[0] == elsewhere.stdout.strip() == ssa.simulate(text, 0, select="firings(R)").model_hash


def edited(change):
    def edit(path):
        with netCDF4.Dataset(path, "a") as file:
            change(file)

    return edit


@pytest.mark.parametrize(
    ("spoil", "told"),
    [
        (Path.unlink, "no file"),
        (lambda path: path.write_text("time,X\n0,1\n"), "not netCDF"),
        (lambda path: path.write_bytes(path.read_bytes()[:9000]), "damaged"),
        (lambda path: xr.Dataset({"a": 1}).to_netcdf(path), "did not write it"),
        (edited(lambda file: file.setncattr("sbml_ssa_format", 2)), "Upgrade"),
        (edited(lambda file: file.setncattr("runs", 3)), "damaged"),
        (edited(lambda file: file["sbml_ssa/slots"].__setitem__(0, 99)), "do not fit"),
        (edited(lambda file: file["sbml_ssa/pending"].__setitem__((0, 2), 5)), "do not fit"),
    ],
)
def test_files_that_cannot_be_loaded(spoil, told, tmp_path):
    spoil(path := Path(shutil.copy(FORMAT_1, tmp_path)))
    with pytest.raises(ssa.UsageError, match=told):
        ssa.load_result(path, dosed())


@pytest.mark.parametrize(
    ("name", "module", "writer"), [("a.csv", saving, "write_csv"), ("a.nc", netcdf, "_define")]
)
@pytest.mark.parametrize(
    ("mishap", "raised"),
    [(OSError(28, "No space"), ssa.UsageError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_write_that_fails_halfway_changes_nothing(
    name, module, writer, mishap, raised, tmp_path, monkeypatch
):
    def write_then_fail(*arguments, write=getattr(module, writer)):  # noqa: B008
        write(*arguments)
        raise mishap

    (tmp_path / name).write_text("earlier work")
    monkeypatch.setattr(module, writer, write_then_fail)
    with pytest.raises(raised):
        RESULTS["one run"]().save(tmp_path / name)
    assert os.listdir(tmp_path) == [name] and (tmp_path / name).read_text() == "earlier work"


@pytest.mark.skipif(os.name != "posix", reason="needs links, modes and named pipes")
def test_links_modes_and_pipes_stay_what_they_are(tmp_path):
    result, (real, link, pipe) = RESULTS["one run"](), (tmp_path / f"{name}.csv" for name in "abc")
    real.touch(0o600)
    link.symlink_to(real)
    result.save(link)
    assert link.is_symlink() and real.stat().st_mode & 0o777 == 0o600
    os.mkfifo(pipe)
    threading.Thread(target=result.save, args=[pipe], daemon=True).start()
    assert pipe.read_text() == real.read_text() != "" and pipe.is_fifo()


def test_threads_save_and_load_at_once(tmp_path):
    def round_trip(seed):
        ssa.simulate(model, 1, seed=seed).save(tmp_path / f"{seed}.nc")
        return ssa.load_result(tmp_path / f"{seed}.nc").seed

    model = dosed()
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(round_trip, range(8))) == list(range(8))
