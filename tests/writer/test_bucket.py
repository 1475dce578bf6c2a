"""Object stores, against moto's S3 server on loopback."""

import json
import os
import signal
import subprocess
import sys
import uuid

import fsspec
import numpy as np
import pytest
import xarray as xr
import zarr
from distributed import Client, LocalCluster
from moto.server import ThreadedMotoServer

from tests.spectra import image
from xbaseline import correct_file, open_spectra
from xbaseline.cli import main
from xbaseline.synthetic import raman_image
from xbaseline.writer.bucket import BucketStore

pytestmark = pytest.mark.slow
ENVIRONMENT = {
    "AWS_ACCESS_KEY_ID": "dummy",
    "AWS_SECRET_ACCESS_KEY": "dummy",
    "AWS_DEFAULT_REGION": "us-east-1",
    "AWS_EC2_METADATA_DISABLED": "true",
    "AWS_CONFIG_FILE": os.devnull,
    "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
    "NO_PROXY": "127.0.0.1",
    "no_proxy": "127.0.0.1",
}
IMAGE = raman_image(24, 64).intensity  # in six tiles
KILLED = """
import os, signal, sys
from xbaseline.cli import main
from xbaseline.writer.bucket import BucketStore

write, written = BucketStore.put, []

def write_two(*arguments):
    if len(written) == 2:
        os.kill(os.getpid(), signal.SIGKILL)
    written.append(write(*arguments))

BucketStore.put = write_two
main(sys.argv[1:])
"""


@pytest.fixture(scope="module")
def options():
    with pytest.MonkeyPatch.context() as patch:
        server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
        server.start()
        address = "http://{}:{}".format(*server.get_host_and_port())
        # Should an option get lost, the client still comes here.
        for name, value in {**ENVIRONMENT, "AWS_ENDPOINT_URL": address}.items():
            patch.setenv(name, value)
        yield {"endpoint_url": address, "key": "dummy", "secret": "dummy"}
        server.stop()


class Bucket:
    def __init__(self, options):
        self.options = options
        self.files = fsspec.filesystem("s3", **options, use_listings_cache=False)
        self.name = uuid.uuid4().hex
        self.files.mkdir(self.name)
        self.raw, self.flat = (f"s3://{self.name}/{each}.zarr" for each in ("raw", "flat"))
        IMAGE.chunk(y=4).to_zarr(self.raw, storage_options=options)

    def correct(self, source=None, target=None, **keywords):
        return correct_file(
            source or self.raw, target or self.flat, "arpls", storage_options=self.options, **keywords
        )

    def deny_deletes(self):
        rule = {"Effect": "Deny", "Principal": "*", "Action": "s3:DeleteObject"}
        policy = {"Version": "2012-10-17", "Statement": [{**rule, "Resource": f"arn:aws:s3:::{self.name}/*"}]}
        self.files.call_s3("put_bucket_policy", Bucket=self.name, Policy=json.dumps(policy))

    def contents(self):
        return {
            name.partition("/")[2]: each["ETag"]
            for name, each in self.files.find(self.name, detail=True).items()
        }

    def check(self, expected=IMAGE, is_tidy=True, **keywords):
        result = xr.open_zarr(self.flat, storage_options=self.options)
        expected = expected.copy()
        expected.encoding["source"] = self.raw  # which the record names
        xr.testing.assert_identical(
            result.corrected.rename("intensity"), expected.baseline.correct("arpls", **keywords)
        )
        tops = {key.partition("/")[0] for key in self.contents()}
        assert (tops == {"raw.zarr", "flat.zarr"}) == is_tidy


@pytest.fixture
def s3(options):
    return Bucket(options)


@pytest.fixture
def tiles(monkeypatch):
    """The tiles that get written. `tiles.stop_after` of them, a run fails."""

    class Tiles(list):
        stop_after = None

    def write(store, contents):
        if len(written) == written.stop_after:
            written.stop_after = None
            raise ConnectionError("lost")
        original(store, contents)
        written.extend(int(name.split("/")[2]) for name in contents if name.startswith("corrected/c/"))

    written, original = Tiles(), BucketStore.put
    monkeypatch.setattr(BucketStore, "put", write)
    return written


