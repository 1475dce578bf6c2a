import numpy as np
import pytest
from scipy.interpolate import CubicSpline, interp1d

from tests.spectra import assert_close, fluorescent, spectrum_array

POINTS = [1520, 620, 1000.3, 1790]


def knots(da, half_width):
    near = [
        da.where(abs(da.wavenumber - place) <= half_width).dropna("wavenumber") for place in sorted(POINTS)
    ]
    return [float(each.wavenumber.mean()) for each in near], [float(each.mean()) for each in near]


@pytest.fixture
def da():
    da = fluorescent(1, 600)[0]
    da[93:95] = np.nan  # within the first anchor
    return da.assign_coords(wavenumber=da.wavenumber + 0.7 * np.sin(da.wavenumber))


def test_lines_run_through_the_local_means(da):
    expected = interp1d(*knots(da, 9), fill_value="extrapolate")(da.wavenumber)
    assert_close(da.baseline.anchors(POINTS, half_width=9), expected, da, 1e-12)


def test_the_spline_is_natural_and_runs_straight_on(da):
    places, levels = knots(da, 9)
    spline = CubicSpline(places, levels, bc_type="natural")
    inside = np.clip(da.wavenumber.values, places[0], places[-1])
    expected = spline(inside) + spline(inside, 1) * (da.wavenumber.values - inside)
    assert_close(da.baseline.anchors(POINTS, half_width=9, curve="spline"), expected, da, 1e-12)


def test_without_a_width_it_takes_the_nearest_point():
    da = spectrum_array([5.0, 1, 9, 3, 8])
    np.testing.assert_allclose(da.baseline.anchors([2.2, 3.9]), [0, 1, 2, 3, 4], atol=1e-12)
    np.testing.assert_array_equal(da.baseline.anchors(3), np.full(5, 9.0))


def test_a_missing_anchor_is_reported():
    da = spectrum_array([[5.0, 1, 9, 3, 8], [5, 1, np.nan, 3, 8], [5, np.nan, np.nan, np.nan, 8.5]])
    fit = da.baseline.fit("anchors", points=[2, 3, 4])
    assert fit.status.values.tolist() == [0, 3, 5]
    np.testing.assert_allclose(fit.baseline[1], [0, 1, 2, 3, 4], atol=1e-12)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({}, "anchors needs points="),
        ({"points": []}, "at least one place in points"),
        ({"points": [600, 2500]}, "points.*2500.*outside"),
        ({"points": [600], "half_width": -1}, "half_width must be"),
        ({"points": [600], "curve": "cubic"}, "curve must be 'linear' or 'spline'"),
        ({"points": [600], "breaks": 1000}, "at least one place in points from 100"),
    ],
)
def test_bad_arguments(da, keywords, message):
    with pytest.raises((ValueError, TypeError), match=message):
        da.baseline.correct("anchors", **keywords)
