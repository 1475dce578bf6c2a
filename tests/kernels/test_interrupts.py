"""Ctrl-C. Left alone, most of these fits would run for hours."""

import _thread
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest

from tests.spectra import fluorescent
from xbaseline.kernels import interrupts

FOREVER = {"tol": 0, "max_iter": 10**9}
# Sends itself the signal a moment into the fit, once a first call has compiled it.
PROGRAM = """
import os, signal, threading, xbaseline
from tests.spectra import fluorescent
signal.signal(signal.SIGINT, signal.default_int_handler)
da = fluorescent(64, 512)
da.to_netcdf("in.nc")
xbaseline.correct_file("in.nc", "first.zarr", "asls")
threading.Timer(1, os.kill, (os.getpid(), signal.SIGINT)).start()
forever = dict(tol=0, max_iter=10**9)
"""


@pytest.mark.parametrize(
    ("method", "points", "keywords"),
    [
        *((name, 200, FOREVER) for name in ("asls", "aspls", "erpls", "modpoly", "imodpoly", "goldindec")),
        ("mcals", 200, {"regions": [(800, 900)], **FOREVER}),
        ("snip", 20_000, {"max_half_window": 9999}),
        ("mpls", 20_000, {}),
        ("iterative_average", 20_000, {}),
    ],
)
def test_a_long_kernel_comes_up_to_check(method, points, keywords, monkeypatch):
    checks = []

    def check():
        checks.append(None)
        if len(checks) > 1:  # the first is the engine's, before the block
            raise KeyboardInterrupt

    monkeypatch.setattr(interrupts, "check", check)
    bumps = np.sin(np.geomspace(1, 3000, points))  # of every width, so that no window settles
    with pytest.raises(KeyboardInterrupt):
        getattr((fluorescent(2, points) + 1e3 * bumps).baseline, method)(**keywords)


def test_leaving_a_pool_stops_its_fits():
    has_started = threading.Event()

    def fit():
        has_started.set()
        fluorescent(2, 200).baseline.asls(**FOREVER)

    with interrupts.pool_of(1) as pool:
        future = pool.submit(fit)
        has_started.wait()
    assert isinstance(future.exception(), KeyboardInterrupt)


def test_a_signal_that_ends_no_wait_still_stops_threads():
    """`interrupt_main` only sets Python's flag, as Ctrl-C does on Windows."""

    def fit(number):
        if number:
            threading.Timer(0.2, _thread.interrupt_main).start()
        fluorescent(2, 200).baseline.asls(**FOREVER)

    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            interrupts.mapped(fit, range(2), 2)
    finally:
        signal.signal(signal.SIGINT, earlier)


@pytest.mark.slow
@pytest.mark.parametrize(
    "call",
    [
        "da.baseline.asls(workers=1, **forever)",
        "da.baseline.asls(workers=2, **forever)",
        "da.chunk(sample=16).baseline.asls(**forever).compute()",
        "xbaseline.correct_file('in.nc', 'out.zarr', 'asls', **forever)",
    ],
)
def test_ctrl_c_ends_the_program(call, tmp_path, request):
    code = f"import sys; sys.path.insert(0, {str(request.config.rootpath)!r})\n{PROGRAM}{call}"
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, timeout=120
    )
    assert done.returncode == -signal.SIGINT and done.stderr.rstrip().endswith("KeyboardInterrupt")
    assert not (tmp_path / "out.zarr").exists()
