"""Spectra with known spikes, and the scores of a despiking."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.ndimage import median_filter

import xbaseline
from tests.spectra import fluorescent, spectrum_array


def with_spikes(values, noise, seed, per_spectrum=1.0, heights=(10, 1000), widths=(1, 3)):
    """The values with spikes of those widths in points, and a number for each spike at its points."""
    rng = np.random.default_rng(seed)
    spiked = np.array(values, float)
    numbers = np.zeros(spiked.shape, int)
    rows, points = spiked.reshape(-1, spiked.shape[-1]), spiked.shape[-1]
    noise = np.broadcast_to(noise, spiked.shape).reshape(rows.shape)
    for number in range(1, 1 + round(per_spectrum * len(rows))):
        row, width = rng.integers(len(rows)), rng.integers(widths[0], widths[1] + 1)
        at = slice(start := rng.integers(points - width + 1), start + width)
        shape = rng.uniform(0.3, 1, width)
        rows[row, at] += np.exp(rng.uniform(*np.log(heights))) * noise[row, at] * shape / shape.max()
        numbers.reshape(rows.shape)[row, at] = number
    return spiked, numbers


def with_rare_bands(count, share, shape, seed):
    """Spectra with three bands of that shape, each in that share of them; and their heights, by place."""
    rng = np.random.default_rng(seed)
    da = fluorescent(count, seed=seed)
    heights = {at: rng.uniform(100, 2000, count) * (rng.random(count) < share) for at in (150, 500, 850)}
    for at, each in heights.items():
        da[:, at - len(shape) // 2 : at + len(shape) // 2 + 1] += np.outer(each, shape)
    return da, heights


def cut_bands(lost, heights):
    """Whether each copy of those bands lost over 2% of its height."""
    return np.concatenate([(lost[:, at] > 0.02 * each)[each > 0] for at, each in heights.items()])


class Score(NamedTuple):
    gone: float  # share of spikes of which no point is left over 4 noises above the spectrum without them
    harmed: float  # share of other points that changed by over 3 noises


def score(da, noise, seed=0, despike=xbaseline.despike, **spikes):
    spiked, numbers = with_spikes(da.values, noise, seed, **spikes)
    errors = (despike(da.copy(data=spiked)).values - da.values) / noise
    left = np.unique(numbers[(errors > 4) & (numbers > 0)])
    return Score(1 - len(left) / (len(np.unique(numbers)) - 1), np.mean(np.abs(errors[numbers == 0]) > 3))


def changed_among_compounds(folder, count):
    """The share of points that change in sets of unlike compounds, measured and without spikes."""
    sums = xr.load_dataset(folder / "measured/sum_raman.nc")
    masks = [
        xbaseline.despike(spectrum_array(values), output="mask").values.ravel()
        for da in sums.values()
        if da.ndim == 3
        for values in da.values.reshape(-1, count, da.shape[-1])
    ]
    return np.concatenate(masks).mean()


MEASURED = (
    "chondro.nc",
    "renishaw_image.wdf",
    "witec_map.spc",
    "horiba_time.txt",
    "measured/raman_pork.nc",
)


def measured(path):
    """A file's spectra without their own spikes, and the noise at each point, from second differences."""
    da = xbaseline.open_spectra(path).load()
    values = xbaseline.despike(da, dim=da.dims[-1]).values.astype(float).reshape(-1, da.shape[-1])
    values = values[np.isfinite(values).all(axis=1) & (values.std(axis=1) > 0)]
    # Three points apart, since the instrument's software may have interpolated between neighbours.
    bends = np.pad(values[:, 6:] - 2 * values[:, 3:-3] + values[:, :-6], ((0, 0), (3, 3)), "edge")
    of_spectrum = np.median(abs(bends), axis=1, keepdims=True)
    relative = bends / of_spectrum
    profile = np.median(abs(relative - np.median(relative, axis=0)), axis=0)
    noise = of_spectrum * median_filter(profile, 9) / 1.65
    return spectrum_array(values, da[da.dims[-1]].values), noise
