"""`breaks=`, beyond what the contract asks of every method."""

import json

import numpy as np
import pytest
import xarray as xr

from tests.spectra import fluorescent, image
from xbaseline.synthetic import raman_image


def stepped(da, place=1000, step=300):
    return da + step * (da[da.dims[-1]] > place)


@pytest.mark.parametrize("count", [1, 5, 200])
def test_auto_follows_a_step_too_small_to_be_recognised(count):
    rng = np.random.default_rng(count)
    clean = fluorescent(count, 400)
    steps = xr.DataArray(rng.uniform(-40, 40, count), dims="sample")
    error = (stepped(clean, step=steps).baseline.auto(breaks=1000) - clean.baseline.auto(breaks=1000)) - (
        stepped(0 * clean, step=steps)
    )
    assert float(np.sqrt(np.mean(error**2))) < 2.5  # half a noise


def test_a_model_remembers_them():
    da = stepped(raman_image(10, 12, 300).intensity)
    model = da.baseline.learn(breaks=[1000])
    np.testing.assert_array_equal(da.baseline.auto(model=model), da.baseline.auto(breaks=[1000]))
    with pytest.raises(ValueError, match=r"learned without breaks=\[1400\]"):
        da.baseline.auto(model=model, breaks=[1400])


def test_one_lam_is_chosen_and_recorded_for_all_sides():
    da = stepped(image())
    baseline = da.baseline.arpls("auto", breaks=[1400, 1000])
    settings = json.loads(baseline.baseline_parameters)
    assert settings["breaks"] == [1400, 1000] and isinstance(settings["lam"], float)
    xr.testing.assert_identical(da.baseline.arpls(**settings), baseline)


def test_a_point_on_a_break_belongs_below():
    da = xr.DataArray([1.0, 1, 1, 5, 5, 5], {"wavelength": [998, 999, 1000, 1001, 1002, 1003]})
    np.testing.assert_array_equal(da.baseline.poly(1, breaks=1000), da)


def test_a_side_without_data_spoils_no_other():
    da = image()
    da[0, 0, 100:] = np.nan
    fit = da.baseline.fit("arpls", breaks=float(da.wavenumber[99]))
    np.testing.assert_array_equal(fit.baseline[0, 0, :100], da[0, 0, :100].baseline.arpls())
    assert fit.baseline[0, 0, 100:].isnull().all() and fit.status[0, 0] == 5


def test_a_gap_at_a_break_needs_no_warning():
    gapped = image().drop_isel(wavenumber=range(80, 120))
    assert np.isfinite(gapped.baseline.arpls(breaks=1100)).all()


@pytest.mark.parametrize(
    ("breaks", "message"),
    [
        (2000, "breaks.*2000.*outside"),
        (1800, "1800.* is at an end of the axis"),
        (405, "at least 3 points on each side of a break, but has 1"),
        ([(900, 1000)], "breaks must be a list of single values"),
        ("middle", "breaks.*middle"),
        (np.nan, "breaks.*nan"),
    ],
)
def test_bad_places_are_refused(breaks, message):
    with pytest.raises((ValueError, TypeError), match=message):
        image().baseline.arpls(breaks=breaks)


def test_an_outside_function_keeps_the_keyword():
    baseline = image().baseline.apply(lambda y, breaks: np.full_like(y, breaks), breaks=7)
    assert (baseline == 7).all() and json.loads(baseline.baseline_parameters)["breaks"] == 7


@pytest.mark.parametrize(
    ("method", "name", "ranges"),
    [("arpls", "exclude", [(500, 560), (1400, 1500)]), ("mcals", "regions", [(600, 700), (1400, 1500)])],
)
def test_each_side_gets_its_own_ranges(method, name, ranges):
    da = image()
    sides = da.sel(wavenumber=slice(None, 1000)), da.sel(wavenumber=slice(1000, None))
    expected = [each.baseline.correct(method, **{name: own}) for each, own in zip(sides, ranges, strict=True)]
    found = da.baseline.correct(method, breaks=1000, **{name: ranges})
    np.testing.assert_array_equal(found, np.concatenate(expected, axis=-1))


def test_a_doubt_on_any_side_counts():
    da = fluorescent(3, 400)
    da[0, 50:60] = da[1, 350:360] = 5000
    assert list(da.baseline.fit("arpls", breaks=1000).doubt & 2) == [2, 2, 0]
