"""Fit the network that weighs candidate baselines, on simulated sets alone. It needs PyTorch.

python -m tests.benchmarks.fit_judge
"""

from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from tests.laboratory import TUNING, tuning_set
from xbaseline.methods.automatic import evidence
from xbaseline.methods.automatic.below import Detector
from xbaseline.methods.automatic.noise import noise_levels, noise_profile
from xbaseline.methods.base import Grid


def describe(spectra, truth, hints):
    """The measures; the mean products of the candidates' errors; and how far each cuts into bands."""
    profile = noise_profile(spectra)
    noise = noise_levels(spectra, profile)[:, None]
    detector = Detector(Grid(np.arange(float(spectra.shape[1]))), profile)
    fits = evidence.candidate_fits(spectra / noise, detector)
    misses = ((fits * noise - truth) * ~np.isnan(spectra)).reshape(-1, spectra.size)
    misses /= np.sqrt(np.mean(misses**2, axis=1)).min() * np.sqrt(spectra.size)
    inputs = evidence.measures(spectra / noise, fits, detector, hints).astype("f4")
    return inputs, misses @ misses.T, np.linalg.norm(np.maximum(misses, 0), axis=1)


def example(seed):
    return describe(*tuning_set(seed))
