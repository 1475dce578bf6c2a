import numpy as np
import pytest
import xarray as xr
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import minimize

from tests.electrons import energy_losses, photoelectrons
from tests.spectra import assert_close, spectrum_array


def test_shirley_recovers_the_area():
    for seed in range(100):
        da, peaks = photoelectrons(seed)
        assert float(da.baseline.correct("shirley").sum()) == pytest.approx(peaks.sum(), rel=0.02), seed


def test_shirley_keeps_a_peak_near_an_end_out_of_its_level():
    da, peaks = photoelectrons(0)
    assert float(da.baseline.correct("shirley", fit_range=(82, 90)).sum()) == pytest.approx(
        peaks.sum(), rel=0.02
    )


def test_shirley_is_the_fixed_point_of_the_usual_iteration():
    da = photoelectrons(0)[0][0]
    y, x = da.values, da.energy.values
    low, high = y[:10].mean(), y[-10:].mean()
    z = np.full_like(y, low)
    for _ in range(200):
        area = cumulative_trapezoid(y - z, x, initial=0)
        z = low + (high - low) * area / area[-1]
    assert_close(da.baseline.shirley(end_points=10), z, y, 1e-9)
    kinetic = da.assign_coords(energy=1486.6 - da.energy)
    assert_close(kinetic.baseline.shirley(end_points=10), z, y, 1e-9)


def test_shirley_gives_each_range_its_step():
    da = photoelectrons(1)[0][0]
    survey = spectrum_array(np.r_[da, da + 999], np.r_[da.energy, da.energy + 20.05], "energy")
    baseline = survey.baseline.shirley([(78, 94), (98, 114)])
    for low, high in [(78, 94), (98, 114)]:
        part = {"energy": slice(low, high)}
        np.testing.assert_array_equal(baseline.sel(part), survey.sel(part).baseline.shirley())
    np.testing.assert_array_equal(
        baseline.sel(energy=slice(94.1, 97.9)), survey.sel(energy=slice(94.1, 97.9))
    )


def test_shirley_reports_a_step_without_a_peak():
    dip = np.r_[np.full(20, 100.0), np.zeros(20), np.full(20, 120.0)]
    fit = spectrum_array(dip, dim="energy").baseline.fit("shirley")
    assert fit.status == 3
    np.testing.assert_allclose(fit.baseline, np.linspace(100, 120, 60))


def test_power_law_recovers_the_area():
    for seed in range(100):
        da, edge, exponent = energy_losses(seed)
        fit = da.baseline.fit("power_law", fit_range=(200, 278))
        window = (da.energy > 284) & (da.energy < 340)
        assert float(fit.corrected[0, window].sum()) == pytest.approx(edge[window].sum(), rel=0.02), seed
        assert fit.exponent.item() == pytest.approx(exponent, abs=0.05) and not fit.doubt


def test_power_law_is_poissons_best_and_takes_empty_channels():
    x = np.linspace(200, 280, 300)
    counts = np.random.default_rng(0).poisson(2 * (x / 240) ** -3, (400, 300))
    baseline = spectrum_array(counts, x, "energy").baseline.power_law((None, None))
    np.testing.assert_allclose(baseline.mean("sample"), 2 * (x / 240) ** -3, rtol=0.02)
    curve = lambda p: np.exp(p[0]) * (x / 240) ** -p[1]  # noqa: E731
    best = minimize(lambda p: np.sum(curve(p) - counts[0] * np.log(curve(p))), [0, 1], tol=1e-10).x
    np.testing.assert_allclose(baseline[0], curve(best), rtol=1e-5)


def test_power_law_reports_vacuum_and_follows_the_zero_loss():
    x = np.linspace(-5, 95, 101)
    vacuum = np.random.default_rng(0).normal(-0.5, 1, 101)
    fit = spectrum_array(vacuum, x, "energy").baseline.fit("power_law", fit_range=(40, 60))
    assert fit.status == 3 and not fit.corrected[:6].any()
    np.testing.assert_allclose(fit.baseline[6:], vacuum[45:66].mean())


@pytest.mark.parametrize(
    ("method", "keywords", "message"),
    [
        ("power_law", {}, "power_law needs fit_range="),
        ("power_law", {"fit_range": (80, 80.06)}, "at least 3 positive values of the axis in fit_range"),
        ("power_law", {"fit_range": (200, 280)}, "fit_range.*lies outside"),
        ("shirley", {"fit_range": [(78, 86), (85, 92)]}, "overlap"),
        ("shirley", {"fit_range": (80, 80.06)}, "at least 3 values of the axis in each fit_range"),
        ("shirley", {"end_points": 0}, "end_points must be an integer >= 1"),
    ],
)
def test_bad_arguments(method, keywords, message):
    with pytest.raises((ValueError, TypeError), match=message):
        photoelectrons(0)[0].baseline.correct(method, **keywords)


@pytest.mark.parametrize(("noise", "least_trusted"), [(25, 0), (1, 0.99)])
def test_a_power_law_that_is_lost_in_noise_is_doubted(noise, least_trusted):
    x, rng = np.arange(400.0, 700), np.random.default_rng(0)
    true = 20 * (x / 400) ** -3
    da = spectrum_array(rng.poisson(true, (500, 300)) + rng.normal(0, noise, (500, 300)), x, "energy")
    fit = da.baseline.fit("power_law", fit_range=(420, 520))
    is_trusted = (fit.status == 0) & (fit.doubt & 8 == 0)
    assert is_trusted.mean() >= least_trusted and (abs(fit.exponent - 3) < 2.5)[is_trusted].all()
    assert spectrum_array(x**2, x, "energy").baseline.fit("power_law", fit_range=(420, 520)).doubt == 8


@pytest.mark.parametrize("coords", [{}, {"channel": np.arange(50)}, {"spectral": np.arange(1.0, 51)}])
def test_a_power_law_takes_no_point_numbers_for_energies(coords):
    with pytest.raises(ValueError, match="needs the real values of the axis"):
        xr.DataArray(1e4 / np.arange(300, 350), coords or None).baseline.power_law((5, 20))
