"""How stiff a baseline between bands of both signs should be. The judge's network knows only one sign."""

import numpy as np

from ...kernels.compiler import Floats
from .evidence import ORDERS, REACHES

# For the measures below; `python -m tests.benchmarks calm` finds them from simulations.
WEIGHTS = np.array([-10.4, -5.3, -0.47, -0.058, -5.2])
_WINDOWS = 50  # along the axis


def calm_measures(spectra: Floats, fits: Floats) -> Floats:
    """[order, reach, measure]: what a fit leaves, how unlike its neighbours and how supple it is."""
    from scipy.ndimage import uniform_filter1d  # slow to import

    is_valid = ~np.isnan(spectra)
    window = max(spectra.shape[1] // _WINDOWS, 3)
    left = uniform_filter1d(np.where(is_valid, spectra - fits, 0.0), window, axis=-1)
    unrest = (np.log1p(window * np.square(left)) * is_valid).sum(axis=(2, 3)) / is_valid.sum()
    changes = (np.square(np.gradient(fits, axis=1)) * is_valid).sum(axis=-1) / is_valid.sum(axis=1)
    unsteadiness = np.log(np.sqrt(changes) + 0.03).mean(axis=-1)
    is_third = np.equal(ORDERS, 3)[:, None]
    return np.stack(
        np.broadcast_arrays(unrest, unsteadiness, 1 / REACHES, is_third / REACHES, np.log(REACHES)), axis=-1
    )


def calm_preferences(spectra: Floats, fits: Floats) -> Floats:
    """As `judge.preferences`."""
    return (calm_measures(spectra, fits) * WEIGHTS).sum(axis=-1)
