"""Test signals."""

import numpy as np
import pytest
import xarray as xr


def spectrum_array(values, x=None, dim="wavenumber"):
    values = np.asarray(values)
    x = np.arange(1.0, values.shape[-1] + 1) if x is None else x
    return xr.DataArray(values, {dim: x}, ("sample", dim)[-values.ndim :])


def fluorescent(count, points=1024, seed=0):
    """A hump, twelve Lorentzian peaks and noise, different in each spectrum."""
    rng = np.random.default_rng(seed)
    t = np.linspace(0, 1, points)
    values = rng.uniform(200, 1000, (count, 1)) * np.exp(-(((t - rng.random((count, 1))) / 0.6) ** 2))
    for centre in rng.uniform(0.05, 0.95, 12):
        values += rng.uniform(0, 300, (count, 1)) / (1 + ((t - centre) / 0.004) ** 2)
    return spectrum_array(values + rng.normal(0, 5, values.shape), 400 + 1400 * t)


def image(height=3, width=7, points=200):
    flat = fluorescent(height * width, points)
    coords = {
        "y": ("y", 0.5 * np.arange(height), {"units": "um"}),
        "x": np.arange(width) + 10,
        "wavenumber": ("wavenumber", flat.wavenumber.values, {"units": "cm-1"}),
    }
    values = flat.values.reshape(height, width, points) + 100
    return xr.DataArray(values, coords, tuple(coords), name="intensity", attrs={"units": "counts"})


def assert_close(actual, expected, data, share=1e-6):
    """Within a share of the data's range."""
    spread = np.nanmax(data) - np.nanmin(data)
    np.testing.assert_allclose(actual, expected, rtol=0, atol=share * spread)


# For tests that score many sets, of which some are rightly doubted.
SOME_ARE_DOUBTFUL = pytest.mark.filterwarnings("ignore::xbaseline.DoubtWarning")
