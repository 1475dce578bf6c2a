"""`fit(uncertainty=True)`."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import xbaseline
from tests.benchmarks import automatic
from tests.spectra import assert_close, spectrum_array
from xbaseline.cli import main
from xbaseline.synthetic import raman_image

RELEASED = Path(__file__).parents[1] / "released/c3f6892"


@pytest.fixture(params=[(2, 3), (10, 12)], ids=["few", "linear"])
def da(request):
    return raman_image(*request.param, 300).intensity


def test_is_one_more_variable_and_changes_no_other(da):
    fit = da.baseline.fit(uncertainty=True)
    xr.testing.assert_identical(fit.drop_vars("uncertainty"), da.baseline.fit(uncertainty=False))
    assert fit.uncertainty.dims == da.dims and fit.uncertainty.dtype == da.dtype
    assert fit.uncertainty.units == da.units and (fit.uncertainty > 0).all()


def test_is_lazy_and_the_same_from_a_model(da, no_compute, tmp_path):
    da.baseline.learn().to_netcdf(tmp_path / "model.nc")
    with no_compute():
        lazy = da.chunk(x=2).baseline.fit(model=tmp_path / "model.nc", uncertainty=True)
    whole = da.baseline.fit(uncertainty=True)
    xr.testing.assert_identical(lazy.compute(), whole)
    one = da[1, 2].baseline.fit(model=tmp_path / "model.nc", uncertainty=True)
    xr.testing.assert_identical(one, whole.isel(y=1, x=2))


def test_follows_units_direction_and_order(da):
    da = da.astype(float)
    expected = da.baseline.fit(uncertainty=True).uncertainty
    found = (-1e-6 * da[..., ::-1]).baseline.fit(peaks="down", uncertainty=True).uncertainty
    assert_close(1e6 * found[..., ::-1], expected, da)


def test_bad_pixels(da):
    model = da.baseline.learn()
    da[0, 0], da[0, 1], da[0, 2, :200] = np.nan, 7, np.nan
    widths = da.baseline.fit(model=model, uncertainty=True).uncertainty
    assert widths[0, 0].isnull().all() and not widths[0, 1].any() and (widths[1] > 0).all()
    assert widths[0, 2, :50].mean() > 3 * widths[0, 2, 250:].mean()
    assert da[0, 0].baseline.fit(model=model, uncertainty=True).uncertainty.isnull().all()


def test_is_widest_under_a_feature_that_could_be_either():
    t = np.linspace(0, 1, 800)
    lines = np.exp(-(((t - np.c_[[0.1, 0.9]]) / 0.005) ** 2)).sum(axis=0)
    hump = np.exp(-0.5 * ((t - 0.5) / 0.1) ** 2)
    noise = np.random.default_rng(0).normal(size=800)
    plain, humped = (
        spectrum_array(100 * (lines + each) + noise).baseline.fit(uncertainty=True).uncertainty
        for each in (0, hump)
    )
    assert plain[400] < 1 and humped[400] > 10 * plain[400]


def test_a_set_serves_empty_and_bright_pixels_alike():
    """Most pixels have no bands. The uncertainty must not scale from theirs to the few that have."""
    rng, t = np.random.default_rng(0), np.linspace(0, 1, 600)
    bands = np.exp(-(((t - np.c_[[0.2, 0.45, 0.8]]) / 0.01) ** 2)).sum(axis=0)
    heights = np.where(np.arange(300) % 3, 0, rng.uniform(1000, 3000, 300))
    truth = rng.uniform(200, 900, (300, 1)) * np.exp(-(((t - 0.4) / 0.35) ** 2))
    fit = spectrum_array(rng.normal(truth + np.outer(heights, bands))).baseline.fit(uncertainty=True)
    is_within = abs(fit.baseline - truth) <= fit.uncertainty
    assert is_within[heights > 0].mean() >= 0.85 and is_within[heights == 0].mean() >= 0.85
    assert fit.uncertainty[heights > 0].median() < 0.002 * heights.max()


def test_files_and_the_command_line(da, tmp_path):
    da.to_netcdf(source := tmp_path / "map.nc")
    xbaseline.correct_file(source, tmp_path / "flat.zarr", uncertainty=True)
    assert main(["correct", str(source), str(tmp_path / "flat.nc"), "--uncertainty"]) == 0
    for name in ("flat.zarr", "flat.nc"):
        stored = xbaseline.open_spectra(tmp_path / name, variable="uncertainty")
        np.testing.assert_array_equal(stored, da.baseline.fit(uncertainty=True).uncertainty)
    with pytest.raises(ValueError, match=r"CSV holds only.*keep the uncertainty"):
        xbaseline.correct_file(source, tmp_path / "flat.csv", uncertainty=True)
    with pytest.raises(ValueError, match="arpls has no uncertainty"):
        xbaseline.correct_file(source, tmp_path / "other.nc", "arpls", uncertainty=True)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"method": "arpls"}, "arpls has no uncertainty: only the default"),
        ({"lam": 1e5}, "no uncertainty at a given lam"),
        ({"model": RELEASED / "model_shapes.nc"}, "version 1 holds no uncertainty: learn it again"),
        ({"uncertainty": "yes"}, "uncertainty must be"),
    ],
)
def test_is_refused_where_there_is_none(keywords, message):
    with pytest.raises((ValueError, TypeError), match=message):
        raman_image(1, 2, 300).intensity.baseline.fit(**{"uncertainty": True, **keywords})


def test_a_users_function_keeps_a_keyword_of_that_name():
    fit = spectrum_array(np.arange(9.0)).baseline.fit(
        lambda y, uncertainty: 0 * y + uncertainty, uncertainty=3
    )
    assert (fit.baseline == 3).all() and "uncertainty" not in fit


@pytest.mark.slow
@pytest.mark.parametrize("name", automatic.UNSEEN)
def test_covers_points_and_areas_of_other_generators(name):
    points, areas, excess = automatic.coverage(map(automatic.UNSEEN[name], range(60)))
    assert points >= 0.85 and areas >= 0.85 and excess <= 6
