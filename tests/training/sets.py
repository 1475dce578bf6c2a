"""Simulated sets of spectra with their true baselines, as instruments would record them."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import expit

from tests.suite import log_uniform
from tests.training.backgrounds import backgrounds, ripple, smooth_shape
from tests.training.bands import bands
from xbaseline.methods.automatic.network.outputs import KINDS

EDGE, NOISY, DIP, JOIN, DOWNWARD = map(KINDS.index, ("edge", "noisy", "dip", "join", "downward"))


class Simulated(NamedTuple):
    spectra: np.ndarray
    baselines: np.ndarray
    valleys: np.ndarray  # what those who draw baselines would add to them
    noise: np.ndarray  # [spectrum, 1]: its typical standard deviation
    tallest: np.ndarray  # [spectrum, 1]: band
    artefacts: np.ndarray  # [kind, point]
    is_two_sided: bool


def _size(rng):
    points = int(
        log_uniform(rng, *[(30, 200), (200, 3000), (3000, 9000)][rng.choice(3, p=[0.05, 0.9, 0.05])])
    )
    count = rng.choice(
        [1, log_uniform(rng, 2, 6), log_uniform(rng, 6, 20), log_uniform(rng, 20, 65)],
        p=[0.44, 0.08, 0.18, 0.3],
    )
    return min(int(count), 50_000 // points), points


def _filter_edges(rng, t, level, artefacts):
    """What a filter or a detector lets through near each end. `level` is the background over the noise."""
    gain = np.ones(len(t))
    for distance, chance in ((t, 0.22), (1 - t, 0.06)):
        if rng.random() < chance:
            width = log_uniform(rng, 0.0008, 0.012)
            past = (distance - rng.uniform(-1.5 * width, 0.2 * rng.random() ** 2 + 3 * width)) / width
            floor = 0.7 * rng.random() ** 4
            gain *= floor + (1 - floor) * expit(past)
            if floor < 0.5 and level[np.abs(past).argmin()] > 6:
                artefacts[EDGE] |= past < 1.5
        elif rng.random() < 0.04:  # the optics give out gradually
            gain *= 1 - rng.uniform(0.1, 0.9) * np.exp(-distance / log_uniform(rng, 0.015, 0.08))
    return gain


def _joins(rng, t, baselines, sd, artefacts):
    steps = np.zeros(baselines.shape)
    for place in rng.uniform(0.08, 0.92, rng.choice([1, 1, 1, 2, 3])):
        first = np.searchsorted(t, place)
        size = rng.choice([1, -1]) * min(sd * log_uniform(rng, 3, 300), rng.uniform(0.3, 1))
        sizes = size * (1 + rng.choice([0, 0.3]) * rng.normal(size=(len(baselines), 1)))
        steps += sizes * (t >= place) * (baselines / baselines.mean() if rng.random() < 0.3 else 1)
        artefacts[JOIN] |= (abs(size) > 4 * sd) & (
            np.abs(t - (t[first] + t[first - 1]) / 2) < max(0.003, t[1])
        )
    return steps


def _dips(rng, t, count, sd, artefacts):
    """A dead column, CO2 in the blank, or an injection; and the peaks that flank an injection's dip."""
    place, width = t[rng.integers(len(t))], log_uniform(rng, 0.0003, 0.011)
    shape = np.exp(-0.5 * ((t - place) / width) ** 2)
    if rng.random() < 0.3:
        shape += rng.uniform(0.5, 1.3) * np.exp(-0.5 * ((t - place - 2.5 * width) / width) ** 2)
    depth = max(log_uniform(rng, 0.02, 10), 4 * sd)
    artefacts[DIP] |= depth * shape > max(2 * sd, 0.02 * depth)
    sizes = depth * rng.lognormal(0, rng.choice([0.1, 0.5]), (count, 1))
    beside = np.exp(-0.5 * ((t - place - np.c_[[-2.5, 5]] * width) / (0.7 * width + 0.2 * t[1])) ** 2)
    return -sizes * shape, sizes * ((rng.random() < 0.3) * rng.uniform(0, 2, 2) @ beside)


