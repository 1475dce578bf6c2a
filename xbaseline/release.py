"""Which xbaseline this is, so that one result never mixes the work of two."""

import hashlib
import socket
import sys
from pathlib import Path


def _digest() -> str:
    """The version number would not show an upgrade from one commit to another."""
    digest = hashlib.sha256()
    paths = (each for each in Path(__file__).parent.rglob("*") if each.suffix in (".py", ".npz"))
    for path in sorted(paths, key=Path.as_posix):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))  # a checkout on Windows is the same code
    return digest.hexdigest()[:12]


# At import, since the files may be upgraded under a process that goes on with the old code.
_CODE = _digest()


def code_digest() -> str:
    return _CODE


def current() -> str:
    return f"{sys.modules['xbaseline'].__version__} (code {_CODE})"


def mismatch(worker: str, found: str, expected: str) -> RuntimeError:
    return RuntimeError(
        f"the worker {worker} has xbaseline version {found}, but the client has {expected}: "
        "install the same version on all hosts, and restart the workers"
    )


def check(expected: str) -> None:
    if (found := current()) != expected:
        raise mismatch(f"on {socket.gethostname()}", found, expected)
