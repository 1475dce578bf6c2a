"""The command line, really killed and run again."""

import errno
import os
import shutil
import signal
import subprocess
import sys

import pytest
import xarray as xr
import zarr

from tests.stores import contents
from xbaseline import correct_file
from xbaseline.cli import main
from xbaseline.synthetic import raman_image
from xbaseline.writer import locking, partial
from xbaseline.writer.running import Runner

fcntl, resource = pytest.importorskip("fcntl"), pytest.importorskip("resource")
pytestmark = pytest.mark.slow
FLAGS = ["--method", "arpls", "--workers", "1"]
# The run signals itself as it comes to write its third chunk, so that no timing is involved.
INTERRUPTED = """
import os, signal, sys, threading
from xbaseline.cli import main
from xbaseline.writer.partial import FolderStore

write = FolderStore.put
noticed = threading.Event()

def on_interrupt(*details):
    noticed.set()
    signal.default_int_handler(*details)

def write_two(store, contents):
    if store.count_finished() < 2:
        return write(store, contents)
    signal.pthread_kill(threading.main_thread().ident, int(sys.argv[1]))
    # A signal that comes just as the main thread goes to sleep is seen only when it next wakes.
    while not noticed.wait(0.1):
        signal.pthread_kill(threading.main_thread().ident, signal.SIGUSR1)
    raise KeyboardInterrupt

signal.signal(signal.SIGUSR1, lambda *_: None)
signal.signal(signal.SIGINT, on_interrupt)
FolderStore.put = write_two
sys.exit(main(sys.argv[2:]))
"""


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    """A source of 12 chunks, and its result from an undisturbed run."""
    folder = tmp_path_factory.mktemp("clean")
    raman_image(48, 64).intensity.chunk(y=4).to_zarr(folder / "in.zarr")
    correct_file(folder / "in.zarr", folder / "out.zarr", "arpls")
    return folder


@pytest.fixture
def command(clean, tmp_path):
    shutil.copytree(clean / "in.zarr", tmp_path / "in.zarr")
    return ["correct", str(tmp_path / "in.zarr"), str(tmp_path / "out.zarr"), *FLAGS]


def start(command, **options):
    return subprocess.Popen(
        [sys.executable, "-m", "xbaseline", *command], stderr=subprocess.PIPE, text=True, **options
    )


def markers(folder):
    return list(folder.glob("*-partial/run-*/finished/*"))


def interrupt(command, folder, how):
    """Returns the exit code and the standard error."""
    process = subprocess.run(
        [sys.executable, "-c", INTERRUPTED, str(int(how)), *command],
        stderr=subprocess.PIPE,
        text=True,
        timeout=300,
    )
    assert len(markers(folder)) == 2
    return process.returncode, process.stderr


@pytest.mark.parametrize(
    ("how", "ending"),
    [
        (signal.SIGKILL, (-9, "")),
        (signal.SIGINT, (130, "xbaseline: interrupted; the same command resumes\n")),
    ],
)
def test_resumes_skipping_finished_chunks(command, clean, tmp_path, how, ending):
    assert interrupt(command, tmp_path, how) == ending
    assert not (tmp_path / "out.zarr").exists()
    done = markers(tmp_path)
    chunks = [f"corrected/c/{marker.name}/0/0" for marker in done]
    written = [(done[0].parent.parent / "store.zarr" / chunk).stat().st_mtime_ns for chunk in chunks]
    assert main([*command[:-1], "2"]) == 0
    assert [(tmp_path / "out.zarr" / chunk).stat().st_mtime_ns for chunk in chunks] == written
    xr.testing.assert_identical(xr.open_zarr(tmp_path / "out.zarr"), xr.open_zarr(clean / "out.zarr"))
    assert contents(tmp_path / "out.zarr/corrected") == contents(clean / "out.zarr/corrected")
    assert sorted(os.listdir(tmp_path)) == ["in.zarr", "out.zarr"]


@pytest.mark.filterwarnings("default:the source or settings changed")
@pytest.mark.parametrize("change", ["source", "setting"])
def test_a_change_is_never_mixed_in(command, clean, tmp_path, capsys, change):
    shutil.copytree(clean / "out.zarr", tmp_path / "out.zarr")
    interrupt([*command, "--overwrite"], tmp_path, signal.SIGKILL)
    assert contents(tmp_path / "out.zarr") == contents(clean / "out.zarr")
    if change == "source":
        zarr.open_array(tmp_path / "in.zarr/intensity")[:, 0] *= 2
    lam = 1e5 if change == "source" else 1e6
    assert main([*command[:-1], "2", "--overwrite", "--lam", str(lam)]) == 0
    assert "starting afresh" in capsys.readouterr().err
    expected = xr.open_zarr(tmp_path / "in.zarr").intensity.baseline.correct("arpls", lam=lam)
    xr.testing.assert_equal(xr.open_zarr(tmp_path / "out.zarr").corrected, expected)


def test_resumes_after_a_write_fails_for_lack_of_room(command, clean, tmp_path):
    # A limit on file size fails a write part way, as a full disk does, and needs no privileges.
    process = start(command, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, 500_000)))
    _, errors = process.communicate()
    assert process.returncode == 1 and errors.count("\n") == 1 and "make room" in errors
    assert not (tmp_path / "out.zarr").exists()
    assert main(command) == 0
    assert contents(tmp_path / "out.zarr/corrected") == contents(clean / "out.zarr/corrected")


def test_a_disk_that_fills_while_netcdf_is_written(clean, tmp_path):
    """In one process, where HDF5 remembers the file that it could not close."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (3_000_000, before[1]))  # each chunk fits, but not all of them
    try:
        with pytest.raises(OSError) as caught:
            correct_file(clean / "in.zarr", tmp_path / "out.nc", "arpls")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert caught.value.errno == errno.EFBIG and len(markers(tmp_path)) == 12
    correct_file(clean / "in.zarr", tmp_path / "out.nc", "arpls")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "out.nc"), xr.load_dataset(clean / "out.zarr"))
    assert os.listdir(tmp_path) == ["out.nc"]


def test_without_flock_a_live_run_still_keeps_others_out(command, tmp_path, monkeypatch, capsys):
    def flock(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", flock)
    monkeypatch.setattr(locking, "_LEASE_SECONDS", 2)
    with partial.claim(tmp_path / "out.zarr", "first", Runner()):
        assert main(command) == 1 and "another run is writing" in capsys.readouterr().err
    assert main(command) == 0
    assert sorted(os.listdir(tmp_path)) == ["in.zarr", "out.zarr"]