def interrupt(s3, tiles, **keywords):
    tiles.stop_after = 2
    with pytest.raises(ConnectionError):
        s3.correct(workers=1, **keywords)
    done = set(tiles)
    tiles.clear()
    return done


def test_between_buckets_and_folders(s3, tmp_path, no_compute):
    with no_compute():
        opened = open_spectra(s3.raw, storage_options=s3.options)
    xr.testing.assert_identical(opened, IMAGE)
    assert s3.correct(progress=True)["converged"] == 24 * 64
    s3.check()
    s3.correct(target=tmp_path / "flat.nc")
    assert open_spectra(tmp_path / "flat.nc").equals(open_spectra(s3.flat, storage_options=s3.options))
    image()[0, 0].to_netcdf(tmp_path / "one.nc")
    s3.correct(tmp_path / "one.nc", one := f"s3://{s3.name}/one.zarr", baseline=True)
    assert open_spectra(one, variable="baseline", storage_options=s3.options).equals(
        image()[0, 0].baseline.arpls()
    )


def test_a_killed_run_does_not_open_and_resumes(s3, tiles):
    flags = [f"--storage-option={key}={value}" for key, value in s3.options.items()]
    command = ["correct", s3.raw, s3.flat, "--method", "arpls", "--workers", "1", *flags]
    assert subprocess.run([sys.executable, "-c", KILLED, *command]).returncode == -signal.SIGKILL
    assert sum(key.startswith("flat.zarr/corrected/") for key in s3.contents()) == 2
    for opener in (
        open_spectra,
        xr.open_zarr,
        lambda url, **options: zarr.open_array(f"{url}/corrected", mode="r", **options),
    ):
        with pytest.raises(FileNotFoundError):
            opener(s3.flat, storage_options=s3.options)
    assert main(command) == 0
    assert len(tiles) == 4
    s3.check()


def test_a_chunk_that_has_gone_is_written_again(s3, tiles):
    done = interrupt(s3, tiles)
    s3.files.rm(f"{s3.flat}/corrected/c/{min(done)}/0/0")
    s3.correct()
    assert set(tiles) & done == {min(done)}
    s3.check()


@pytest.mark.parametrize("change", ["source", "setting"])
def test_a_change_is_never_mixed_in(s3, tiles, change):
    interrupt(s3, tiles, baseline=change == "setting")
    factor, lam = (2, 1e5) if change == "source" else (1, 1e6)
    zarr.open_array(f"{s3.raw}/intensity", storage_options=s3.options)[:] = factor * IMAGE.values
    with pytest.warns(UserWarning, match="starting afresh"):
        s3.correct(lam=lam)
    s3.check(IMAGE.copy(data=factor * IMAGE.values), lam=lam)
    assert not any("/baseline/" in key for key in s3.contents())


def test_a_run_that_is_taken_over_stops(s3, monkeypatch):
    original = BucketStore.put

    def write(*arguments):
        monkeypatch.setattr(BucketStore, "put", original)
        if "flat.zarr/zarr.json" not in s3.contents():
            with pytest.warns(UserWarning, match="starting afresh"):
                s3.correct(lam=1e7)
        original(*arguments)

    monkeypatch.setattr(BucketStore, "put", write)
    with pytest.raises(FileExistsError, match="taken over"):
        s3.correct(workers=1)
    s3.check(lam=1e7)


@pytest.mark.filterwarnings("ignore:the source or settings changed")
def test_refused_deletes_mix_nothing_in(s3, tiles):
    s3.deny_deletes()
    for lam in (1e7, 1e2):
        interrupt(s3, tiles, lam=lam)
    resumed = interrupt(s3, tiles, lam=1e7)
    with pytest.warns(UserWarning, match="is finished, but the store refuses to delete"):
        s3.correct(lam=1e7)
    assert set(tiles) == set(range(6)) - resumed
    s3.check(is_tidy=False, lam=1e7)
    with pytest.raises(FileExistsError):
        s3.correct(lam=1e2)


@pytest.mark.filterwarnings("ignore:the source or settings changed")
def test_objects_that_can_be_neither_deleted_nor_overwritten_are_an_error(s3, tiles):
    s3.deny_deletes()
    interrupt(s3, tiles, baseline=True)
    with pytest.raises(PermissionError, match=r"such as baseline/c/.* refuses to delete"):
        s3.correct()
    assert "flat.zarr/zarr.json" not in s3.contents()


