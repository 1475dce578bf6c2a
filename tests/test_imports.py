"""Libraries that are slow to import wait until they are needed."""

import subprocess
import sys

import pytest

import xbaseline
from tests.spectra import image

pytestmark = pytest.mark.slow


def imported_by(code, folder):
    command = [sys.executable, "-c", f"import gc, sys\n{code}\nassert gc.isenabled(); print(*sys.modules)"]
    return set(subprocess.check_output(command, cwd=folder, text=True).split())


def test_the_package_alone(tmp_path):
    assert not imported_by("import xbaseline", tmp_path) & {
        "dask",
        "zarr",
        "scipy.sparse",
        "scipy.linalg",
        "h5py",
    }
    assert set(xbaseline.__all__) <= set(dir(xbaseline))


def test_a_command_from_netcdf_to_netcdf(tmp_path):
    image().to_netcdf(tmp_path / "in.nc")
    code = "from xbaseline.cli import main; assert not main('correct in.nc out.nc --method arpls'.split())"
    assert not imported_by(code, tmp_path) & {"distributed", "zarr", "matplotlib", "panel"}
