import numpy as np
import pytest
import xarray as xr

from tests.spectra import image
from xbaseline import msc, snv


@pytest.fixture
def da():
    holed = image().transpose("wavenumber", ...)
    holed[10:20, 0, 0] = np.nan
    return holed


def test_snv_follows_the_formula(da):
    xr.testing.assert_allclose(snv(da), (da - da.mean("wavenumber")) / da.std("wavenumber", ddof=1))
    assert "units" not in snv(da).attrs and snv(da).name == "intensity"


@pytest.mark.parametrize("is_given", [False, True])
def test_msc_follows_the_formula(da, is_given):
    reference = da[:, 1, 1].drop_vars(["y", "x"]) if is_given else da.mean(["y", "x"])
    result = msc(da, reference if is_given else None)
    for y, x in [(0, 0), (2, 3)]:
        spectrum = da[:, y, x].values
        slope, offset = np.polyfit(reference[np.isfinite(spectrum)], spectrum[np.isfinite(spectrum)], 1)
        np.testing.assert_allclose(result[:, y, x], (spectrum - offset) / slope)


@pytest.mark.parametrize("function", [snv, msc])
def test_lazy_and_quiet_about_dead_pixels(function, da, no_compute):
    da[:, 1, 0] = np.nan
    da[:, 1, 1] = 0.1
    da[5, 2, 2] = np.inf
    with no_compute():
        lazy = function(da.chunk(wavenumber=64, x=2))
    xr.testing.assert_allclose(lazy, function(da))
    assert lazy[:, 1, :2].isnull().all() and lazy.isnull().sum() == 411


def test_counts_do_not_wrap():
    result = snv(image().astype("uint16"))
    assert result.dtype == np.float32 and -5 < result.min() < 0


def test_a_reference_on_another_axis_is_refused(da):
    with pytest.raises(ValueError, match="reference must have the same"):
        msc(da, da[1:, 0, 1])
