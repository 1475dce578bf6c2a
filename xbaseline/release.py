"""Which xbaseline this is, so that one result never mixes the work of two."""

import hashlib
import os
import socket
import sys


def _digest() -> str:
    """The version number would not show an upgrade from one commit to another."""
    digest = hashlib.sha256()
    for folder, inner, names in os.walk(os.path.dirname(__file__)):
        inner[:] = sorted(set(inner) - {"__pycache__"})
        for name in sorted(each for each in names if each.endswith((".py", ".npz"))):
            with open(os.path.join(folder, name), "rb") as file:
                digest.update(file.read().replace(b"\r\n", b"\n"))  # a checkout on Windows is the same code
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
