"""Simulated XPS and EELS spectra, with the signal that each holds."""

import numpy as np
from scipy.integrate import cumulative_trapezoid

from tests.spectra import spectrum_array


def photoelectrons(seed, count=1):
    """A doublet whose every electron loses some energy, on binding energy. Returns counts and peaks."""
    rng = np.random.default_rng(seed)
    x = np.linspace(76, 96, 400)
    width = rng.uniform(0.4, 1.0)
    peaks = rng.uniform(1e4, 1e5) * sum(
        share * np.exp(-(((x - centre) / width) ** 2)) for centre, share in [(84, 1), (87.7, 0.75)]
    )
    step = rng.uniform(0.02, 0.3) * cumulative_trapezoid(peaks, x, initial=0)
    counts = rng.poisson(rng.uniform(500, 5000) + step + peaks, (count, len(x))).astype(float)
    return spectrum_array(counts, x, "energy"), peaks


def energy_losses(seed, count=1):
    """A K edge at 284 eV on a power law. Returns counts, the edge and the exponent."""
    rng = np.random.default_rng(seed)
    x = np.linspace(180, 380, 800)
    exponent = rng.uniform(2, 5)
    level = 10 ** rng.uniform(3.7, 5)
    edge = rng.uniform(0.5, 2) * level * (x / 284) ** -3.5 / (1 + np.exp(-2 * (x - 284)))
    counts = rng.poisson(level * (x / 284) ** -exponent + edge, (count, len(x))).astype(float)
    return spectrum_array(counts, x, "energy"), edge, exponent
