"""However a source is cut up and whatever runs the pieces, the result is the accessor's."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import dask
import numpy as np
import pytest
import xarray as xr

from tests.spectra import image
from xbaseline import correct_file, open_spectra
from xbaseline.engine.running import chunking
from xbaseline.writer import tiles
from xbaseline.writer.running import folders
from xbaseline.writer.tables import layouts

IMAGE = image(6, 5, 40)
CUBES = IMAGE.values.reshape(2, 3, 5, 40)
STACK = xr.DataArray(CUBES, {"wavenumber": IMAGE.wavenumber}, ("z", "y", "x", "wavenumber"), "intensity")


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch, tmp_path):
    monkeypatch.setattr(chunking, "MOST_VALUES", 4 * 40)
    monkeypatch.setattr(layouts, "MOST_READ", 3 * 40)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("da", "chunks"),
    [
        (IMAGE, {}),
        (IMAGE.transpose("x", "wavenumber", "y"), {"x": 2, "y": 4}),
        (STACK.transpose("wavenumber", ...), {"wavenumber": 7, "x": 3}),
        (STACK[:1, :1], {"x": 1}),
    ],
)
@pytest.mark.parametrize("target", ["out.nc", "out.csv"])
def test_any_order_and_sizes_of_dimensions(da, chunks, target):
    da.chunk(chunks).to_zarr("in.zarr")
    correct_file("in.zarr", target, "poly")
    expected = da.baseline.correct("poly").transpose(..., "wavenumber").values
    if target == "out.nc":
        np.testing.assert_array_equal(xr.load_dataset(target).corrected, expected)
    else:
        rows = np.loadtxt(target, delimiter=",", skiprows=1)
        np.testing.assert_array_equal(rows[:, -40:], expected.reshape(-1, 40))


@pytest.mark.parametrize("form", ["shared", "brought", "lazy"])
def test_settings_for_each_pixel_and_point(form, monkeypatch):
    monkeypatch.setattr(tiles, "_MOST_SHARED", 0 if form == "brought" else 10_000)
    IMAGE.chunk(y=2, x=3).to_zarr("in.zarr")
    lam = xr.DataArray(np.geomspace(1e2, 1e6, 5), {"x": IMAGE.x})
    settings = {"lam": lam, "where": (IMAGE.quantile(0.9).item() > IMAGE).transpose("wavenumber", "x", "y")}
    given = {name: each.chunk(x=2) if form == "lazy" else each for name, each in settings.items()}
    correct_file("in.zarr", "out.zarr", "arpls", **given)
    np.testing.assert_array_equal(open_spectra("out.zarr"), IMAGE.baseline.correct("arpls", **settings))


@pytest.mark.parametrize("scheduler", ["synchronous", pytest.param("processes", marks=pytest.mark.slow)])
def test_other_schedulers(scheduler):
    IMAGE.to_netcdf("in.nc")
    with dask.config.set(scheduler=scheduler):
        correct_file("in.nc", "out.zarr", "poly")
    np.testing.assert_array_equal(open_spectra("out.zarr"), IMAGE.baseline.correct("poly"))


def test_no_dask_run_inside_a_task():
    IMAGE.chunk(y=1).to_zarr("in.zarr")
    running, most = [], []

    def scheduler(graph, keys, **_):
        running.append(graph)
        most.append(len(running))
        try:
            return dask.get(graph, keys)
        finally:
            running.pop()

    with dask.config.set(scheduler=scheduler):
        correct_file("in.zarr", "out.nc", "arpls", lam="auto", despike=True)
    assert set(most) == {1}


def test_a_store_of_many_files_is_surveyed_in_parts(monkeypatch, tmp_path):
    monkeypatch.setattr(folders, "_FEW", 4)
    monkeypatch.setattr(folders, "_LEAST_IN_A_TASK", 2)
    IMAGE.chunk(y=1, x=1).to_zarr("in.zarr")

    def meddle(y):
        (tmp_path / "in.zarr/intensity/c/4/3/0").touch()
        return y.min()

    with pytest.raises(RuntimeError, match="changed while"):
        correct_file("in.zarr", "out.zarr", meddle)
    with pytest.warns(UserWarning, match="starting afresh"):
        correct_file("in.zarr", "out.zarr", "poly")
    assert sorted(each.name for each in tmp_path.iterdir()) == ["in.zarr", "out.zarr"]


def test_calls_from_threads_leave_dasks_settings_alone():
    IMAGE.to_zarr("in.zarr")
    before, seen = dict(dask.config.config), []

    def floor(y):
        seen.append(dask.config.config == before)
        return y.min()

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda number: correct_file("in.zarr", f"{number}.zarr", floor, workers=2), range(3)))
    assert seen and all(seen)


@pytest.mark.slow
def test_threads_need_no_distributed():
    IMAGE.to_netcdf("in.nc")
    code = "import sys, xbaseline; xbaseline.correct_file('in.nc', 'out.zarr'); print(*sys.modules)"
    assert "distributed" not in subprocess.check_output([sys.executable, "-c", code], text=True).split()
