"""Simulated bands with known areas, to see how often the errors of `bands` hold the truth."""

import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter1d
from scipy.signal import savgol_filter

from tests.suite import set_and_peaks

X = np.linspace(400, 1800, 1024)
LIMITS = {"narrow": (985, 1019), "broad": (1290, 1400), "weak": (1570, 1630)}
RATIOS = {"broad/narrow": ("broad", "narrow")}
BANDS = 400 * np.exp(-0.5 * ((X - 1002) / 4) ** 2) + 150 * np.exp(-0.5 * ((X - 1345) / 15) ** 2)
BANDS += 30 * np.exp(-0.5 * ((X - 1600) / 8) ** 2)
NOISES = {
    "white": lambda rng, shape: 5 * rng.standard_normal(shape),
    "shot": lambda rng, shape: rng.poisson(20 + BANDS, shape) - (20 + BANDS),
    "interpolated": lambda rng, shape: 5 * gaussian_filter1d(rng.standard_normal(shape), 0.6),
    "smoothed": lambda rng, shape: 5 * savgol_filter(rng.standard_normal(shape), 11, 2),
}


def area(x, y, low, high):
    """Independent of the package: trapezoids between the limits and the points within them."""
    places = np.r_[low, x[(x > low) & (x < high)], high]
    return np.array([np.trapezoid(np.interp(places, x, row), places) for row in np.atleast_2d(y)])


def held(found, truth):
    """For areas and for ratios that are not NaN: whether the interval holds the truth."""
    ratios = abs(found.ratio - truth.ratio) <= found.ratio_error
    return (abs(found.area - truth.area) <= found.area_error).values, ratios.values[found.ratio.notnull()]


def _truth(x, clean, limits, ratios):
    areas = {name: area(x, clean, *ends) for name, ends in limits.items()}
    with np.errstate(all="ignore"):
        quotients = [areas[above] / areas[below] for above, below in ratios.values()]
    arrays = {"area": (("band", "sample"), list(areas.values())), "ratio": (("pair", "sample"), quotients)}
    return xr.Dataset(arrays)


def of_noise(kind, method, count=1000):
    """The found bands, and the true ones. `method` is None or "line"."""
    noise = NOISES[kind](np.random.default_rng(0), (count, len(X)))
    da = xr.DataArray(BANDS + noise, {"wavenumber": X}, ("sample", "wavenumber"))
    truth = _truth(X, np.tile(BANDS, (count, 1)), LIMITS, RATIOS)
    if method == "line":
        for number, (low, high) in enumerate(LIMITS.values()):
            truth.area[number] -= np.interp([low, high], X, BANDS).mean() * (high - low)
        truth.ratio[0] = truth.area[1] / truth.area[0]
    return da.baseline.bands(LIMITS, method, ratios=RATIOS), truth


def of_default(seed, count):
    """A set of the suite, with a band around each of the three tallest places of its mean spectrum."""
    made, peaks = set_and_peaks(seed, count)
    x = np.arange(made.spectra.shape[1], dtype=float)
    profile, half, limits = peaks.mean(axis=0), max(len(x) // 50, 6), {}
    for name in "abc":
        top = profile.argmax()
        limits[name] = max(top - half - 0.3, 0), min(top + half + 0.4, x[-1])
        profile[abs(x - top) < 3 * half] = -1
    ratios = {"b/a": ("b", "a")}
    da = xr.DataArray(made.spectra, {"wavenumber": x}, ("sample", "wavenumber"))
    return da.baseline.bands(limits, ratios=ratios), _truth(x, peaks, limits, ratios)