def test_a_late_write_of_an_earlier_run_is_not_kept(s3, tiles, monkeypatch):
    """It passed its check before the new run took over, and lands on a chunk that the new run has marked."""
    check, marked = BucketStore._check_held, set()

    def check_and_stall(store):
        check(store)
        monkeypatch.setattr(BucketStore, "_check_held", check)
        with pytest.warns(UserWarning, match="starting afresh"):
            marked.update(interrupt(s3, tiles, lam=1e7))

    monkeypatch.setattr(BucketStore, "_check_held", check_and_stall)
    with pytest.raises(FileExistsError, match="taken over"):
        s3.correct(workers=1)
    s3.correct(lam=1e7)
    assert marked and sorted(tiles) == list(range(6))
    s3.check(lam=1e7)


def test_shards_resume(s3, tiles):
    done = interrupt(s3, tiles, shards=2)
    s3.correct(shards=2)
    assert sorted([*done, *tiles]) == [0, 1, 2]
    s3.check()


def test_a_batch_skips_what_is_finished(s3, tiles, capsys):
    flags = [f"--storage-option={key}={value}" for key, value in s3.options.items()]
    command = ["correct", s3.raw, f"s3://{s3.name}/results/", "--method", "arpls", *flags]
    assert (main(command), main(command), main([*command, "--lam", "1e3"])) == (0, 0, 1)
    said = capsys.readouterr()
    assert len(tiles) == 6 and said.out.count("skipped") == 1 and "have changed: delete it" in said.err


def test_nothing_is_overwritten(s3):
    s3.correct()
    s3.files.pipe(f"{s3.name}/other.zarr/notes.txt", b"mine")
    s3.files.pipe(f"{s3.name}/object.zarr", b"mine")
    before = s3.contents()
    for name in ("flat", "other", "object"):
        for overwrite, message in ((False, "exists"), (True, "cannot swap")):
            with pytest.raises(FileExistsError, match=message):
                s3.correct(target=f"s3://{s3.name}/{name}.zarr", overwrite=overwrite)
    for target in (
        s3.raw,
        s3.raw + "/",
        s3.raw.replace("s3:", "s3a:"),
        s3.raw + "/in.zarr",
        s3.flat + "/../raw.zarr",
    ):
        with pytest.raises(ValueError, match="is the source"):
            s3.correct(target=target, overwrite=True)
    assert s3.contents() == before


def test_brackets_in_a_name_are_no_pattern(s3, tiles):
    s3.correct(target=f"s3://{s3.name}/s1.zarr")
    before = s3.contents()
    tiles.clear()
    interrupt(s3, tiles, target=(target := f"s3://{s3.name}/s[1].zarr"))
    with pytest.warns(UserWarning, match="starting afresh"):
        s3.correct(target=target, lam=1e7)
    assert {key: each for key, each in s3.contents().items() if not key.startswith("s[1].zarr/")} == before


def test_what_is_not_there(s3):
    s3.files.pipe(f"{s3.name}/map.wdf", b"WDF1")
    with pytest.raises(ValueError, match="only Zarr stores"):
        s3.correct(f"s3://{s3.name}/map.wdf")
    with pytest.raises(FileNotFoundError, match="no Zarr store"):
        s3.correct(f"s3://{s3.name}/absent.zarr")
    with pytest.raises(ValueError, match=r"must end in \.zarr"):
        s3.correct(target=f"s3://{s3.name}/flat.nc")
    with pytest.raises(ValueError, match="chain"):
        s3.correct(f"simplecache::{s3.raw}")
    with pytest.raises(ValueError, match="'//'"):
        s3.correct(target=f"s3://{s3.name}//flat.zarr")
    with pytest.raises(OSError, match="bucket"):
        s3.correct(target="s3://absent-bucket/flat.zarr")


def test_on_a_cluster_that_holds_the_old_contents(s3):
    settings = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(**settings, silence_logs=50) as cluster, Client(cluster):
        held = open_spectra(s3.raw, storage_options=s3.options).persist()
        np.testing.assert_array_equal(held, IMAGE)
        zarr.open_array(f"{s3.raw}/intensity", storage_options=s3.options)[:] = 2 * IMAGE.values
        s3.correct()
    s3.check(IMAGE.copy(data=2 * IMAGE.values))