def _noise(rng, t, light, sd, artefacts):
    """And its typical size in each spectrum."""
    count = len(light)
    sizes = np.full(light.shape, sd)
    if rng.random() < 0.6:
        light = np.abs(light) + log_uniform(rng, 0.01, 1) * np.median(np.abs(light[0])) + 1e-9
        sizes *= np.sqrt(light / light.mean())
    typical = sizes.mean(axis=1, keepdims=True)
    if rng.random() < 0.1:  # the detector gives out
        distance, length = (t if rng.random() < 0.5 else 1 - t), log_uniform(rng, 0.01, 0.1)
        distance = np.abs(distance - (rng.random() < 0.25) * rng.uniform(0, 0.4))
        shape = (
            np.exp(-distance / length)
            if rng.random() < 0.6
            else expit((2 * length - distance) * log_uniform(rng, 100, 3000))
        )
        more = min(sd * log_uniform(rng, 3, 1000), 20) * shape
        sizes += more
        artefacts[NOISY] |= more > max(15 * sd, 0.25)
    noise = rng.standard_normal(light.shape, "f4").astype(float)
    if rng.random() < 0.4:
        noise = gaussian_filter1d(noise, log_uniform(rng, 0.4, 3.5) * min(len(t) / 800, 1.3))
        noise /= noise.std()
    noise *= sizes
    if rng.random() < 0.2:
        hits = (rng.integers(count, size=count + 2), rng.integers(len(t), size=count + 2))
        noise[hits] += sd * log_uniform(rng, 3, 1000, count + 2) * rng.choice([1, 1, 1, -0.1], count + 2)
    return noise, typical


def _denoised(rng, clean, sd):
    """What the components of a noisier set give back: the noise that is left is shared by all spectra."""
    sd *= log_uniform(rng, 1, 6)
    noisy = clean + sd * rng.standard_normal(clean.shape, "f4")
    squares, scores = np.linalg.eigh(noisy @ noisy.T)
    kept = scores[:, squares >= min((1.2 * sd * np.sqrt(clean.shape).sum()) ** 2, squares[-1])]
    return kept @ (kept.T @ noisy)


def _with_missing(rng, t, spectra):
    """Ranges that were excluded or dead, and scattered holes."""
    missing = np.zeros(spectra.shape, bool)
    if rng.random() < 0.12:
        for _ in range(rng.integers(1, 3)):
            missing |= np.abs(t - rng.random()) < log_uniform(rng, 0.003, 0.12)
    if rng.random() < 0.08:
        missing |= (t if rng.random() < 0.5 else 1 - t) < log_uniform(rng, 0.005, 0.6)
    if rng.random() < 0.03:
        missing |= rng.random(spectra.shape) < log_uniform(rng, 0.005, 0.6)
    missing[missing.mean(axis=1) > 0.7] = False
    return np.where(missing, np.nan, spectra)


