"""Scores of a baseline on measured data. `fit` is a function from a DataArray to its baseline."""

import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

import xbaseline
from tests.spectra import spectrum_array

# The file, its rows, and ranges without bands, which are model-labelled.
MAPS = {
    "Cartilage": ("chondro.nc", slice(None), [(1730, 1800)]),
    "Its upper half": ("chondro.nc", slice(17, None), [(1730, 1800)]),
    "Cells in water": ("witec_map.spc", slice(None), [(1780, 1950), (2400, 2650), (3800, 3890)]),
    "Renishaw image": ("renishaw_image.wdf", slice(None), [(1510, 1550)]),
}
# Its hump is as narrow as carbon's D band, so scoring it as baseline would reward erasing bands.
LEFT_OUT = ["glass_slide", "glass_slide_truth"]


def curves(path, x, smoothing):
    """Every curve of an ingredient file that covers x, on x, with a maximum of one."""
    found = []
    for curve in xr.load_dataset(path).drop_vars(LEFT_OUT, errors="ignore").values():
        curve = curve.sortby(curve.dims[0])
        axis = curve[curve.dims[0]].values
        if axis[0] <= x[0] and axis[-1] >= x[-1]:
            values = np.interp(x, axis, gaussian_filter1d(curve.values.astype(float), smoothing))
            found.append(np.maximum(values / values.max(), 0))
    return np.array(found)


def mixed_image(seed, pure, backgrounds, count=900):
    """Counts and their baseline. The shapes are measured; the amounts and the shot noise are drawn."""
    rng = np.random.default_rng(seed)
    pure = rng.permutation(pure)[: rng.integers(2, 7)]
    backgrounds = rng.permutation(backgrounds)[: rng.integers(1, 4)]
    amounts = rng.dirichlet(np.full(len(pure), rng.choice([0.3, 1, 4])), count) * rng.uniform(
        0.4, 1.6, (count, 1)
    )
    levels = rng.lognormal(0, 0.5, (count, len(backgrounds)))
    if seed % 2:  # the materials themselves fluoresce
        levels = levels / 2 + amounts @ rng.uniform(0, 1.5, (len(pure), len(backgrounds)))
    ratio = 10 ** rng.uniform(0, 1.3)
    clarity = 10 ** rng.uniform(0.8, 2)
    baseline = levels @ backgrounds + 0.01
    baseline = baseline * ratio / baseline.mean()
    gain = clarity**2 * ratio
    return rng.poisson(gain * (baseline + amounts @ pure)).astype(float), gain * baseline


def rms(values):
    return float(np.sqrt(np.nanmean(np.square(values))))


def score(fit, da, truth):
    """Baseline error over that of arPLS at the best lam for the set, picked knowing the truth."""
    truth = np.broadcast_to(truth, da.shape)
    some = slice(64)
    best = min(rms(da[some].baseline.arpls(lam).values - truth[some]) for lam in 10 ** np.arange(1, 13, 0.25))
    return rms(np.asarray(fit(da))[some] - truth[some]) / best


def rows(da):
    return np.asarray(da, float).reshape(-1, da.shape[-1])


def noise(da):
    """Of each spectrum, from differences too far apart for interpolation to have smoothed them."""
    y = rows(da)
    return np.nanmedian(abs(y[:, 6:] - 2 * y[:, 3:-3] + y[:, :-6]), axis=1, keepdims=True) / 1.65


def jumped(fit, da):
    """Whether each spectrum's baseline moves when half a noise is added: somewhere by both 2 noises
    and 5% of the spectrum's tallest band. In an image these are speckle."""
    sd = noise(da)
    before = rows(fit(da))
    shaken = da + (0.5 * sd * np.random.default_rng(0).standard_normal(before.shape)).reshape(da.shape)
    moved = np.nanmax(abs(rows(fit(shaken)) - before), axis=1, keepdims=True)
    tallest = np.nanmax(rows(da) - before, axis=1, keepdims=True)
    return (moved > np.maximum(2 * sd, 0.05 * tallest))[:, 0]


def jumps(fit, da):
    return float(jumped(fit, da).mean())


