"""`crop`, `smooth`, `resample` and `absorbance`, against xarray, SciPy and NumPy."""

import numpy as np
import pytest
import xarray as xr
from scipy.signal import savgol_filter

from tests.spectra import image, spectrum_array
from xbaseline import Recipe, absorbance, crop, emsc, msc, resample, smooth


@pytest.mark.parametrize("limits", [(600, 1200), (1200, 600)])
@pytest.mark.parametrize("way", [1, -1])
def test_crop_takes_either_order_on_either_direction(limits, way):
    da = image().assign_coords(pixel=("wavenumber", np.arange(200)))
    xr.testing.assert_equal(crop(da[..., ::way], *limits), da.sel(wavenumber=slice(600, 1200))[..., ::way])


def test_crop_keeps_the_points_on_its_limits_in_float32():
    assert crop(spectrum_array(np.ones(10), (600 + np.arange(10) / 10).astype("f4")), 600.1, 600.7).size == 7


def test_a_lazy_crop_reads_only_its_chunks():
    assert len(crop(image().chunk(wavenumber=10), None, 500).data.chunks[-1]) == 2


@pytest.mark.parametrize(
    ("window", "order", "derivative"), [(11, 2, 0), (5, 3, 1), (31, 4, 2), (7, 0, 0), (9, 5, 3)]
)
def test_smooth_is_scipys_filter(window, order, derivative):
    da = image()
    expected = savgol_filter(da.values, window, order, derivative, 1400 / 199)
    result = smooth(da[..., ::-1], window, order, derivative)[..., ::-1]
    np.testing.assert_allclose(result, expected, atol=1e-9 * np.abs(expected).max())
    assert ("units" in result.attrs) == (derivative == 0)


@pytest.mark.parametrize("derivative", [0, 1, 2])
def test_smooth_fits_the_nearest_valid_points_on_an_uneven_axis(derivative):
    rng = np.random.default_rng(0)
    x, y = np.cumsum(rng.uniform(0.5, 2, 60)), rng.normal(size=60)
    y[[0, 1, 20, 21, 22, 40]] = np.nan
    result = smooth(spectrum_array(y, x), 7, 3, derivative).values
    valid = np.flatnonzero(np.isfinite(y))
    for rank, i in enumerate(valid):
        near = valid[(first := min(max(rank - 3, 0), len(valid) - 7)) : first + 7]
        fitted = np.polynomial.Polynomial.fit(x[near], y[near], 3)
        assert result[i] == pytest.approx(fitted.deriv(derivative)(x[i]), abs=1e-9)
    np.testing.assert_array_equal(np.isnan(result), np.isnan(y))


def test_smooth_does_not_cross_a_gap():
    da = image().drop_isel(wavenumber=range(80, 120))
    np.testing.assert_allclose(smooth(da)[..., :80], smooth(da[..., :80]))


def test_resample_is_linear_and_makes_nothing_up():
    da = image().drop_isel(wavenumber=range(80, 120))[..., ::-1]
    da[0, 0, -11] = np.nan
    x, new = da.wavenumber.values[::-1], np.linspace(1900, 300, 321)
    result = resample(da, new)
    expected = da.interp(wavenumber=new).where((new <= x[79]) | (new >= x[80]))
    xr.testing.assert_allclose(result, expected)
    assert result.wavenumber.units == "cm-1"
    xr.testing.assert_equal(resample(da, da.wavenumber), da)


def test_absorbance_tells_per_cent_from_fractions_once_for_all():
    fractions = spectrum_array([[0.9, 0.5, 0.1, 0.8], [0.004, 0.002, 0.001, 0], [0.5] * 4]).rename(
        "transmittance"
    )
    expected = -np.log10(fractions.where(fractions > 0))
    for given in (fractions, 100 * fractions):
        xr.testing.assert_allclose(result := absorbance(given), expected)
        xr.testing.assert_equal(Recipe.of(result).apply(given[1]), result[1])
    xr.testing.assert_allclose(absorbance((100 * fractions[1]).assign_attrs(units="%")), expected[1])


def test_bands_point_up_in_absorbance():
    transmittance = (100 * 10 ** (-image() / 2000)).rename("transmittance").assign_attrs(long_name="%T")
    result = absorbance(transmittance)
    assert result.name == result.long_name == "absorbance" and "units" not in result.attrs
    assert '"peaks": "up"' in result.baseline.correct("arpls").baseline_parameters
    with pytest.raises(ValueError, match="absorbance already"):
        absorbance(result)
    with pytest.warns(UserWarning, match="unlike a fraction or a percentage"):
        absorbance(image())


@pytest.mark.parametrize("order", [slice(None, None, -1), np.random.default_rng(0).permutation(200)])
def test_arrays_along_the_axis_may_be_in_another_order(order):
    da, other = image(), image()[1, 1].drop_vars(["y", "x"])
    for step in (msc, emsc):
        xr.testing.assert_identical(step(da, other[order]), step(da, other))
    for name, array in {"where": other < 900, "sigma": other}.items():
        xr.testing.assert_identical(
            da.baseline.asls(**{name: array[order]}), da.baseline.asls(**{name: array})
        )


@pytest.mark.parametrize("step", [msc, emsc])
@pytest.mark.parametrize("missing", [np.s_[10:, 150:], np.s_[:1, :60], np.s_[::2, 70:120], np.s_[3:, 30:]])
def test_the_mean_of_unequal_ranges_has_no_step(step, missing):
    shape = image()[0, 0].values
    values = np.linspace(0.5, 2, 20)[:, None] * shape + np.linspace(0, 300, 20)[:, None]
    values[missing] = np.nan
    for da in (spectrum_array(values), spectrum_array(values)[:, ::-1].chunk(sample=7)):
        result = step(da)
        assert (result.max("sample") - result.min("sample")).max() < 1e-6 * shape.max()


@pytest.mark.parametrize(
    ("step", "arguments", "message"),
    [
        (crop, [(600, 900)], "two limits apart"),
        (crop, [2000, 2100], "lies outside"),
        (crop, [601, 602], "holds no point"),
        (smooth, [10], "window must be an odd number"),
        (smooth, [3, 3], "above poly_order=3"),
        (smooth, [5, 2, 3], "derivative must be at most"),
        (smooth, [201], "needs at least 201 points"),
        (resample, [600], "must be a list or an array"),
        (resample, [[600, np.nan]], "finite numbers"),
        (resample, [[2000, 2100]], "lie outside"),
        (resample, [xr.DataArray([500, 600], attrs={"units": "nm"})], "are in nm"),
    ],
)
def test_bad_arguments(step, arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        step(image(), *arguments)


def test_a_new_axis_under_pints_units():
    pytest.importorskip("pint_xarray")
    da = image().assign_attrs(units="V")
    da.wavenumber.attrs["units"] = "1/cm"
    for step in (lambda da: crop(da, 600, 900), lambda da: resample(da, np.linspace(500, 700, 200))):
        result = step(da.pint.quantify())
        assert result.data.units == "volt" and result.wavenumber.units == "1 / cm"
        np.testing.assert_array_equal(result.wavenumber, step(da).wavenumber)
