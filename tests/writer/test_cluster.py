"""A real cluster of worker processes, on loopback, that starts with nothing compiled."""

import contextlib
import os
import signal

import pytest
import xarray as xr
from distributed import Client, LocalCluster

from xbaseline import correct_file
from xbaseline.cli import main
from xbaseline.synthetic import raman_image

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:Sending large graph")]
# Port 0 is any free one. Even without a dashboard, the scheduler would ask for 8787.
SETTINGS = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}


def test_results_equal_the_threaded_ones(tmp_path):
    source = tmp_path / "in.nc"
    cache = tmp_path / "cache"
    death = tmp_path / "death"
    da = raman_image(48, 64).intensity
    da.to_netcdf(source)
    expected = {name: da.baseline.fit(name) for name in ("arpls", "modpoly")}
    tester = os.getpid()

    def floor_that_kills_one_worker(y):
        """In the middle of a task, once another chunk is finished."""
        if os.getpid() != tester and not death.exists() and any(tmp_path.glob("*-partial/run-*/finished/*")):
            with contextlib.suppress(FileExistsError):
                death.touch(exist_ok=False)
                os.kill(os.getpid(), signal.SIGKILL)
        return y.min()

    with LocalCluster(**SETTINGS, env={"NUMBA_CACHE_DIR": str(cache)}, silence_logs=50) as cluster:
        with Client(cluster):
            lazy = raman_image(48, 64, lazy=True).intensity.chunk(y=6)
            for name, fit in expected.items():
                xr.testing.assert_identical(lazy.baseline.fit(name).compute(), fit)
            assert list(cache.rglob("*_arpls*"))
            counts = correct_file(source, tmp_path / "killed.zarr", floor_that_kills_one_worker)
            assert death.exists() and counts["converged"] == 48 * 64
        flags = ["--method", "arpls", "--scheduler", cluster.scheduler_address]
        assert main(["correct", str(source), str(tmp_path / "out.nc"), *flags]) == 0
    xr.testing.assert_equal(xr.open_zarr(tmp_path / "killed.zarr").corrected, da - da.min("raman_shift"))
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "out.nc").corrected, expected["arpls"].corrected)
