"""`bands`: its numbers against plain calculations, and its errors against simulations."""

import math

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests import band_sets
from tests.band_sets import area
from tests.spectra import SOME_ARE_DOUBTFUL, image, spectrum_array
from xbaseline import Recipe, crop, normalise, smooth
from xbaseline.synthetic import raman_image

LIMITS = {"a": (603.3, 701.9), "b": (1500, 1222.2)}
RATIOS = {"a/b": ("a", "b")}
UNEVEN = 400 + 1400 * np.linspace(0, 1, 300) ** 1.2


def gaussian(x, centre=1003.7, sd=9.0, height=50.0):
    return spectrum_array(height * np.exp(-0.5 * ((x - centre) / sd) ** 2), x)


@pytest.mark.parametrize(
    "order", [slice(None), slice(None, None, -1), np.random.default_rng(0).permutation(300)]
)
def test_areas_run_exactly_between_the_limits(order):
    values = 5 + np.random.default_rng(0).random((4, 300))
    found = spectrum_array(values, UNEVEN)[:, order].baseline.bands(LIMITS, None, ratios=RATIOS)
    expected = [area(UNEVEN, values, *sorted(ends)) for ends in LIMITS.values()]
    np.testing.assert_allclose(found.area.T, expected, rtol=1e-12)
    np.testing.assert_allclose(found.ratio[:, 0], expected[0] / expected[1], rtol=1e-12)
    assert found.band.values.tolist() == ["a", "b"] and found.band_low.values.tolist() == [603.3, 1222.2]


def test_a_gap_adds_nothing_here_or_in_normalise():
    x = np.r_[np.arange(400.0, 1000, 2), np.arange(2800.0, 3000, 2)]
    da = spectrum_array(np.full(len(x), 3.0), x)
    found = da.baseline.bands({"all": (None, None), "into": (901, 2000), "over": (900, 2851)}, None)
    np.testing.assert_allclose(found.area, 3 * np.array([598 + 198, 97, 98 + 51]))
    np.testing.assert_allclose(normalise(da), da / found.area[0].item())
    np.testing.assert_allclose(normalise(da, (900, 2851)), da / found.area[2].item())
    with pytest.raises(ValueError, match=r"band 'in'.*fewer than two points"):
        da.baseline.bands({"in": (1500, 2500)}, None)


@pytest.mark.parametrize("shift", [0, 1.1, 2, 3.3])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_peak_is_found_between_the_points(shift, sign):
    da = sign * gaussian(np.arange(800 + shift, 1200, 4))
    found = da.baseline.bands({"g": (950, 1060)}, None, peaks="up" if sign > 0 else "down").isel(band=0)
    assert found.position == pytest.approx(1003.7, abs=0.01) and found.height == pytest.approx(
        50 * sign, rel=1e-3
    )
    assert found.area == pytest.approx(sign * 450 * math.sqrt(2 * math.pi), rel=1e-4)
    assert found.width == pytest.approx(9 * math.sqrt(8 * math.log(2)), rel=0.01)


def test_noise_moves_no_number_on_average():
    found = band_sets.of_noise("white", None)[0].mean("sample")
    np.testing.assert_allclose(found.position, [1002, 1345, 1600], atol=0.1)
    np.testing.assert_allclose(found.height, [400, 150, 30], atol=1.5)  # the noise is 5
    np.testing.assert_allclose(found.width, 2.3548 * np.array([4, 15, 8]), rtol=0.03)


def test_a_flank_has_no_width():
    found = gaussian(np.arange(800.0, 1200)).baseline.bands({"flank": (1008, 1060)}, None)
    assert found.position == 1008 and found.width.isnull()


def test_the_line_joins_the_ends():
    x = np.arange(800.0, 1200, 3)
    found = (gaussian(x) + 700 - 0.4 * x).baseline.bands({"g": (950.5, 1061)}, "line")
    xr.testing.assert_allclose(
        found[["area", "height"]], gaussian(x).baseline.bands({"g": (950.5, 1061)}, None)[["area", "height"]]
    )


@pytest.mark.parametrize(
    "keywords", [{}, {"method": "arpls", "peaks": "down"}, {"method": "poly", "exclude": LIMITS["a"]}]
)
def test_measures_what_correct_gives(keywords):
    da = raman_image(5, 6, 400).intensity * (-1 if "peaks" in keywords else 1)
    da[0, 0], da[0, 1], da[0, 2, 60] = np.nan, 7, np.inf
    found, fit = da.baseline.bands(LIMITS, ratios=RATIOS, **keywords), da.baseline.fit(**keywords)
    later = fit.corrected.baseline.bands(LIMITS, None)
    names = ["area", "height", "position", "width"]
    xr.testing.assert_equal(found[names], later[names])
    xr.testing.assert_equal(found[["status", "doubt"]], fit[["status", "doubt"]])
    assert found.area[0, 0].isnull().all() and not found.area[0, 1].any() and found.area[0, 2].notnull().all()
    assert Recipe.of(found) == Recipe.of(fit) == Recipe.of(later)
    assert (found.area.units, found.position.units) == ("counts cm-1", "cm-1")
    assert ("baseline" in found.area_error.error_sources) == (not keywords)
    if keywords:
        xr.testing.assert_equal(found.area_error, later.area_error)


