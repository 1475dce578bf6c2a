"""A cluster of separate hosts, which lose a worker and then the client."""

import shutil
import signal
import time

import pytest

from tests.hosts import address, separate_hosts
from tests.stores import contents
from xbaseline import correct_file
from xbaseline.synthetic import raman_image

pytestmark = pytest.mark.slow
SCHEDULER = f"{address('scheduler')}:8786"
CHUNKS = 32
# Workers stop at fixed places, so that no timing is involved. The first dies with three chunks finished. The
# second waits for that, and stops again when it has begun on the first one's task.
WORKER = f"""
import os, pathlib, signal, socket, time
from distributed.cli.dask_worker import main
from xbaseline.writer.store import TileStore

mark, marked = TileStore.mark, []

def wait_for(name):
    while not os.path.exists(name):
        time.sleep(0.05)

def mark_or_stop(store, number, *details):
    if socket.gethostname() == "worker1":
        if len(marked) == 3:
            os.kill(os.getpid(), signal.SIGKILL)
    else:
        wait_for("worker killed")
        if store.count_finished() == {CHUNKS - 4}:
            pathlib.Path("waiting").touch()
            wait_for("client killed")
    mark(store, number, *details)
    marked.append(number)
    with open("marked", "a") as file:
        print(number, file=file)

TileStore.mark = mark_or_stop
main()
"""
# As on Lustre, there is no flock.
CLIENT = f"""
import errno, fcntl, sys, distributed, xbaseline

def flock(*_):
    raise OSError(errno.ENOSYS, "Function not implemented")

fcntl.flock = flock
client = distributed.Client("{SCHEDULER}", timeout=300)
client.wait_for_workers(int(sys.argv[1]))
"""
CORRECT = """
show = lambda *progress: print(*progress, flush=True)
print(xbaseline.correct_file(*sys.argv[2:4], progress=show))
"""
UPLOAD = """
import s3fs
files = s3fs.S3FileSystem()
files.mkdir("lab")
files.put("raw.zarr", "lab/raw.zarr", recursive=True)
"""
DOWNLOAD = """
import s3fs
s3fs.S3FileSystem().get("lab", "lab", recursive=True)
"""
WRONG_PLACES = """
for source, target in zip(sys.argv[2::2], sys.argv[3::2]):
    try:
        print(xbaseline.correct_file(source, target, lambda y: 0 * y)["converged"])
    except OSError as error:
        print(error)
"""


@pytest.fixture(scope="module")
def threaded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("threads")
    raman_image(2 * CHUNKS, 256, 512).intensity.chunk(y=2).to_zarr(folder / "raw.zarr")
    return folder, correct_file(folder / "raw.zarr", folder / "flat.zarr")


@pytest.fixture(scope="module")
def hosts(tmp_path_factory):
    with separate_hosts(tmp_path_factory.mktemp("hosts")) as hosts:
        yield hosts


def start_cluster(hosts):
    hosts.stop_all()
    hosts.start("scheduler", "-m", "distributed.cli.dask_scheduler", "--no-dashboard", "--host", SCHEDULER)
    flags = [SCHEDULER, "--nthreads=1", "--no-nanny", "--no-dashboard"]
    for name in ("worker1", "worker2"):
        for note in ("worker killed", "client killed", "waiting", "marked"):
            (hosts.disk(name) / note).unlink(missing_ok=True)
    return [
        hosts.start(name, "-c", WORKER, *flags, "--host", address(name)) for name in ("worker1", "worker2")
    ]


def lose_a_worker_and_the_client(hosts, doomed, folder, before="", after=""):
    """Returns what the client printed that resumed."""

    def wait_until(is_so):
        for _ in range(3000):
            if is_so():
                return
            assert client.poll() is None, hosts.log("laptop")
            time.sleep(0.1)
        pytest.fail(hosts.log("laptop"))

    places = f"{folder}/raw.zarr", f"{folder}/flat.zarr"
    client = hosts.start("laptop", "-c", CLIENT + before + CORRECT, "2", *places)
    wait_until(lambda: doomed.poll() == -signal.SIGKILL)
    (hosts.disk("worker2") / "worker killed").touch()
    wait_until((hosts.disk("worker2") / "waiting").exists)
    wait_until(lambda: f"correcting {CHUNKS - 4} {CHUNKS}" in hosts.log("laptop"))
    client.kill()
    client.wait()
    (hosts.disk("worker2") / "client killed").touch()
    return hosts.run("desktop", "-c", CLIENT + CORRECT + after, "1", *places)


@pytest.mark.parametrize("storage", ["shared folder", "S3 only"])
def test_a_run_resumes_on_another_host_and_equals_that_on_threads(hosts, threaded, storage):
    reference, counts = threaded
    hosts.has_shared_folder = storage == "shared folder"
    doomed = start_cluster(hosts)[0]
    if hosts.has_shared_folder:
        shutil.copytree(reference / "raw.zarr", hosts.share / "raw.zarr")
        said, folder = lose_a_worker_and_the_client(hosts, doomed, hosts.share), hosts.share
    else:
        hosts.start("store", "-m", "moto.server", "-H", address("store"), "-p", "9000")
        shutil.copytree(reference / "raw.zarr", hosts.disk("laptop") / "raw.zarr")
        said = lose_a_worker_and_the_client(hosts, doomed, "s3://lab", UPLOAD, DOWNLOAD)
        folder = hosts.disk("desktop") / "lab"
    assert said.splitlines()[-2:] == [f"correcting {CHUNKS} {CHUNKS}", str(counts)]
    first, second = ((hosts.disk(name) / "marked").read_text().split() for name in ("worker1", "worker2"))
    assert len(first) == 3 and sorted(map(int, first + second)) == list(range(CHUNKS))
    assert sorted(each.name for each in folder.iterdir()) == ["flat.zarr", "raw.zarr"]
    assert contents(folder / "flat.zarr") == contents(reference / "flat.zarr")


def test_hosts_that_see_other_files(hosts):
    hosts.has_shared_folder = True
    start_cluster(hosts)[0].kill()
    (hosts.disk("worker2") / "worker killed").touch()
    image, local, share = raman_image(4, 4, 64).intensity, hosts.local, hosts.share / "others"
    for name in ("other.nc", "copied.nc", "absent.nc"):
        image.to_netcdf(hosts.disk("laptop") / name)
    image.to_zarr(hosts.disk("laptop") / "absent.zarr")
    (2 * image).to_netcdf(hosts.disk("worker2") / "other.nc")
    shutil.copy(hosts.disk("laptop") / "copied.nc", hosts.disk("worker2"))
    cases = [
        (local / "other.nc", share / "1.zarr", "the worker on worker2 finds another file"),
        (local / "absent.nc", share / "2.zarr", "the worker on worker2 cannot see"),
        (local / "absent.zarr", share / "3.zarr", "the worker on worker2 cannot see"),
        (local / "copied.nc", local / "4.zarr", "All hosts must share the target's folder"),
        (local / "copied.nc", share / "5.zarr", "16"),
    ]
    said = hosts.run(
        "laptop", "-c", CLIENT + WRONG_PLACES, "1", *(each for case in cases for each in case[:2])
    )
    for line, case in zip(said.splitlines()[-len(cases) :], cases, strict=True):
        assert case[2] in line
    assert [each.name for each in share.glob("*.zarr")] == ["5.zarr"]
    shutil.rmtree(share)
