"""A real cluster of worker processes, on loopback, that starts with nothing compiled."""

import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import xarray as xr
from distributed import Client, LocalCluster

from xbaseline import correct_file
from xbaseline.cli import main
from xbaseline.synthetic import raman_image

pytestmark = pytest.mark.filterwarnings("ignore:Sending large graph")


def test_results_equal_the_threaded_ones(tmp_path):
    source, cache = tmp_path / "in.nc", tmp_path / "cache"
    da = raman_image(48, 64).intensity
    da.to_netcdf(source)
    slow = {"tol": 0, "max_iter": 200}
    expected = {name: da.baseline.fit(name) for name in ("arpls", "modpoly")}
    expected_slow = da.baseline.correct("arpls", **slow)
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**settings, env={"NUMBA_CACHE_DIR": str(cache)}, silence_logs=50) as cluster:
        with Client(cluster) as client:
            lazy = raman_image(48, 64, lazy=True).intensity.chunk(y=6)
            for name, fit in expected.items():
                xr.testing.assert_identical(lazy.baseline.fit(name).compute(), fit)
            assert list(cache.rglob("*_arpls*"))

            victim = next(iter(client.run(os.getpid).values()))
            with ThreadPoolExecutor() as pool:
                run = pool.submit(correct_file, source, tmp_path / "killed.zarr", "arpls", **slow)
                while not list(tmp_path.glob("*-partial/run-*/finished/*")) and not run.done():
                    time.sleep(0.005)
                os.kill(victim, signal.SIGKILL)
                assert not run.done()
                assert run.result(timeout=120)["capped"] == 48 * 64
        flags = ["--method", "arpls", "--scheduler", cluster.scheduler_address]
        assert main(["correct", str(source), str(tmp_path / "out.nc"), *flags]) == 0
    xr.testing.assert_equal(xr.open_zarr(tmp_path / "killed.zarr").corrected, expected_slow)
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "out.nc").corrected, expected["arpls"].corrected)
