"""Simulated sets with ripple, fixed patterns, luminescent humps, and crowded and broad bands.

The judge of `auto` is fitted to these and to `suite.simulated_set`, and to no measured file.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import ndtr

from tests.suite import Set, backgrounds_of_kind, log_uniform, simulated_set
from xbaseline.methods.automatic.evidence import Hints

TUNING = range(10_000, 50_000)


def _lines(t, centres, half_widths, heights, lorentzian):
    u = ((t - np.c_[centres]) / np.c_[np.maximum(half_widths, 0.8 / len(t))]) ** 2
    return heights @ (lorentzian / (1 + u) + (1 - lorentzian) * np.exp2(-np.minimum(u, 200)))


def _crystal(rng, t, span):
    count = int(log_uniform(rng, 2, 40))
    widths = log_uniform(rng, 0.0015, 0.008) * np.exp(0.45 * rng.normal(size=count))
    return _lines(t, rng.uniform(*span, count), widths, log_uniform(rng, 0.01, 1, count), rng.uniform(0.2, 1))


def _tissue(rng, t, span):
    """Clusters of bands that overlap."""
    bands = [
        (centre + rng.normal(0, spread), log_uniform(rng, 0.003, 0.025), size * log_uniform(rng, 0.15, 1))
        for centre, spread, size in rng.uniform(
            (span[0] + 0.08, 0.01, 0.2), (span[1] - 0.06, 0.05, 0.7), (rng.integers(3, 10), 3)
        )
        for _ in range(rng.integers(2, 12))
    ]
    return _lines(t, *np.transpose(bands), rng.uniform(0, 0.7))


def _liquid(rng, t, span):
    """One or two very broad bands, each perhaps of several parts, among narrower ones."""
    bands = [
        (centre + width * rng.uniform(-0.8, 0.8), width, rng.uniform(0.5, 1))
        for centre, width in rng.uniform((0.14, 0.015), (0.86, 0.058), (rng.choice([1, 1, 1, 2]), 2))
        for _ in range(rng.integers(1, 4))
    ]
    narrow = (_crystal, _tissue)[rng.integers(2)](rng, t, span)
    broad = _lines(t, *np.transpose(bands), rng.choice([0, 0, 0, 0.15, 0.4]))
    return broad / broad.max() + log_uniform(rng, 0.05, 2) * narrow / narrow.max()


def compounds(rng, t, count):
    """Each with a tallest band of one."""
    span = (rng.choice([0, 0, 0.2]), rng.choice([1, 1, 0.8, 0.55]))
    shares = rng.dirichlet([0.6, 0.4, 0.4])
    shapes = np.array(
        [rng.choice([_crystal, _tissue, _liquid], p=shares)(rng, t, span) for _ in range(count)]
    )
    return shapes / shapes.max(axis=1, keepdims=True)


def _luminescence(rng, t):
    """A lopsided hump with wide wings, as glasses give."""
    centre = rng.uniform(0.15, 0.85)
    width = log_uniform(rng, 0.05, 0.16)
    sides = width * np.where(t < centre, *rng.permutation([rng.uniform(0.6, 1), rng.uniform(1, 2)]))
    core = (1 + ((t - centre) / sides) ** 2) ** -rng.uniform(0.6, 1.5)
    wings = np.exp(-(((t - centre - rng.normal(0, 0.08)) / rng.uniform(0.15, 0.4)) ** 2))
    return core + rng.uniform(0, 0.8) * wings + rng.normal(0, 0.1) * t


def _wobble(rng, t, width):
    """Smooth noise of unit size; `width` is in points."""
    values = gaussian_filter1d(rng.standard_normal(len(t)), width)
    return (values - values.mean()) / values.std()


def _ripple(rng, t):
    if rng.random() < 0.5:
        return _wobble(rng, t, len(t) * log_uniform(rng, 0.005, 0.05))
    phase = 2 * np.pi * (log_uniform(rng, 4, 30) * (t + rng.normal(0, 0.2) * t**2) + rng.random())
    return np.sin(phase) * (1.2 + 0.5 * _wobble(rng, t, 0.1 * len(t))) + 0.5 * _wobble(rng, t, 0.02 * len(t))


def backgrounds(rng, t, count):
    """Each with a maximum of one."""
    shapes = []
    for kind in rng.choice(
        ["humped", "curved", "decaying", "flat", "glass"], count, p=[0.38, 0.17, 0.15, 0.15, 0.15]
    ):
        shape = _luminescence(rng, t) if kind == "glass" else backgrounds_of_kind(rng, kind, t, 1)[0]
        shape = shape[:: rng.choice([1, -1])] - shape.min() + log_uniform(rng, 0.05, 2)
        if rng.random() < 0.08:  # the optics give out towards one end
            shape = (
                shape
                * (1 - rng.uniform(0.1, 0.9) * np.exp(-t / log_uniform(rng, 0.01, 0.08)))[
                    :: rng.choice([1, -1])
                ]
            )
        if rng.random() < 0.55:
            shape = shape * (1 + log_uniform(rng, 3e-4, 0.015) * _ripple(rng, t))
        shapes.append(shape / shape.max())
    return np.array(shapes)


def laboratory_set(rng, count):
    t = np.linspace(0, 1, int(log_uniform(rng, 150, 3000)))
    design = rng.choice(["distinct", "mixed", "alike"])
    if design == "distinct":
        bands = compounds(rng, t, count)
    else:
        parts = rng.integers(1, 6)
        amounts = rng.dirichlet(np.full(parts, 60 if design == "alike" else rng.choice([0.3, 1, 4])), count)
        bands = amounts @ compounds(rng, t, parts)
    if rng.random() < 0.15:  # the wing of the laser line
        wing = np.exp(-t / log_uniform(rng, 0.006, 0.03))[:: rng.choice([1, -1])]
        bands = bands + log_uniform(rng, 0.1, 2) * wing
    variety, kinds = rng.choice([0.02, 0.15, 0.5]), rng.choice([1, 1, 2, 3])
    bands *= rng.lognormal(0, rng.choice([0.03, 0.3]), (count, 1)) * (rng.random() > 0.03)
    baselines = rng.lognormal(0, variety, (count, kinds)) @ backgrounds(rng, t, kinds) / kinds
    baselines *= log_uniform(rng, 0.05, 30)
    clean = baselines + bands
    noise = 1 / log_uniform(rng, 4, 2000)
    sd = noise * (np.sqrt(clean / clean.mean()) if rng.random() < 0.7 else 1)
    if rng.random() < 0.4:  # the detector's fixed pattern
        clean = clean + log_uniform(rng, 0.3, 8) * sd * _wobble(rng, t, log_uniform(rng, 0.3, 2))
    return Set(clean + sd * rng.standard_normal(clean.shape), baselines, {})


def counted_set(rng, count):
    """As from an X-ray or gamma detector: Gaussian lines of any size, on a continuum that falls past each."""
    t = np.linspace(0, 1, int(log_uniform(rng, 400, 3000)))
    end = rng.uniform(0.55, 1.1)
    lines = int(log_uniform(rng, 4, 30))
    centres = rng.choice(rng.uniform(0.08, min(end, 0.95), lines // 2), lines) + rng.normal(0, 0.03, lines)
    widths = np.maximum(log_uniform(rng, 0.002, 0.008) * np.sqrt(np.abs(centres) + 0.5), 1 / len(t))
    offsets = (t - np.c_[centres]) / np.c_[widths]
    tallest = log_uniform(rng, 100, 1e6)
    heights = tallest * log_uniform(rng, min(10 / tallest, 0.03), 1, lines) ** rng.choice([1, 1.5])
    heights = heights * rng.lognormal(0, rng.choice([0.05, 0.5]), (count, lines))
    shelves = log_uniform(rng, 1e-4, 3e-3) * heights @ ndtr((np.c_[centres] - t) / rng.uniform(0.04, 0.12))
    continuum = np.maximum(end - t, 0) ** rng.uniform(0.7, 3) * -np.expm1(
        -((t / rng.uniform(0.01, 0.3)) ** 2)
    )
    if rng.random() < 0.4:
        continuum = backgrounds(rng, t, 1)[0]
    level = max(tallest * log_uniform(rng, 1e-4, 0.3), 5) * rng.lognormal(0, 0.2, (count, 1))
    baselines = shelves + level * continuum / continuum.max() + log_uniform(rng, 1, 20)
    spectra = rng.poisson(baselines + heights @ np.exp(-0.5 * offsets**2))
    return Set(spectra / tallest, baselines / tallest, {})


def _chromatograms(rng, t, count):
    """A few tailing peaks, on a gradient that rises and may fall back."""
    peaks = int(log_uniform(rng, 2, 20))
    offsets = (t - rng.uniform(0.05, 0.95, (peaks, 1))) / max(log_uniform(rng, 0.0015, 0.008), 1 / len(t))
    shapes = np.exp(-0.5 * offsets**2 / (1 + rng.uniform(0, 0.5) * np.maximum(offsets, 0)))
    heights = log_uniform(rng, 0.01, 1, peaks) * rng.lognormal(0, 0.5, (count, peaks))
    steps = ndtr((t - rng.uniform(0.2, 1, (4, 1))) / log_uniform(rng, 0.012, 0.2, (4, 1)))
    gradients = (rng.normal(0, 0.5, 4) * rng.lognormal(0, 0.3, (count, 4))) @ steps
    return heights @ shapes / heights.max(), gradients


def smooth_set(rng, count):
    """As from an FTIR spectrometer or a chromatograph, whose noise is slight and has been filtered."""
    t = np.linspace(0, 1, int(log_uniform(rng, 400, 3000)))
    if rng.random() < 0.35:
        bands, baselines = _chromatograms(rng, t, count)
    else:
        parts = rng.integers(1, 4)
        bands = rng.dirichlet(np.full(parts, 4), count) @ compounds(rng, t, parts)
        baselines = rng.lognormal(0, 0.2, (count, 1)) * backgrounds(rng, t, 1)
    baselines = baselines * log_uniform(rng, 0.01, 3)
    noise = gaussian_filter1d(rng.standard_normal(bands.shape), log_uniform(rng, 0.5, 4))
    return Set(baselines + bands + noise / noise.std() / log_uniform(rng, 200, 30_000), baselines, {})


def dominated_set(rng, count):
    """As of a crystal or a solvent: a few tall lines, with weak and broad bands on little background."""
    t = np.linspace(0, 1, int(log_uniform(rng, 300, 3000)))
    lines = rng.integers(1, 4)
    start = rng.uniform(0, 0.65)
    span = (start, rng.uniform(start + 0.3, 1))
    widths, heights = log_uniform(rng, 0.0015, 0.012, lines), log_uniform(rng, 0.1, 1, lines)
    tall = _lines(t, rng.uniform(*span, lines), widths, heights / heights.max(), rng.uniform(0, 1))
    weak = _tissue(rng, t, span)
    bands = (tall + log_uniform(rng, 0.005, 0.2) * weak / weak.max()) * rng.lognormal(0, 0.1, (count, 1))
    baselines = log_uniform(rng, 3e-4, 0.05) * rng.lognormal(0, 0.1, (count, 1)) * backgrounds(rng, t, 1)
    clean = baselines + bands
    counts = log_uniform(rng, 2e3, 1e6)
    sd = np.sqrt(clean * counts + log_uniform(rng, 1, 100)) / counts
    pattern = rng.choice([0, 0.3, 1]) * sd * _wobble(rng, t, log_uniform(rng, 0.3, 2))
    return Set(clean + pattern + sd * rng.standard_normal(clean.shape), baselines, {})


def _any_set(rng, seed, count):
    makers = [laboratory_set, counted_set, smooth_set, dominated_set, None]
    make = rng.choice(makers, p=[0.47, 0.05, 0.1, 0.06, 0.32])
    return make(rng, count) if make else simulated_set(seed, count)


def _bare_background(rng, count):
    """As the set reveals it: without bands, and with the fixed pattern as part of it."""
    t = np.linspace(0, 1, int(log_uniform(rng, 150, 3000)))
    kinds = rng.choice([1, 1, 2, 3])
    noise = 1 / log_uniform(rng, 30, 20_000)
    baselines = rng.lognormal(0, 0.5, (count, kinds)) @ backgrounds(rng, t, kinds) / kinds
    if rng.random() < 0.7:
        baselines = baselines * (1 + log_uniform(rng, 3e-4, 0.01) * _wobble(rng, t, log_uniform(rng, 0.7, 4)))
    return Set(baselines + noise * rng.standard_normal(len(t)), baselines, {})


def tuning_set(seed):
    """A set, and what the judge is told of it. Some have smoothed noise, spikes or missing points."""
    rng = np.random.default_rng([seed, 1])
    count = rng.choice([1, 1, 2, 3, 4, 6, 8, 8])
    stage = rng.choice(["raw", "bare", "rest"], p=[0.76, 0.12, 0.12])
    if stage == "bare":
        count = rng.choice([1, 4])
        spectra, baselines, _ = (
            _bare_background(rng, count) if rng.random() < 0.6 else _any_set(rng, seed, count)
        )
    else:
        spectra, baselines, _ = _any_set(rng, seed, count)
    if stage == "rest":
        left = baselines * rng.choice([0, 0, log_uniform(rng, 0.003, 1)])
        spectra = spectra - baselines + left
        baselines = left
    t = np.linspace(0, 1, spectra.shape[1])
    if rng.random() < 0.05:  # noise that soars where the detector gives out
        size = log_uniform(rng, 3, 30) * np.median(np.abs(np.diff(spectra, 2))) / 1.65
        soaring = np.exp(-t / rng.uniform(0.02, 0.1))[:: rng.choice([1, -1])]
        spectra = spectra + size * soaring * rng.standard_normal(spectra.shape)
    if rng.random() < 0.2:
        spectra = baselines + gaussian_filter1d(spectra - baselines, rng.uniform(0.5, 1.5), axis=1)
    if stage != "bare" and rng.random() < 0.08:
        spectra = spectra + (rng.random(spectra.shape) < 1e-3) * rng.uniform(1, 10)
    if rng.random() < 0.1:
        spectra = np.where(
            np.abs(t - rng.uniform(0.15, 0.85)) < log_uniform(rng, 0.005, 0.1), np.nan, spectra
        )
    return spectra, baselines, Hints(is_bare=stage == "bare", is_rest=stage == "rest")
