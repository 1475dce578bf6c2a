"""Compiling and caching, each in a process of its own."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import xbaseline
from xbaseline.synthetic import raman_image

FIT = """
from xbaseline.synthetic import raman_image
from xbaseline.methods.reweighted import _asls
assert not _asls.signatures, "compiled at import"
print(float(raman_image(1, 1, 100).intensity.baseline.asls(1e3).mean()), sum(_asls.stats.cache_hits.values()))
"""


def run(code, folder, **environment):
    inherited = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    done = subprocess.run(
        [sys.executable, "-c", code],
        cwd=folder,
        env={**inherited, **environment},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@pytest.fixture
def package_copy(tmp_path):
    source = Path(xbaseline.__file__).parent
    return Path(shutil.copytree(source, tmp_path / "xbaseline", ignore=shutil.ignore_patterns("__pycache__")))


def test_the_cache_is_used_until_a_callee_in_another_file_changes(package_copy):
    mean, hits = run(FIT, package_copy.parent)
    assert (hits, run(FIT, package_copy.parent)) == ("0", [mean, "1"])
    driver = package_copy / "kernels" / "driver.py"
    driver.write_text(driver.read_text().replace("z[i, lane] + level", "z[i, lane] + level + 100"))
    assert float(run(FIT, package_copy.parent)[0]) == pytest.approx(float(mean) + 100)


def test_runs_where_no_cache_can_be_written(package_copy):
    # Files in the folders' places block even root, whom permissions would not.
    blocked = package_copy.parent / "home"
    for path in (blocked, package_copy / "kernels/__pycache__", package_copy / "methods/__pycache__"):
        path.touch()
    mean, _ = run(FIT, package_copy.parent, HOME=str(blocked), XDG_CACHE_HOME=str(blocked))
    assert float(mean) == float(raman_image(1, 1, 100).intensity.baseline.asls(1e3).mean())


def test_a_generic_processor_gives_the_same(tmp_path):
    code = """
import numpy
from xbaseline.synthetic import raman_image
da = raman_image(2, 10, 300).intensity.astype(float)
numpy.save("generic.npy", [da.baseline.arpls(), da.baseline.modpoly()])
"""
    run(code, tmp_path, NUMBA_CPU_NAME="generic", NUMBA_CACHE_DIR=str(tmp_path))
    da = raman_image(2, 10, 300).intensity.astype(float)
    np.testing.assert_allclose(
        np.load(tmp_path / "generic.npy"), [da.baseline.arpls(), da.baseline.modpoly()], 1e-9
    )
