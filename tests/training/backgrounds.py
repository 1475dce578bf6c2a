"""Backgrounds, and how they vary over a set. Places and widths are shares of the axis."""

import numpy as np
from scipy.special import expit

from tests.suite import log_uniform


def wobble(rng, points, width):
    """Smooth noise of unit size; `width` is in points."""
    size = 2 ** int(np.ceil(np.log2(points + 1)))
    fading = np.exp(-2 * (np.pi * width * np.fft.rfftfreq(size)) ** 2)
    values = np.fft.irfft(np.fft.rfft(rng.standard_normal(size)) * fading)[:points]
    return (values - values.mean()) / (values.std() + 1e-30)


def _hump(rng, t):
    """Few are as narrow as the broadest bands, so a feature that could be either is mostly a band."""
    width = log_uniform(rng, 0.08, 0.16) if rng.random() < 0.08 else log_uniform(rng, 0.16, 1)
    u = (t - rng.uniform(-0.3, 1)) / width
    return np.exp(-0.5 * u * u) if rng.random() < 0.75 else 1 / (1 + u * u / 2)


def _decay(rng, t):
    return np.exp(-t / log_uniform(rng, 0.025, 1))


def _power_law(rng, t):
    return (t + log_uniform(rng, 0.01, 0.5)) ** -rng.uniform(0.5, 3)


def _step(rng, t):
    width = log_uniform(rng, 0.008, 0.05) if rng.random() < 0.4 else log_uniform(rng, 0.05, 0.3)
    return expit((t - rng.uniform(0.1, 0.9)) / width)


def _polynomial(rng, t):
    terms = rng.integers(2, 7)
    return np.polynomial.chebyshev.chebval(2 * t - 1, rng.normal(size=terms) / np.arange(1, terms + 1) ** 1.3)


def _drift(rng, t):
    k = np.arange(1, 13)[:, None]
    waves = np.cos((np.pi * k * t + rng.uniform(0, 7, (12, 1))).astype("f4"))
    return (rng.normal(size=12) * k[:, 0] ** -rng.uniform(2, 3.5)) @ waves


def _fringes(rng, t):
    periods = log_uniform(rng, 1.5, 10)
    return (
        np.sin(2 * np.pi * periods * t + rng.uniform(0, 7))
        + rng.normal(0, periods * log_uniform(rng, 0.5, 6)) * t
    )


def _line(rng, t):
    return t


PARTS = {
    _hump: 0.26,
    _decay: 0.14,
    _power_law: 0.1,
    _step: 0.08,
    _polynomial: 0.14,
    _drift: 0.12,
    _fringes: 0.04,
    _line: 0.12,
}


def smooth_shape(rng, t):
    """With a maximum of one."""
    total = np.full(len(t), rng.random() ** 2 * rng.choice([0.2, 1, 3]))
    for make in rng.choice(list(PARTS), rng.choice([1, 1, 2, 2, 3]), p=list(PARTS.values())):
        part = make(rng, t if rng.random() < 0.6 else 1 - t)
        total += log_uniform(rng, 0.1, 1) * (part - part.min()) / (np.ptp(part) + 1e-30)
    return total / (total.max() + 1e-30)


def ripple(rng, t, largest):
    """Of filters, etalons and a detector's pixels, as a share of the light."""
    total = np.zeros(len(t))
    for _ in range(rng.choice([1, 1, 2, 3])):
        period, most = log_uniform(rng, 0.015, 0.22), largest * rng.uniform(0.2, 1)
        if rng.random() < 0.45:
            phase = 2 * np.pi * (t + rng.uniform(-0.3, 0.3) * t * t) / period + rng.uniform(0, 7)
            part = np.sin(phase) * (1 + rng.uniform(0, 0.6) * wobble(rng, len(t), 0.1 * len(t)))
            most *= rng.choice([1, 3])  # a regular wave is not mistaken for bands
        elif rng.random() < 0.7:
            part = wobble(rng, len(t), period * len(t) / 5)
        else:
            part, period = wobble(rng, len(t), log_uniform(rng, 0.3, 2)), 0.05
        total += min(log_uniform(rng, 0.006, 0.25) * period, most) * part
    return total


def backgrounds(rng, t, count, compounds, largest_ripple, is_image):
    """[spectrum, point], typically with a maximum of one."""
    kinds = rng.choice([1, 2, 3, 6], p=[0.4, 0.28, 0.2, 0.12]) if count > 1 else 1
    shapes = np.array([smooth_shape(rng, t) for _ in range(kinds)])
    if kinds < 6 and rng.random() < (0.6 if is_image else 0.4 if count > 1 else 0.15):
        shapes *= [1 + ripple(rng, t, largest_ripple) for _ in shapes]
    spreads = [0.005, 0.05, 0.2, 0.5, 0.5, 1]
    levels = rng.lognormal(0, rng.choice(spreads[2:] if is_image else spreads), (count, kinds))
    if kinds == 6:
        levels *= rng.dirichlet(np.full(kinds, 0.3), count)
    if rng.random() < 0.3:  # the compounds themselves fluoresce
        levels = rng.choice([0.05, 0.5]) * levels + compounds @ rng.uniform(
            0, 1.5, (compounds.shape[1], kinds)
        )
    values = levels @ shapes
    if count > 1 and not is_image and rng.random() < 0.35:  # each spectrum's shape differs a little
        terms = np.polynomial.legendre.legvander(2 * t - 1, 3).T / np.c_[[1, 1, 2, 4]]
        values *= np.exp(rng.normal(0, log_uniform(rng, 0.01, 0.3), (count, 4)) @ terms)
    return values / values.max(axis=1).mean()
