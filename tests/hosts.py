"""Separate hosts on one Linux machine, as network namespaces. None has a route beyond the others.

Each has its own address and name, and its own disk at `local`, which holds its home, its temporary and
working folders, and its compile cache. Making them takes root and iproute2.
"""

import os
import shutil
import subprocess
import sys
import uuid
from contextlib import contextmanager

import pytest

NAMES = ("scheduler", "store", "laptop", "desktop", "worker1", "worker2")
ENTER = 'hostname "$1"; mount --bind "$2" "$3"; mount --bind "$4" "$5"; cd "$3"; shift 5; exec "$@"'


def address(name):
    return f"10.77.0.{NAMES.index(name) + 1}"


def _ip(line):
    subprocess.run(["ip", *line.split()], check=True, capture_output=True, text=True)


class Hosts:
    def __init__(self, root):
        self.root, self.local, self.share = root, root / "local", root / "share"
        self.has_shared_folder = True
        self._prefix = f"xb-{uuid.uuid4().hex[:8]}-"
        self._processes = []
        for folder in (self.local, self.share, *(self.disk(name) / "share" for name in NAMES)):
            folder.mkdir(parents=True)

    def disk(self, name):
        """What that host sees at `local`."""
        return self.root / name

    def connect(self):
        hub = self._prefix + "hub"
        _ip(f"netns add {hub}")
        _ip(f"-n {hub} link add bridge0 up type bridge")
        for name in NAMES:
            _ip(f"netns add {(space := self._prefix + name)}")
            _ip(f"-n {hub} link add {name} up master bridge0 type veth peer name eth0 netns {space}")
            _ip(f"-n {space} address add {address(name)}/24 dev eth0")
            _ip(f"-n {space} link set eth0 up")
            _ip(f"-n {space} link set lo up")
        subprocess.run(self._on(NAMES[0], ["true"]), check=True, capture_output=True, text=True)

    def _on(self, name, command):
        share = self.share if self.has_shared_folder else self.disk(name) / "share"
        enter = ["sh", "-ec", ENTER, "-", name, self.disk(name), self.local, share, self.share]
        return ["ip", "netns", "exec", self._prefix + name, "unshare", "-mu", *enter, *command]

    def start(self, name, *arguments):
        """Python, with those arguments."""
        environment = {
            "PATH": os.environ["PATH"],
            **dict.fromkeys(("HOME", "TMPDIR", "NUMBA_CACHE_DIR"), str(self.local)),
            **dict.fromkeys(("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"), "dummy"),
            "AWS_ENDPOINT_URL": f"http://{address('store')}:9000",
            "AWS_EC2_METADATA_DISABLED": "true",
        }
        with (self.root / f"{name}.log").open("w") as log:
            command = self._on(name, [sys.executable, *arguments])
            self._processes.append(subprocess.Popen(command, env=environment, stdout=log, stderr=log))
        return self._processes[-1]

    def log(self, name):
        return (self.root / f"{name}.log").read_text()

    def run(self, name, *arguments):
        """Returns what it printed."""
        assert self.start(name, *arguments).wait(600) == 0, self.log(name)
        return self.log(name)

    def stop_all(self):
        for process in self._processes:
            process.kill()
            process.wait()

    def remove(self):
        self.stop_all()
        for name in (*NAMES, "hub"):
            subprocess.run(["ip", "netns", "delete", self._prefix + name], capture_output=True)


@contextmanager
def separate_hosts(root):
    if sys.platform != "linux" or not (shutil.which("ip") and shutil.which("unshare")):
        pytest.skip("separate hosts need Linux, with ip from iproute2 and unshare from util-linux")
    hosts = Hosts(root)
    try:
        try:
            hosts.connect()
        except subprocess.CalledProcessError as error:
            pytest.skip(f"cannot make separate hosts, which needs root: {error.stderr.strip()}")
        yield hosts
    finally:
        hosts.remove()
