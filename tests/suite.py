"""Simulated sets of spectra with known baselines, for judging the automatic choices.

A seed fixes everything about a set. The network of `auto` is trained on another generator.
"""

from typing import NamedTuple

import numpy as np
import xarray as xr

import xbaseline  # noqa: F401

HELD_OUT = range(150)
BACKGROUNDS = ("flat", "humped", "decaying", "stepped", "rippled", "curved")


class Set(NamedTuple):
    spectra: np.ndarray
    baselines: np.ndarray
    traits: dict


def log_uniform(rng, low, high, size=None):
    return np.exp(rng.uniform(np.log(low), np.log(high), size))


def backgrounds_of_kind(rng, kind, t, count):
    def varied(value, share=0.1):
        return value * (1 + share * wander * rng.uniform(-1, 1, (count, 1)))

    def hump():
        """No narrower than a third of the axis at half height: to score less as baseline rewards erasing."""
        centre, width = varied(rng.uniform(0.1, 0.9)), varied(log_uniform(rng, 0.25, 0.6))
        return varied(rng.uniform(0.4, 1), 0.2) * np.exp(-(((t - centre) / width) ** 2))

    wander = rng.choice([0.3, 1, 2.5])
    slope = varied(rng.uniform(-0.3, 0.3)) * t
    if kind == "flat":
        return slope * rng.integers(2)
    if kind == "humped":
        return slope + sum(hump() for _ in range(rng.integers(1, 4)))
    if kind == "decaying":
        return np.exp(-t / varied(log_uniform(rng, 0.05, 0.6))) + 0.3 * rng.integers(2) * hump()
    if kind == "stepped":
        edge, width = varied(rng.uniform(0.2, 0.8)), varied(log_uniform(rng, 0.01, 0.12))
        return slope + 1 / (1 + np.exp(-(t - edge) / width))
    if kind == "rippled":
        phase = 2 * np.pi * (varied(log_uniform(rng, 1.5, 9), 0.03) * t + varied(rng.random()))
        return slope + rng.integers(2) * hump() + log_uniform(rng, 0.03, 0.3) * np.sin(phase)
    terms = rng.normal(0, 0.3, rng.integers(3, 7))
    return sum(varied(term) * np.cos(k * np.arccos(2 * t - 1)) / max(k, 1) for k, term in enumerate(terms))


def _peaks(rng, t, count):
    """Half widths and cover are shares of the axis."""
    half_width = max(log_uniform(rng, 0.0012, 0.025), 1 / len(t))
    cover = log_uniform(rng, 0.03, 0.7)
    variety = rng.choice([0.15, 0.4, 0.7])
    number = int(np.clip(cover / (3 * half_width), 3, 90))
    lorentzian = rng.choice([0, 0, 0.3, 0.5, 1, 1])
    is_shared, is_clustered, has_weak = rng.random(3) < (0.7, 0.35, 0.5)
    rows = (1 if is_shared else count, number)
    centres = rng.uniform(0.03, 0.97, rows)
    if is_clustered:
        groups = rng.uniform(0.1, 0.9, rng.integers(3, 8))
        centres = np.clip(
            rng.choice(groups, rows) + rng.normal(0, rng.uniform(0.015, 0.05), rows), 0.02, 0.98
        )
    widths = np.clip(half_width * np.exp(variety * rng.normal(size=rows)), 0.8 / len(t), 0.045)
    heights = log_uniform(rng, 0.04, 1, rows) if has_weak else rng.uniform(0.2, 1, rows)
    heights = heights * (1 + rng.choice([0.1, 0.4, 0.9]) * rng.uniform(-1, 1, (count, number)))
    peaks = np.zeros((count, len(t)))
    for k in range(number):
        u = ((t - centres[:, k, None]) / widths[:, k, None]) ** 2
        peaks += heights[:, k, None] * (
            lorentzian / (1 + u) + (1 - lorentzian) * np.exp2(-np.minimum(u, 200))
        )
    width = "narrow" if half_width < 0.0033 else "medium" if half_width < 0.009 else "broad"
    return peaks, {"width": width, "density": "sparse" if 3 * number * half_width < 0.2 else "crowded"}


def simulated_set(seed, count=16):
    return set_and_peaks(seed, count)[0]


def set_and_peaks(seed, count):
    rng = np.random.default_rng(seed)
    t = np.linspace(0, 1, int(log_uniform(rng, 300, 4000)))
    kind = BACKGROUNDS[seed % len(BACKGROUNDS)]
    baselines = backgrounds_of_kind(rng, kind, t, count)[:, :: rng.choice([1, -1])]
    baselines = (baselines - baselines.min(axis=1, keepdims=True) + 0.15) * log_uniform(rng, 0.3, 10)
    baselines *= rng.uniform(0.6, 1.4, (count, 1))
    peaks, traits = _peaks(rng, t, count)
    clean = baselines + peaks
    is_shot = rng.random() < 0.5
    noise = 1 / log_uniform(rng, 8, 400)
    sd = noise * np.sqrt(clean / clean.mean()) if is_shot else noise
    traits.update(
        background=kind,
        noise="shot" if is_shot else "Gaussian",
        points="< 1000" if len(t) < 1000 else "≥ 1000",
    )
    return Set(clean + sd * rng.standard_normal(clean.shape), baselines, traits), peaks


def best_arpls_error(spectra, baselines):
    """RMSE at the best lam for the set, in quarter decades, picked knowing the truth."""
    lams = xr.DataArray(10 ** np.arange(0, 12.1, 0.25) * (spectra.shape[1] / 1024) ** 4, dims="lam")
    fits = xr.DataArray(spectra, dims=("sample", "wavenumber")).baseline.arpls(lams, workers=1).values
    return np.sqrt(np.mean((fits - baselines) ** 2, axis=(1, 2))).min()
