"""netCDF and HDF5 crash if two threads are inside at once. So each race runs in a process of its own."""

import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow
PRELUDE = """
import os, resource, sys
from concurrent.futures import ThreadPoolExecutor
import dask, numpy as np, xarray as xr, xbaseline

resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
sys.setswitchinterval(1e-5)
os.mkdir("in")
image = xbaseline.synthetic.raman_image(4, 8, 256).intensity
for number in range(32):
    (image + number).to_netcdf(f"in/{number:02}.nc")
"""
READ_WHILE_XARRAY_WRITES = """
flat = xbaseline.open_spectra("in").baseline.correct("asls")
for turn in range(25):
    with dask.config.set(num_workers=8):
        flat.to_netcdf("out.nc", encoding={"intensity": {"zlib": True, "chunksizes": (1, 1, 1, 256)}})
    np.testing.assert_array_equal(xr.load_dataarray("out.nc")[turn], (image + turn).baseline.correct("asls"))
"""
FILE_TO_FILE = """
image.baseline.learn().to_netcdf("model.nc")
expected = [(image + number).baseline.correct(model="model.nc") for number in range(32)]

def run(number):
    xbaseline.correct_file(f"in/{number % 32:02}.nc", f"{number}.nc", model="model.nc")
    np.testing.assert_array_equal(xbaseline.open_spectra(f"{number}.nc"), expected[number % 32])

with ThreadPoolExecutor(6) as pool:
    list(pool.map(run, range(64)))
"""


@pytest.mark.parametrize("race", [READ_WHILE_XARRAY_WRITES, FILE_TO_FILE], ids=["xarray", "correct_file"])
def test_threads_neither_crash_nor_mix_values(race, tmp_path):
    command = [sys.executable, "-W", "ignore", "-c", PRELUDE + race]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