def lobe(corrected):
    """The deepest dip of the mean corrected spectrum, as a share of its tallest band."""
    mean = np.nanmean(rows(corrected), axis=0)
    mean = uniform_filter1d(mean, max(len(mean) // 100, 1))
    return float(max(-mean.min(), 0) / mean.max())


def level(corrected, low, high):
    """The mean corrected value in a range, as a share of the mean spectrum's tallest band."""
    mean = np.nanmean(rows(corrected), axis=0)
    x = corrected[corrected.dims[-1]].values
    return float(np.nanmean(mean[(x >= low) & (x <= high)]) / np.nanmax(mean))


def geometric_mean(scores):
    return float(np.exp(np.mean(np.log(scores))))


def mixed_images(folder, seeds):
    x = np.linspace(720, 1790, 800)
    pure = curves(folder / "measured/pure_raman.nc", x, 0.7)
    backgrounds = curves(folder / "measured/backgrounds_raman.nc", x, 2)
    return (mixed_image(seed, pure, backgrounds) for seed in seeds)


def image_scores(fit, folder, seeds):
    return [score(fit, spectrum_array(counts), truth) for counts, truth in mixed_images(folder, seeds)]


def sum_scores(fit, folder):
    sums = xr.load_dataset(folder / "measured/sum_raman.nc").drop_vars(LEFT_OUT)
    cases = [(each, sums[f"{name}_truth"]) for name in sums if "truth" not in name for each in sums[name]]
    return [
        score(fit, spectrum_array(each.values.astype(float), each[each.dims[-1]].values), truth)
        for each, truth in cases
    ]


def map_scores(fit, folder, name):
    """The share of pixels that jump, the negative lobe, and the most that is left in an empty range."""
    file, part, empty = MAPS[name]
    da = xbaseline.open_spectra(folder / file).load()[part]
    corrected = da - fit(da)
    return jumps(fit, da), lobe(corrected), max(abs(level(corrected, *each)) for each in empty)


def water_kept(fit, da):
    """The height of the corrected OH band, over its height above a line between the ranges beside it."""
    corrected = rows(da - fit(da)).mean(axis=0)
    x = da[da.dims[-1]].values
    raw = rows(da).mean(axis=0)
    top = (x > 3380) & (x < 3420)
    beside = ((x > 2400) & (x < 2650)) | (x > 3800)
    return float(
        corrected[top].mean() / (raw - np.polyval(np.polyfit(x[beside], raw[beside], 1), x))[top].mean()
    )


def glass_cases(folder):
    """Compounds on the measured slide, with the true baselines: alone, as sets of eight, and as images."""
    sums = xr.load_dataset(folder / "measured/sum_raman.nc")
    x = sums.raman_shift__glass_slide.values
    truth = sums.glass_slide_truth.values
    eights = [spectrum_array(each.values.astype(float), x) for each in sums.glass_slide]
    pure = curves(folder / "measured/pure_raman.nc", x, 0.7)
    images = []
    for seed in range(4):
        rng = np.random.default_rng(seed)
        fluorescence = rng.uniform(0, 0.5, (400, 1)) * np.exp(-(((x - rng.uniform(700, 1900)) / 700) ** 2))
        baselines = truth.max() * fluorescence + rng.lognormal(0, 0.4, (400, 1)) * truth
        bands = rng.uniform(0.02, 0.2, (400, 3)) @ rng.permutation(pure)[:3] * truth.max()
        images.append((spectrum_array(rng.poisson(baselines + bands).astype(float), x), baselines))
    return {
        "24 single spectra": [(each, truth) for eight in eights for each in eight],
        "3 sets of eight": [(eight, truth) for eight in eights],
        "4 images, with fluorescence": images,
    }


def hump_scores(fit, da, truth):
    """For each spectrum, the most that is left and the most that is cut from 1250 to 1600 cm⁻¹, where the
    slide has its hump, over its tallest band."""
    x = da.wavenumber.values
    left = uniform_filter1d(truth - rows(fit(da)), 15)[:, (x > 1250) & (x < 1600)]
    return np.array([left.max(axis=1), -left.min(axis=1)]) / (rows(da) - truth).max(axis=1)
