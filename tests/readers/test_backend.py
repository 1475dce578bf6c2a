import io
import pickle
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

from tests import made_up
from tests.spectra import image
from xbaseline import open_spectra
from xbaseline.backend import SpectraBackend
from xbaseline.readers.files.lazy import Records

CLAIMED = {
    "map.wdf": made_up.wdf_file(),
    "a.0": made_up.opus_file(),
    "a.spc": made_up.spc_file(),
    "a.SPA": made_up.omnic_spectra(),
    "a.map": made_up.omnic_map(),
    "a.fsm": made_up.perkinelmer_image(),
    "a.spe": made_up.winspec_file(),
    "a.wip": made_up.witec_project(),
    "a.jdx": made_up.NTUPLES.encode(),
}


@pytest.mark.filterwarnings("ignore:this SPE file is binned")
@pytest.mark.parametrize("name", CLAIMED)
@pytest.mark.parametrize("chunks", [None, {}])
def test_xarray_opens_what_we_do(tmp_path, name, chunks):
    (tmp_path / name).write_bytes(CLAIMED[name])
    with xr.open_dataarray(tmp_path / name, chunks=chunks) as da:
        assert (da.chunks is None) == (chunks is None)
        xr.testing.assert_identical(pickle.loads(pickle.dumps(da)), open_spectra(tmp_path / name))
        da.to_netcdf(tmp_path / "copy.nc")


def test_only_what_is_asked_for_is_read(tmp_path, monkeypatch):
    (tmp_path / "map.wdf").write_bytes(made_up.wdf_file())
    shapes = []
    read = Records.__getitem__
    monkeypatch.setattr(
        Records, "__getitem__", lambda *given: shapes.append(read(*given).shape) or read(*given)
    )
    da = xr.open_dataarray(tmp_path / "map.wdf")
    assert not shapes
    np.testing.assert_array_equal(da[1, [2, 0], ::-2], made_up.VALUES[::-2] + np.array([[50], [10]]))
    assert len(shapes) == 1


def test_the_engine_takes_our_keywords(tmp_path):
    (tmp_path / "a.txt").write_text("5,400\n9,401\n6,402\n")
    da = xr.open_dataarray(tmp_path / "a.txt", engine="xbaseline", axis=1, dim="shift", decode_times=False)
    assert (da.values.tolist(), da.dims) == ([5, 9, 6], ("shift",))


def test_the_files_of_other_engines_are_left_to_them(tmp_path):
    for name in ("a.nc", "a.spc", "a.wdf"):
        image().to_netcdf(tmp_path / name)
    image().to_zarr(tmp_path / "a.zarr")
    (tmp_path / "a.csv").write_text("1,2\n2,3\n3,4\n")
    for each in (
        *tmp_path.iterdir(),
        tmp_path / "absent.wdf",
        io.BytesIO(b"WDF1"),
        b"WDF1",
        "memory://a.wdf",
    ):
        assert not SpectraBackend().guess_can_open(each)


@pytest.mark.slow
def test_listing_the_engines_does_not_import_the_package(tmp_path):
    code = "import sys, xarray; assert 'xbaseline' in xarray.backends.list_engines(); "
    code += "assert not {'xbaseline', 'numba'} & set(sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path).returncode == 0
