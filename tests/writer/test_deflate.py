import zlib

import netCDF4
import numpy as np
import pytest
import xarray as xr

import xbaseline
from tests.spectra import image
from xbaseline.engine.running import chunking
from xbaseline.writer.formats import netcdf_output
from xbaseline.writer.formats.deflate import shuffled_and_deflated


@pytest.mark.parametrize("dtype", ["i1", "i4", "f4", "f8"])
@pytest.mark.parametrize("shape", [(1,), (3, 7), (90, 1024)])
def test_zlib_reads_the_shuffled_bytes(dtype, shape):
    values = np.random.default_rng(0).normal(0, 20, shape).astype(dtype)[..., ::-1]
    expected = b"".join(values.tobytes()[start :: values.itemsize] for start in range(values.itemsize))
    assert zlib.decompress(shuffled_and_deflated(values)) == expected


@pytest.mark.parametrize("masked", [0, 30, 100])
def test_it_is_as_small_as_zlibs_own(masked):
    values = np.random.default_rng(0).normal(0, 20, (100, 1024)).astype("f4")
    values[100 - masked :] = np.nan
    ours = shuffled_and_deflated(values)
    assert len(ours) < 1.02 * len(zlib.compress(zlib.decompress(ours), 1))


@pytest.mark.parametrize("workers", [1, 3])
def test_netcdf_reads_chunks_that_overhang_and_can_add_to_the_file(tmp_path, monkeypatch, workers):
    monkeypatch.setattr(chunking, "MOST_VALUES", 4 * 200)
    monkeypatch.setattr(netcdf_output, "_MOST_VALUES", 2 * 200)
    da = image(3, 7, 200)
    da.to_netcdf(tmp_path / "in.nc")
    xbaseline.correct_file(tmp_path / "in.nc", tmp_path / "out.nc", "arpls", workers=workers)
    with netCDF4.Dataset(tmp_path / "out.nc", "a") as file:
        assert file["corrected"].chunking() == [1, 2, 200] and file["corrected"].filters()["zlib"]
        file.createVariable("note", "i4")
    found, expected = xr.load_dataset(tmp_path / "out.nc"), da.baseline.fit("arpls")
    for name in ("corrected", "status", "doubt"):
        np.testing.assert_array_equal(found[name], expected[name])
