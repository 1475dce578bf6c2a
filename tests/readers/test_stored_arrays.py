"""netCDF and Zarr."""

import os
import pickle
import shutil
import subprocess
import sys
import zipfile

import netCDF4
import numpy as np
import pytest
import xarray as xr
import zarr

from tests.spectra import image
from xbaseline import open_spectra


@pytest.mark.parametrize(
    "write",
    [
        lambda ds, path: ds.to_netcdf(path),
        lambda ds, path: ds.to_netcdf(path, format="NETCDF3_64BIT"),
        lambda ds, path: ds.to_zarr(path, zarr_format=2),
        lambda ds, path: ds.to_zarr(path, zarr_format=3),
    ],
)
def test_stores_open_lazily_with_the_axis_last(tmp_path, write, no_compute):
    da = image()
    write(
        xr.Dataset(
            {
                "raw": da.transpose("wavenumber", ...),
                "dark": 2 * da,
                "height": da[..., 0].drop_vars("wavenumber"),
            }
        ),
        tmp_path / "in",
    )
    with pytest.raises(ValueError, match=r"variables \[.*'dark'.*variable="):
        open_spectra(tmp_path / "in")
    with no_compute():
        opened = open_spectra(tmp_path / "in", variable="raw")
    assert opened.chunks
    xr.testing.assert_identical(opened, da.rename("raw"))


@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA"])
@pytest.mark.parametrize("length", [3, None])
@pytest.mark.parametrize("has_second", [False, True])
def test_a_netcdf_3_file_is_refused_if_one_value_is_lost(tmp_path, kind, length, has_second):
    values = np.arange(21).reshape(3, 7)
    with netCDF4.Dataset(path := tmp_path / "in.nc", "w", format=kind) as file:
        file.title = "odd"
        file.createDimension("s", length)
        file.createDimension("wavenumber", 7)
        if has_second:
            file.createVariable("s", "i2", ("s",))[:] = range(3)
        file.createVariable("a", "i2", ("s", "wavenumber"))[:] = values
    np.testing.assert_array_equal(open_spectra(path), values)
    os.truncate(path, path.stat().st_size - 4)
    with pytest.raises(ValueError, match=r"in\.nc: .*truncated"):
        open_spectra(path)


def test_a_netcdf_file_with_text_opens_again_and_again(tmp_path):
    image().assign_coords(y=["a", "bb", "c"]).to_netcdf(tmp_path / "in.nc")
    held = open_spectra(tmp_path / "in.nc")
    for _ in range(5):
        xr.testing.assert_identical(held.compute(), open_spectra(tmp_path / "in.nc").compute())


BESIDE_XARRAY = """
import xarray as xr, xbaseline
held = xr.open_dataset("in.nc")
for name in ("a.zarr", "b.nc"):
    xbaseline.correct_file("in.nc", name, "poly")
    assert xbaseline.open_spectra("in.nc").equals(held.counts)
    assert xr.load_dataset("in.nc").equals(held)
"""


@pytest.mark.slow
@pytest.mark.parametrize("labels", [["a", "bb", "c"], [1, 2, 3]])
def test_a_netcdf_file_may_be_open_in_xarray_too(tmp_path, labels):
    image().assign_coords(y=labels).rename("counts").to_netcdf(tmp_path / "in.nc")
    assert subprocess.run([sys.executable, "-c", BESIDE_XARRAY], cwd=tmp_path).returncode == 0


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC"])
@pytest.mark.parametrize(
    ("dtype", "attrs"),
    [("f4", {}), ("f8", {"missing_value": -1.0}), ("i2", {"scale_factor": 0.5}), ("i4", {})],
)
def test_what_was_never_written_is_missing(tmp_path, kind, dtype, attrs):
    with netCDF4.Dataset(tmp_path / "in.nc", "w", format=kind) as file:
        file.createDimension("s", 2)
        file.createDimension("wavenumber", 3)
        variable = file.createVariable("a", dtype, ("s", "wavenumber"))
        variable.setncatts(attrs)
        variable[1, 1:] = [5, 6]
    np.testing.assert_array_equal(open_spectra(tmp_path / "in.nc"), [[np.nan] * 3, [np.nan, 5, 6]])


