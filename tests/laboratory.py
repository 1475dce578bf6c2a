"""Simulated sets with ripple, fixed patterns, luminescent humps, and crowded and broad bands.

The network of `auto` is trained on another generator, so these are a check on it.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from tests.suite import Set, backgrounds_of_kind, log_uniform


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
