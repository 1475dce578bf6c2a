"""Compiling and caching, each in a process of its own."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import xbaseline
from tests.spectra import assert_close
from xbaseline.synthetic import raman_image

pytestmark = pytest.mark.slow
FIT = """
from xbaseline.synthetic import raman_image
from xbaseline.methods.reweighted.asls import _asls
assert not _asls.signatures, "compiled at import"
print(float(raman_image(1, 1, 100).intensity.baseline.asls(1e3).mean()), sum(_asls.stats.cache_hits.values()))
"""
CALLEE = """
import constants
from xbaseline.kernels.compiler import helper

@helper
def part():
    return 100 + constants.DOTTED
"""
CALLER = """
from callee import part
from constants import NAMED
from xbaseline.kernels.compiler import jit

@jit
def total():
    return part() + NAMED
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


def edit(path, old, new):
    assert old in path.read_text("utf-8")
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")


def test_the_cache_is_used_until_code_that_the_kernel_runs_changes(package_copy):
    def cached():
        return sorted(path.name for path in package_copy.rglob("asls.*.nb?"))

    mean, hits = run(FIT, package_copy.parent)
    first = cached()
    edit(package_copy / "methods/reweighted/asls.py", '"""AsLS', '# A comment\n"""Further\nlines. AsLS')
    edit(package_copy / "methods/reweighted/asls.py", "Suits clean", "It suits\n    clean")
    edit(package_copy / "kernels/driver.py", "Count the round", "Count this\n    round")
    edit(package_copy / "methods/reweighted/airpls.py", "50.0", "40.0")
    assert (hits, run(FIT, package_copy.parent)) == ("0", [mean, "1"])
    assert cached() == first

    edit(package_copy / "kernels/driver.py", "z[i, lane] + level", "z[i, lane] + level + 100")
    assert float(run(FIT, package_copy.parent)[0]) == pytest.approx(float(mean) + 100)
    assert len(cached()) == len(first) == 1 and cached() != first


def test_callees_and_constants_in_other_files_count(tmp_path):
    (tmp_path / "constants.py").write_text("NAMED = 1\nDOTTED = 10")
    (tmp_path / "callee.py").write_text(CALLEE)
    (tmp_path / "caller.py").write_text(CALLER)
    code = "import sys; sys.dont_write_bytecode = True; import caller; print(caller.total())"
    results = run(code, tmp_path)
    for name, old, new in [
        ("constants", "= 1\n", "= 2\n"),
        ("constants", "10", "20"),
        ("callee", "100", "200"),
    ]:
        edit(tmp_path / f"{name}.py", old, new)
        results += run(code, tmp_path)
    assert results == ["111", "112", "122", "222"]


def test_runs_where_no_cache_can_be_written(package_copy):
    # Files in the folders' places block even root, whom permissions would not.
    blocked = package_copy.parent / "home"
    for path in (
        blocked,
        package_copy / "kernels/__pycache__",
        package_copy / "methods/reweighted/__pycache__",
    ):
        path.touch()
    mean, _ = run(FIT, package_copy.parent, HOME=str(blocked), XDG_CACHE_HOME=str(blocked))
    assert float(mean) == float(raman_image(1, 1, 100).intensity.baseline.asls(1e3).mean())


def test_a_full_disk_or_a_damaged_cache_only_costs_a_compilation(tmp_path):
    def fit(before=""):
        return run(before + FIT, tmp_path, NUMBA_CACHE_DIR=str(tmp_path), PYTHONDONTWRITEBYTECODE="1")

    mean, _ = fit("import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))")
    assert not list(tmp_path.rglob("asls.*"))
    assert fit() == [mean, "0"]
    (path,) = tmp_path.rglob("asls.*")
    whole = path.read_bytes()
    for damaged in (b"", whole[: len(whole) // 2] + bytes(len(whole) // 2)):
        path.write_bytes(damaged)
        assert fit() == [mean, "0"]
    assert fit() == [mean, "1"]


def test_a_generic_processor_gives_the_same(tmp_path):
    code = """
import numpy
from xbaseline.synthetic import raman_image
da = raman_image(2, 10, 300).intensity.astype(float)
numpy.save("generic.npy", [da.baseline.arpls(), da.baseline.modpoly()])
numpy.save("single.npy", da.astype("f4").baseline.arpls())
"""
    run(code, tmp_path, NUMBA_CPU_NAME="generic", NUMBA_CACHE_DIR=str(tmp_path))
    da = raman_image(2, 10, 300).intensity.astype(float)
    np.testing.assert_allclose(
        np.load(tmp_path / "generic.npy"), [da.baseline.arpls(), da.baseline.modpoly()], 1e-9
    )
    assert_close(np.load(tmp_path / "single.npy"), da.baseline.arpls(), da, 1e-5)


# Numba itself needs these names, so they are hidden only while we are imported.
HIDING = """
import numba.core.{0} as module
kept = module.{1}
{2}
import xbaseline
module.{1} = kept
"""
GONE = {
    "the compiler's library": HIDING.format("codegen", "JITCodeLibrary", "del module.JITCodeLibrary"),
    "a name met while compiling": "import xbaseline.kernels.simd.lean_compiler as m; m.binding = None",
    "an option": HIDING.format("cpu", "CPUTargetOptions", "module.CPUTargetOptions = object"),
    "the cache": HIDING.format("caching", "FunctionCache", "del module.FunctionCache"),
    "a part of the cache": HIDING.format(
        "caching", "FunctionCache", "module.FunctionCache = type('Bare', (), {'__init__': lambda *_: None})"
    ),
}


@pytest.mark.parametrize("name", GONE)
def test_numbas_plain_compiler_and_cache_stand_in_for_a_private_name(name, tmp_path):
    expected = str(float(raman_image(1, 1, 100).intensity.baseline.asls(1e3).mean()))
    for hits in "01":
        assert run(GONE[name] + FIT, tmp_path, NUMBA_CACHE_DIR=str(tmp_path)) == [expected, hits]


def test_numbas_plain_cache_sees_a_change_to_a_callee(package_copy):
    code = GONE["the cache"] + FIT
    mean, _ = run(code, package_copy.parent)
    edit(package_copy / "kernels/driver.py", "z[i, lane] + level", "z[i, lane] + level + 100")
    assert float(run(code, package_copy.parent)[0]) == pytest.approx(float(mean) + 100)


def test_a_first_run_says_that_it_compiles_unless_warmed_up(tmp_path):
    def command(line):
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
        words = [sys.executable, "-m", "xbaseline", *line.split()]
        return subprocess.run(
            words, cwd=tmp_path, env=environment, capture_output=True, text=True, check=True
        )

    da = raman_image(9, 9, 300).intensity
    da.assign_coords(raman_shift=da.raman_shift**1.1).to_netcdf(tmp_path / "in.nc")
    done = command("warm-up modpoly")
    assert (done.stdout, done.stderr.count("compiling")) == ("modpoly: ready\n", 1)
    assert command("correct in.nc out.nc --method modpoly").stderr == ""