def test_a_saturated_count_is_no_missing_value(tmp_path):
    xr.DataArray(np.array([1, 65535, 3], "u2"), dims="wavenumber").to_netcdf(tmp_path / "in.nc")
    np.testing.assert_array_equal(
        open_spectra(tmp_path / "in.nc"), np.array([1, 65535, 3], "u2"), strict=True
    )


@pytest.mark.parametrize("name", ["in.nc", "in.zarr"])
def test_groups(tmp_path, name):
    def write(groups):
        tree = xr.DataTree.from_dict({"/": xr.Dataset(coords=da.coords), **groups})
        tree.to_netcdf(path, engine="netcdf4") if name.endswith("nc") else tree.to_zarr(path, mode="w")

    path = tmp_path / name
    da = image().rename("a")
    bare = xr.Dataset({"a": da.variable})
    write({"day/run1": bare})
    assert open_spectra(path).identical(da)
    write({"day/run1": bare, "day/run2": 2 * bare})
    with pytest.raises(ValueError, match=r"'day/run1/a', 'day/run2/a'.*variable="):
        open_spectra(path)
    for variable in ("day/run2/a", "/day/run2/a", "day/run2"):
        assert pickle.loads(pickle.dumps(open_spectra(path, variable=variable))).equals(2 * da)
    with pytest.raises(ValueError, match=r"'run3/a' is not among.*day/run1/a"):
        open_spectra(path, variable="run3/a")


def test_a_calibration_in_a_group_is_not_taken_for_the_spectra(tmp_path):
    counts = xr.Dataset({"counts": (("s", "ch"), np.ones((2, 5)))})
    xr.DataTree.from_dict({"/": counts, "lamp": image()[0, 0].to_dataset()}).to_netcdf(
        tmp_path / "in.nc", engine="netcdf4"
    )
    with pytest.raises(ValueError, match="variable="):
        open_spectra(tmp_path / "in.nc")
    assert open_spectra(tmp_path / "in.nc", dim="ch").name == "counts"


def test_a_worker_that_cannot_see_the_store_says_so(tmp_path):
    image().to_zarr(tmp_path / "in.zarr")
    sent = pickle.dumps(open_spectra(tmp_path / "in.zarr"))
    shutil.rmtree(tmp_path / "in.zarr/intensity")
    with pytest.raises(FileNotFoundError):
        pickle.loads(sent).compute()


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("has_folder", [False, True])
def test_zipped_zarr(tmp_path, version, has_folder, no_compute):
    da = image().rename("a")
    da.to_zarr(tmp_path / "in.zarr", zarr_format=version)
    inside = (tmp_path, "in.zarr") if has_folder else (tmp_path / "in.zarr",)
    archive = shutil.make_archive(tmp_path / "packed", "zip", *inside)
    with no_compute():
        opened = open_spectra(archive)
    assert pickle.loads(pickle.dumps(opened)).identical(da)


def test_a_zip_member_that_claims_too_much(tmp_path):
    with zipfile.ZipFile(tmp_path / "in.zip", "w") as archive:
        archive.writestr("zarr.json", "{}")
        archive.filelist[0].file_size = 2**31
    with pytest.raises(ValueError, match="2,048 MiB, which is past the limit of 1024"):
        open_spectra(tmp_path / "in.zip")


@pytest.mark.parametrize(("spectra", "points"), [(2, 10**10), (2**26, 2**26)])
def test_a_store_that_claims_too_much(tmp_path, spectra, points):
    with netCDF4.Dataset(tmp_path / "in.nc", "w") as file:
        file.createDimension("s", spectra)
        file.createDimension("wavenumber", points)
        file.createVariable("a", "f4", ("s", "wavenumber"), chunksizes=(1, 1000))
        if points > spectra:
            file.createVariable("wavenumber", "f8", ("wavenumber",), chunksizes=(1000,))
    with pytest.raises(ValueError, match=r"claims .* past the limit"):
        open_spectra(tmp_path / "in.nc")


def test_edited_contents_get_new_task_names(tmp_path):
    image().rename("a").to_zarr(tmp_path / "in.zarr")
    before = open_spectra(tmp_path / "in.zarr").data.name
    zarr.open_array(tmp_path / "in.zarr/a")[0] = 0
    assert open_spectra(tmp_path / "in.zarr").data.name != before
