import numpy as np
import pytest

from tests.spectra import fluorescent, spectrum_array
from xbaseline.engine import doubt
from xbaseline.synthetic import raman_image


def test_the_flags_follow_cf_and_leave_status_alone():
    fit = fluorescent(4).baseline.fit("poly")
    assert fit.doubt.flag_masks.tolist() == [1, 2, 4, 8] and fit.doubt.dtype == fit.doubt.flag_masks.dtype
    assert fit.doubt.flag_meanings == "above_data saturated unlike_the_rest ambiguous"
    assert fit.doubt.any() and not fit.status.any()


@pytest.mark.parametrize("peaks", ["up", "down"])
@pytest.mark.parametrize(("lift", "expected"), [(0, 0), (1, 0), (12, 1)])
def test_a_baseline_well_above_the_data(lift, expected, peaks):
    t = np.linspace(0, 1, 1000)
    sign = 1 if peaks == "up" else -1
    values = np.random.default_rng(0).normal(100 * np.exp(-(((t - 0.3) / 0.01) ** 2)), 1, (20, 1000))
    fit = spectrum_array(sign * values).baseline.fit(lambda y: lift * (abs(t - 0.7) < 0.02), peaks=peaks)
    assert (fit.doubt == expected).all()


def test_points_that_are_left_out_raise_no_doubt():
    da = fluorescent(4)
    da[:, 500:540] = -500
    da[:, 700:710] = 65535
    assert (da.baseline.fit("arpls").doubt & 2).all()
    assert not da.baseline.fit("arpls", where=(da > -500) & (da < 65535)).doubt.any()


@pytest.mark.parametrize("mean", [0.1, 2, 50, 5000])
def test_ties_among_counts_are_not_saturation(mean):
    counts = np.random.default_rng(0).poisson(mean, (2000, 500))
    assert (spectrum_array(counts).baseline.fit("poly", poly_order=0).doubt > 0).mean() < 0.005


def test_a_clipped_band_is_saturation():
    da = raman_image(10, 10).intensity
    clipped = np.minimum(da, da.max("raman_shift") - 150)
    is_flat = ((clipped == clipped.max("raman_shift")).rolling(raman_shift=4).sum() == 4).any("raman_shift")
    assert is_flat.sum() > 30 and (clipped.baseline.fit("arpls").doubt.values[is_flat] & 2).all()


@pytest.mark.parametrize("method", ["arpls", "asls", "airpls", "snip", "rubberband"])
def test_a_clean_image_is_seldom_doubted(method):
    assert (raman_image(30, 30).intensity.baseline.fit(method).doubt > 0).mean() < 0.01


def test_a_ceiling_in_a_range_that_the_method_set_aside_is_no_doubt():
    spectra = fluorescent(2).values
    spectra[0, 100:110] = spectra[1, 600:610] = 5000
    found = doubt.assess(spectra, np.zeros(spectra.shape), ignored=np.arange(1024) < 200)
    assert list(found) == [0, doubt.SATURATED]
