"""Clusters on loopback: of processes that start with nothing compiled, and of threads that can be watched."""

import contextlib
import os
import pickle
import signal
from concurrent.futures import ThreadPoolExecutor

import dask
import pytest
import xarray as xr
from distributed import Client, LocalCluster, SchedulerPlugin

from xbaseline import Recipe, correct_file, release, resample
from xbaseline.cli import main
from xbaseline.synthetic import raman_image
from xbaseline.writer import running
from xbaseline.writer.running import Runner, cluster, tasks

pytestmark = pytest.mark.slow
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

    with LocalCluster(**SETTINGS, env={"NUMBA_CACHE_DIR": str(cache)}, silence_logs=50) as local:
        with Client(local):
            lazy = raman_image(48, 64, lazy=True).intensity.chunk(y=6)
            for name, fit in expected.items():
                xr.testing.assert_identical(lazy.baseline.fit(name).compute(), fit)
            assert list(cache.rglob("*_arpls*"))
            counts = correct_file(source, tmp_path / "killed.zarr", floor_that_kills_one_worker)
            assert death.exists() and counts["converged"] == 48 * 64
            done = resample(lazy, da.raman_shift[5:900:2]).baseline.correct("arpls")
            correct_file(lazy.persist(), tmp_path / "repeated.zarr", recipe=Recipe.of(done), shards=2)
            xr.testing.assert_equal(xr.open_zarr(tmp_path / "repeated.zarr").corrected, done)
        flags = ["--method", "arpls", "--scheduler", local.scheduler_address]
        assert main(["correct", str(source), str(tmp_path / "out.nc"), *flags]) == 0
    xr.testing.assert_equal(xr.open_zarr(tmp_path / "killed.zarr").corrected, da - da.min("raman_shift"))
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "out.nc").corrected, expected["arpls"].corrected)


class Census(SchedulerPlugin):
    """The tasks that a scheduler was given, and the most that it held at once."""

    def __init__(self):
        self.keys, self.most = set(), 0

    def update_graph(self, scheduler, **_):
        self.keys.update(scheduler.tasks)
        self.most = max(self.most, len(scheduler.tasks))


@pytest.fixture
def client():
    with Client(**SETTINGS, processes=False, protocol="tcp://", silence_logs=50) as client:
        client.cluster.scheduler.add_plugin(Census(), name="census")
        yield client


@pytest.fixture
def source(tmp_path):
    """Of 32 chunks."""
    encoding = {"intensity": {"chunks": (2, 256, 512)}}
    raman_image(64, 256, 512).intensity.to_zarr(tmp_path / "in.zarr", encoding=encoding)
    return tmp_path / "in.zarr"


def test_few_tasks_and_one_model_for_each_worker(source, client, tmp_path, monkeypatch):
    unpacked, loads = [], pickle.loads

    def noting(data, **keywords):
        unpacked.append(type(found := loads(data, **keywords)).__name__)
        return found

    monkeypatch.setattr(tasks.pickle, "loads", noting)
    shown = []
    correct_file(source, tmp_path / "out.zarr", despike=True, progress=lambda *step: shown.append(step))
    assert len(client.cluster.scheduler.plugins["census"].keys) <= 0.25 * 32
    assert 1 <= unpacked.count("_Correction") <= 2
    finished = [done for stage, done, total in shown if (stage, total) == ("correcting", 32)]
    assert finished == sorted(finished) and (finished[0], finished[-1]) == (0, 32) and len(set(finished)) > 2


def test_the_scheduler_never_holds_the_whole_run(client, monkeypatch):
    monkeypatch.setattr(cluster, "MOST_TASKS", 20)
    assert Runner().total(lambda number: number, 1000, 2) == sum(range(1000))
    census = client.cluster.scheduler.plugins["census"]
    assert len(census.keys) == 501 and census.most <= 2 * 20


def test_a_long_run_has_longer_tasks(client, monkeypatch):
    monkeypatch.setattr(running, "_ENOUGH_TASKS", 10)
    assert Runner().total(lambda number: number, 200, 2) == sum(range(200))
    assert len(client.cluster.scheduler.plugins["census"].keys) == 11


def test_calls_from_threads_leave_the_client_in_force(client, tmp_path):
    raman_image(4, 4, 256).intensity.to_zarr(tmp_path / "in.zarr")
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda n: correct_file(tmp_path / "in.zarr", tmp_path / f"{n}.zarr", "poly"), range(8)))
    assert dask.base.get_scheduler().__self__ is client
    assert (
        sum(key[0].startswith("xbaseline-") for key in client.cluster.scheduler.plugins["census"].keys) == 8
    )


def test_a_worker_with_another_version_is_refused(tmp_path):
    da = raman_image(4, 4, 256).intensity
    da.to_zarr(tmp_path / "in.zarr")
    with Client(**{**SETTINGS, "n_workers": 1}, silence_logs=50) as client:
        client.run(lambda: setattr(release, "_CODE", "other"))
        with pytest.raises(RuntimeError, match=r"the worker tcp.* has xbaseline version .*\(code other\)"):
            correct_file(tmp_path / "in.zarr", tmp_path / "out.zarr", "poly")
        with pytest.raises(RuntimeError, match="install the same version"):
            da.chunk().baseline.poly().compute()
        with pytest.MonkeyPatch.context() as patch, pytest.raises(RuntimeError, match="the same version"):
            patch.setattr(cluster, "check_workers", lambda client: None)  # as if it had joined later
            correct_file(tmp_path / "in.zarr", tmp_path / "out.zarr", "poly")
    assert not (tmp_path / "out.zarr").exists()
