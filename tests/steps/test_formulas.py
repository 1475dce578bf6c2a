import json

import numpy as np
import pytest
import xarray as xr

from tests.spectra import image, spectrum_array
from xbaseline import emsc, msc, normalise, snv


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


@pytest.mark.parametrize("is_given", [False, True])
def test_emsc_is_least_squares(da, is_given):
    x = da.wavenumber.values
    reference = da[:, 1, 1].drop_vars(["y", "x"]) if is_given else da.mean(["y", "x"])
    water = [reference.copy(data=np.exp(-(((x - centre) / 40) ** 2))) for centre in (900, 1640)]
    result = emsc(da, reference if is_given else None, poly_order=3, interferents=water)
    design = np.c_[reference, np.vander((x - 1100) / 700, 4), np.transpose(water)]
    for place in [(0, 0), (2, 3)]:
        spectrum = da[:, *place].values
        is_valid = np.isfinite(spectrum)
        terms = np.linalg.lstsq(design[is_valid], spectrum[is_valid])[0]
        np.testing.assert_allclose(result[:, *place], (spectrum - design[:, 1:] @ terms[1:]) / terms[0])


def test_emsc_of_order_zero_is_msc(da):
    xr.testing.assert_allclose(emsc(da, poly_order=0), msc(da))


def test_normalise_follows_the_formulas():
    da = image().isel(wavenumber=np.delete(np.arange(200), [5, 6, 70])[::-1])
    x = da.wavenumber.values
    sizes = {
        "area": -da.integrate("wavenumber"),
        "max": da.max("wavenumber"),
        "vector": np.sqrt((da**2).sum("wavenumber")),
        (1000, 800): da.interp(wavenumber=[800, *x[(x > 800) & (x < 1000)][::-1], 1000]).integrate(
            "wavenumber"
        ),
    }
    for by, size in sizes.items():
        xr.testing.assert_allclose(normalise(da, by), da / size)
        xr.testing.assert_allclose(normalise(1e200 * da, by), da / size)
    assert "units" not in normalise(da).attrs and json.loads(normalise(da).normalisation_parameters)["by"]


def test_normalise_turns_no_spectrum_over():
    da = spectrum_array([[1.0, np.nan, 3], [-1, -2, 1], [0, 0, 0]])
    np.testing.assert_array_equal(normalise(da), [[0.25, np.nan, 0.75], [-0.5, -1, 0.5], [np.nan] * 3])
    np.testing.assert_array_equal(normalise(da, "max")[1], [-0.5, -1, 0.5])


def test_normalise_warns_of_a_band_that_is_cut_off():
    with pytest.warns(UserWarning, match="only part of its area"):
        xr.testing.assert_equal(normalise(image(), (1700, 1900)), normalise(image(), (1700, None)))


@pytest.mark.parametrize(
    ("step", "keywords", "message"),
    [
        (normalise, {"by": "sum"}, "by must be 'area', 'max', 'vector' or .*'sum'"),
        (normalise, {"by": (2000, 2100)}, "by.*lies outside"),
        (normalise, {"by": (1000, 1001)}, "fewer than two points"),
        (emsc, {"poly_order": -1}, "poly_order must be an integer from 0 to 20"),
        (emsc, {"reference": np.ones(200)}, "reference must be a DataArray"),
        (emsc, {"interferents": image()}, "interferents takes 1 to 8 spectra, not 21"),
    ],
)
def test_bad_arguments(da, step, keywords, message):
    with pytest.raises((ValueError, TypeError), match=message):
        step(da, **keywords)


def test_the_area_of_a_band_reaches_the_points_at_its_ends():
    da = spectrum_array([9.0, 2, 4, 8, 9])
    np.testing.assert_allclose(normalise(da, by=(2, 4)), da / np.trapezoid([2, 4, 8]))
