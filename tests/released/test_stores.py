"""What a release wrote opens, whole, today. Each folder here was written by the commit that names it.

They hold `raman_image(2, 3, 256)` as source.nc, and `correct_file`'s results with the default method.
"""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from xbaseline import open_spectra
from xbaseline.cli import main

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/source.nc"))
pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


@pytest.mark.parametrize("name", ["stored.zarr", "stored.nc"])
def test_stores_open_whole(release, name):
    source = xr.load_dataarray(release / "source.nc")
    corrected = open_spectra(release / name)
    xr.testing.assert_identical(corrected, xr.load_dataset(release / "stored.nc").corrected)
    xr.testing.assert_allclose(corrected + open_spectra(release / name, variable="baseline"), source)
    assert corrected.baseline_method == "auto" and not open_spectra(release / name, variable="status").any()
    assert main(["info", str(release / name)]) == 0


def test_csv_opens(release):
    expected = xr.load_dataset(release / "stored.nc").corrected
    xr.testing.assert_equal(open_spectra(release / "stored.csv", dim="raman_shift"), expected)


def test_recorded_settings_give_the_stored_result(release):
    stored = open_spectra(release / "stored.zarr")
    settings = json.loads(stored.baseline_parameters)
    again = open_spectra(release / "source.nc").baseline.correct(stored.baseline_method, **settings)
    np.testing.assert_allclose(again, stored, rtol=0, atol=1e-6)
