"""What a user waits for: whole processes, with their imports. It needs the instrument files."""

import os
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from tests.benchmarks.timing import heading, in_turns, ratio, row

LOOP = """
import sys, numpy, xarray
from pybaselines import Baseline
da = xarray.load_dataarray(sys.argv[1]).dropna("wavenumber")  # pybaselines takes no gaps
fitter = Baseline(da[da.dims[-1]].values)
baselines = [fitter.arpls(y)[0] for y in da.values.reshape(-1, da.shape[-1])]
(da - numpy.reshape(baselines, da.shape)).to_netcdf(sys.argv[2])
"""


def _python(folder, *arguments, is_first=False):
    """As after an ordinary installation, Python keeps its bytecode."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    environment["PYTHONPYCACHEPREFIX"] = f"{folder}/bytecode"
    environment["NUMBA_CACHE_DIR"] = tempfile.mkdtemp(dir=folder) if is_first else f"{folder}/kernels"
    subprocess.run([sys.executable, *arguments], cwd=folder, env=environment, check=True, capture_output=True)
    Path(folder, "out.nc").unlink(missing_ok=True)


def processes():
    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(Path(os.environ["XBASELINE_TEST_DATA"], "chondro.nc"), folder)
        python = partial(_python, folder)
        heading("Import", "Seconds", "Over xarray's")
        ours, theirs = in_turns(
            *(partial(python, "-c", f"import {each}") for each in ("xbaseline", "xarray"))
        )
        row("`import xbaseline`", f"{np.median(ours):.2f}", f"{ratio(ours, theirs):.2f}×")

        correct = partial(python, "-m", "xbaseline", "correct", "chondro.nc", "out.nc")
        runs = {
            "A script that loops pybaselines' `arpls`": partial(python, "-c", LOOP, "chondro.nc", "out.nc"),
            "`xbaseline correct --method arpls`": partial(correct, "--method", "arpls"),
            "`xbaseline correct`": correct,
            "The same, with an empty compile cache": partial(correct, is_first=True),
        }
        times = in_turns(*runs.values(), repeats=7)
        heading("chondro.nc to netCDF", "Seconds", "Speed over the script's")
        for label, each in zip(runs, times, strict=True):
            row(label, f"{np.median(each):.1f}", f"{ratio(times[0], each):.2f}×")