@pytest.mark.parametrize("shape", [(20, 20), (2, 3)], ids=["components", "few"])
def test_the_default_adds_the_integral_of_its_uncertainty(shape):
    da = raman_image(*shape).intensity
    fit = da.baseline.fit(uncertainty=True)
    parts = (
        fit.uncertainty.baseline.bands(LIMITS, None).area,
        fit.corrected.baseline.bands(LIMITS, None).area_error,
    )
    misses = abs(da.baseline.bands(LIMITS).area_error / np.hypot(*parts) - 1)  # its sizes come from a sample
    assert misses.median() < 0.03 and misses.max() < 0.15


@pytest.mark.parametrize("method", [None, "line"])
@pytest.mark.parametrize("kind", band_sets.NOISES)
def test_intervals_hold_the_truth_in_noise(kind, method):
    areas, ratios = band_sets.held(*band_sets.of_noise(kind, method))
    assert areas.mean(axis=0).min() > 0.85 and ratios.mean() > 0.85
    if method is None or kind == "white":
        assert areas.mean() < 0.94, "they are too wide"


@pytest.mark.slow
@SOME_ARE_DOUBTFUL
@pytest.mark.parametrize("count", [1, 16, 100])
def test_intervals_hold_the_truth_under_the_default(count):
    areas, ratios = zip(
        *(band_sets.held(*band_sets.of_default(seed, count)) for seed in range(48)), strict=True
    )
    assert np.mean(areas) > 0.85 and np.concatenate(ratios).mean() > 0.85


def test_a_ratio_over_a_lost_band_is_nan():
    noise = np.random.default_rng(0).normal(size=(300, 400))
    da = gaussian(np.arange(800.0, 1200)).expand_dims(sample=300) + noise
    ratios = {"over none": ("g", "none"), "of none": ("none", "g")}
    found = da.baseline.bands({"g": (970, 1040), "none": (850, 900)}, None, ratios=ratios)
    is_lost = abs(found.area[:, 1]) <= found.area_error[:, 1]
    assert is_lost.mean() > 0.85 and found.ratio[:, 1].notnull().all()
    for name in ("ratio", "ratio_error"):
        np.testing.assert_array_equal(found[name][:, 0].isnull(), is_lost)


def test_missing_points_are_bridged_and_a_run_widens_the_error():
    whole = gaussian(np.arange(800.0, 1200)) + np.random.default_rng(0).normal(0, 0.1, 400)
    da = whole.expand_dims(sample=4).copy()
    da[1, 190], da[2, 196:212], da[3, 140:270] = np.nan, np.nan, np.nan
    found = da.baseline.bands({"g": (950, 1060)}, None).isel(band=0)
    assert (abs(found.area - found.area[0]) <= found.area_error)[:3].all() and found.area[3].isnull()
    assert found.area_error[1] < 1.5 * found.area_error[0]


def test_a_peak_that_may_be_hidden_gets_no_numbers():
    da = gaussian(x := np.arange(800.0, 1200))
    masked = da.where(abs(x - 1004) > 25).baseline.bands({"g": (950, 1060)}, None)
    assert masked[["area", "area_error", "height"]].to_array().isnull().all()
    cut = da[abs(x - 1004) > 6].baseline.bands({"g": (950, 1060)}, None)
    assert cut[["height", "position", "width"]].to_array().isnull().all() and cut.area > 0


@pytest.mark.parametrize(("limits", "window"), [((1270, 1420), 5), ((1270, 1420), 11), ((400, 1800), 31)])
def test_recorded_smoothing_is_allowed_for_however_short_the_spectra(limits, window):
    noise = np.random.default_rng(0).normal(0, 5, (1000, 1024))
    da = smooth(crop(spectrum_array(band_sets.BANDS + noise, band_sets.X), *limits), window)
    found = da.baseline.bands({"broad": (1290, 1400)}, None)
    assert 0.85 < (abs(found.area - found.area.mean()) <= found.area_error).mean() < 0.97


@pytest.mark.parametrize("lazy", [False, True])
def test_the_axis_may_be_named_band(lazy):
    da = image().transpose("wavenumber", ...).rename(wavenumber="band")
    found = (da.chunk(x=3) if lazy else da).baseline.bands(LIMITS, "line", dim="band")
    xr.testing.assert_identical(found.compute(), image().baseline.bands(LIMITS, "line"))
    assert "straight line" in found.band_baseline


def test_times_and_sweeps():
    times = pd.date_range("2024-01-01", periods=200, freq="2s")
    da = image().rename(wavenumber="time").assign_coords(time=times)
    lam = xr.DataArray([1e3, 1e6], {"trial": [1, 2]})
    found = da.baseline.bands({"p": (times[20], times[40])}, "asls", dim="time", lam=lam)
    plain = da.assign_coords(time=2.0 * np.arange(200)).baseline.bands(
        {"p": (40, 80)}, "asls", dim="time", lam=1e6
    )
    np.testing.assert_array_equal(found.position.sel(trial=2), plain.position)
    assert found.area.dims == ("trial", "y", "x", "band") and found.width.units == "s"


@pytest.mark.parametrize(
    ("bands", "keywords", "message"),
    [
        ([(600, 700)], {}, "bands must be a dict"),
        ({}, {}, "at least one band"),
        ({"a": 600}, {}, "band 'a' must be"),
        ({"a": (3000, 3100)}, {}, "band 'a'.*lies outside"),
        (LIMITS, {"ratios": {"r": ("a", "bb")}}, "takes 'bb', which is no band"),
        (LIMITS, {"ratios": {"r": "ab"}}, "must be a pair"),
        (LIMITS, {"method": "line", "lam": 3}, "lam= has no use"),
    ],
)
def test_bad_arguments(bands, keywords, message):
    with pytest.raises((ValueError, TypeError), match=message):
        image().baseline.bands(bands, **keywords)
