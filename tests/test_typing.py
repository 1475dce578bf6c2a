"""What a type checker makes of the typed way in."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import xbaseline

PROGRAM = """
from typing import assert_type

import xarray as xr
import xbaseline

da = xbaseline.synthetic.raman_image()["intensity"]
baseline = xbaseline.BaselineAccessor(da)
assert_type(baseline.arpls(1e5, exclude=[(400, 450)], peaks="down", spacing="index"), xr.DataArray)
assert_type(baseline.fit("arpls", lam=1e5), xr.Dataset)
assert_type(xbaseline.snv(da, dim="x"), xr.DataArray)
baseline.arplss()  # wrong
baseline.arpls(lamb=1e5)  # wrong
baseline.arpls("stiff")  # wrong
baseline.arpls(peaks="left")  # wrong
baseline.poly(spacing="index")  # wrong
xbaseline.msc(da.values)  # wrong
"""


@pytest.mark.slow
def test_mypy_finds_the_mistakes_and_nothing_else(tmp_path):
    pytest.importorskip("mypy")
    (tmp_path / "program.py").write_text(PROGRAM)
    command = [sys.executable, "-m", "mypy", tmp_path / "program.py"]
    report = subprocess.run(command, cwd=Path(xbaseline.__file__).parents[1], capture_output=True, text=True)
    found = {int(number) for number in re.findall(r"program\.py:(\d+): error", report.stdout)}
    assert found == {number for number, line in enumerate(PROGRAM.split("\n"), 1) if "# wrong" in line}