def simulated_set(rng):
    """In units of the typical tallest band."""
    count, points = _size(rng)
    t = np.linspace(0, 1, points)
    is_two_sided = rng.random() < 0.1
    artefacts = np.zeros((len(KINDS), points), bool)
    sd = 1 / (log_uniform(rng, 2000, 1e5) if rng.random() < 0.08 else log_uniform(rng, 3, 2000))
    strength = log_uniform(rng, 1e-3, 0.05) if rng.random() < 0.15 else log_uniform(rng, 0.05, 50)

    is_image = count >= 12 and rng.random() < 0.3  # of a few compounds on a few backgrounds
    is_denoised = count >= 12 and rng.random() < (0.8 if is_image else 0.25)
    sd /= 3 if is_denoised else 1
    largest_ripple = (0.1 if count < 4 else rng.choice([0.1, 0.2])) / strength

    signal, pedestals, valleys, compounds = bands(rng, t, count, is_two_sided, is_image)
    if rng.random() < 0.06:  # some spectra are blank, or all
        has_bands = rng.random((count, 1)) < rng.choice([0, 0.5])
        signal, pedestals, valleys = signal * has_bands, pedestals * has_bands, valleys * has_bands
    baselines = pedestals + strength * backgrounds(rng, t, count, compounds, largest_ripple, is_image)
    if rng.random() < 0.05 and not is_two_sided:  # each band leaves a shelf, as in X-ray spectra
        shelves = np.cumsum(signal[:, :: (way := rng.choice([1, -1]))], axis=1)[:, ::way]
        baselines += log_uniform(rng, 0.002, 0.1) * shelves / (shelves.max() + 1e-30)
    gain = np.ones(points) if is_two_sided else _filter_edges(rng, t, baselines.mean(axis=0) / sd, artefacts)
    if rng.random() < 0.35:
        gain = gain * (1 + ripple(rng, t, largest_ripple))
    if rng.random() < 0.1 and not is_two_sided:  # the laser line, or a solvent's front
        line = log_uniform(rng, 0.3, 30) * np.exp(
            -(((t - rng.uniform(-0.01, 0.1)) / log_uniform(rng, 0.002, 0.03)) ** 2)
        )
        signal += line / np.maximum(gain, 1e-3) * (gain > 1e-3) if rng.random() < 0.5 else line
        artefacts[EDGE] &= signal.mean(axis=0) * gain < 0.3 + 3 * sd
    brightness = gain * rng.lognormal(0, rng.choice([0, 0.1, 0.4]), (count, 1))
    signal, baselines, valleys = signal * brightness, baselines * brightness, valleys * brightness
    tallest = np.abs(signal).max(axis=1, keepdims=True)

    if rng.random() < 0.05 and not is_two_sided:  # a few photons
        photons = log_uniform(rng, 0.02, 10) / (baselines.mean() + signal.mean())
        spectra = rng.poisson(photons * np.maximum(baselines + signal, 0)) / photons
        noise = np.sqrt((baselines + signal).mean(axis=1, keepdims=True) / photons)
        return Simulated(spectra, baselines, valleys, noise, tallest, artefacts & False, False)
    noise, typical = _noise(rng, t, baselines + signal, sd, artefacts)
    if rng.random() < 0.07:
        baselines = baselines + _joins(rng, t, baselines, sd, artefacts)
    if rng.random() < 0.09 and not is_two_sided:
        dips, peaks = _dips(rng, t, count, sd, artefacts)
        noise, signal = noise + dips, signal + peaks
        tallest = np.abs(signal).max(axis=1, keepdims=True)
    if rng.random() < 0.25:  # drift of either sign, as in absorbance
        drifts = np.array([np.ones(points), t, smooth_shape(rng, t)])
        baselines = baselines + rng.normal(0, strength * log_uniform(rng, 0.03, 2, 3), (count, 3)) @ drifts
    if is_two_sided:
        baselines = baselines * rng.choice([1, -1])
    baselines = baselines + rng.choice([0, 0, 1]) * strength * log_uniform(rng, 0.03, 10)
    spectra = baselines + signal + noise
    if is_denoised and not artefacts[[NOISY, DIP]].any():
        spectra = _denoised(rng, baselines + signal, sd) + noise
    if rng.random() < 0.08 and not is_two_sided:  # a ceiling, which later processing may have made noisy
        ceiling = np.quantile(spectra[0], 1 - log_uniform(rng, 0.005, 0.5))
        ceiling = max(ceiling, np.quantile(spectra, 0.3, axis=1).max())
        spectra = np.where(spectra > ceiling, ceiling + rng.choice([0, 0, 1]) * noise, spectra)
        baselines = np.minimum(baselines, ceiling)
        valleys = np.minimum(valleys, ceiling - baselines)
        tallest = np.minimum(tallest, np.abs(spectra - baselines).max(axis=1, keepdims=True))
    if rng.random() < (0.1 if is_two_sided else 0.035):  # the direction of the bands was given wrongly
        artefacts[DOWNWARD] = tallest.mean() > 5 * sd
        spectra, baselines, is_two_sided = -spectra, -baselines, False
    spectra = _with_missing(rng, t, spectra)
    way = -1 if rng.random() < 0.2 else 1
    return Simulated(
        spectra[:, ::way],
        baselines[:, ::way],
        valleys[:, ::way],
        typical,
        tallest,
        artefacts[:, ::way],
        is_two_sided,
    )
