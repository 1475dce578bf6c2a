"""Sets whose bands point both ways, with known baselines."""

import warnings

import numpy as np
from pybaselines import Baseline

from tests.laboratory import compounds
from tests.suite import Set, backgrounds_of_kind, log_uniform


def two_sided_set(seed, count=8):
    """Differences of compounds, or of a compound and its shifted self, on a drift of either sign."""
    rng = np.random.default_rng(seed)
    t = np.linspace(0, 1, int(log_uniform(rng, 300, 2500)))
    parts = compounds(rng, t, rng.integers(2, 5))
    if is_shifted := seed % 3 == 0:
        parts = parts - np.roll(parts, int(len(t) * log_uniform(rng, 0.002, 0.01)) + 1, axis=1)
    signs = np.resize([1, -1], len(parts))
    bands = (signs + rng.choice([0.2, 1]) * rng.normal(size=(count, len(parts)))) @ parts
    kind = rng.choice(["flat", "humped", "decaying", "curved"])
    baselines = backgrounds_of_kind(rng, kind, t, count) * rng.normal(1, 0.5, (count, 1))
    baselines *= rng.choice([1, -1]) * log_uniform(rng, 0.1, 5)
    noise = rng.standard_normal(bands.shape) / log_uniform(rng, 8, 400)
    return Set(baselines + bands + noise, baselines, {"background": kind, "shifted": is_shifted})


def best_symmetric_error(spectra, baselines):
    """RMSE of pybaselines' symmetric mixture model at the best lam for the set, picked knowing the truth."""
    fitter = Baseline()
    errors = []
    with warnings.catch_warnings(action="ignore"):
        for lam in 10.0 ** np.arange(0, 9):
            fits = [fitter.mixture_model(y, lam=lam, symmetric=True)[0] for y in spectra]
            errors.append(np.sqrt(np.mean((fits - baselines) ** 2)))
    return min(errors)
