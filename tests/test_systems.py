"""What differs between Linux, Windows and macOS: names, open files, locks and shells."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from tests.spectra import image
from xbaseline import correct_file, open_spectra
from xbaseline.cli import main
from xbaseline.explorer.code import command_line
from xbaseline.writer import locking, partial

NAMES = {
    "Latin": "mätning",
    "Chinese": "测量 1",
    "nearly long": "long/" * 20 + "name",
    "long": "long/" * 55 + "name",
}
ON_WINDOWS = pytest.mark.skipif(sys.platform != "win32", reason="needs Windows")


@pytest.fixture
def source(tmp_path):
    image().to_netcdf(tmp_path / "in.nc")
    return tmp_path / "in.nc"


@pytest.mark.parametrize("name", NAMES.values(), ids=NAMES)
@pytest.mark.parametrize("suffix", ["nc", "zarr", "csv"])
def test_any_name_is_written_read_and_replaced(source, name, suffix):
    target = source.parent / name / f"{name[-4:]}.{suffix}"
    correct_file(source, target, "asls")
    earlier = open_spectra(target)
    correct_file(source, target, "poly", overwrite=True)
    np.testing.assert_array_equal(open_spectra(target), open_spectra(source).baseline.correct("poly"))
    assert earlier.shape == (3, 7, 200) and os.listdir(target.parent) == [target.name]


def test_a_model_may_have_any_name(source):
    model, target = source.with_name("模型 å.nc"), source.with_name("out.nc")
    assert main(["learn", str(source), str(model)]) == 0
    correct_file(source, target, model=model)
    np.testing.assert_array_equal(open_spectra(target), image().baseline.correct())


@ON_WINDOWS
@pytest.mark.parametrize("suffix", ["nc", "csv"])
def test_an_open_target_is_named_and_kept(source, suffix):
    target = source.with_name(f"out.{suffix}")
    correct_file(source, target, "asls")
    before = target.read_bytes()
    with target.open("rb"), pytest.raises(PermissionError, match=f"out.{suffix} .* open in a program"):
        correct_file(source, target, "poly", overwrite=True)
    assert target.read_bytes() == before
    correct_file(source, target, "poly", overwrite=True)
    np.testing.assert_array_equal(open_spectra(target), image().baseline.correct("poly"))


@ON_WINDOWS
def test_the_work_beside_a_long_target_may_pass_the_limit():
    for start, extended in (("C:\\", "\\\\?\\C:\\"), ("\\\\host\\share\\", "\\\\?\\UNC\\host\\share\\")):
        folder = partial.partial_folder(Path(start + "n" * 200 + ".nc"))
        assert str(folder).startswith(extended + "nnn")


def test_names_that_differ_in_case_never_share_a_folder(tmp_path):
    da = image().assign_coords(X=("x", np.arange(7) * 0.1))
    da.to_netcdf(tmp_path / "in.nc")
    if (tmp_path / "IN.NC").exists():
        with pytest.raises(ValueError, match="'x' only in case"):
            correct_file(tmp_path / "in.nc", tmp_path / "out.zarr", "poly")
    else:
        correct_file(tmp_path / "in.nc", tmp_path / "out.zarr", "poly")
        xr.testing.assert_equal(
            open_spectra(tmp_path / "out.zarr").coords.to_dataset(), da.coords.to_dataset()
        )


def test_a_lock_holds_against_another_process_and_ends_with_it(tmp_path):
    code = "import filelock; lock = filelock.FileLock('lock'); lock.acquire(); print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], cwd=tmp_path, **pipes) as holder:
        holder.stdout.readline()
        with pytest.raises(FileExistsError, match="another run"), locking.locked(tmp_path, tmp_path):
            pass
        holder.kill()
        holder.wait()
    with locking.locked(tmp_path, tmp_path):
        pass


def test_the_shell_reads_a_printed_command_as_it_was_meant(tmp_path):
    (tmp_path / "echo.py").write_text("import json, sys; print(json.dumps(sys.argv[1:]))")
    words = ["R&D (2).nc", "a&b", "x>y", "it's;^", "D:\\my data\\", "mätning", "--lam=-1", "8,9", 'a "b"', ""]
    printed = subprocess.check_output(
        command_line([sys.executable, "echo.py", *words]), shell=True, cwd=tmp_path
    )
    assert json.loads(printed) == words
