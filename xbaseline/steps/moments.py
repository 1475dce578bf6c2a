"""Arithmetic on spectra with missing points, which the steps share."""

import numpy as np

from ..kernels.compiler import Floats


def finite_or_nan(values: Floats) -> Floats:
    return np.where(np.isinf(values), np.nan, values)


def centred(values: Floats, is_valid: np.ndarray) -> tuple[Floats, Floats]:
    """The deviations from the mean (zero where not valid), and that mean."""
    # Taking off a value of the spectrum first makes a constant one exactly zero.
    first = np.take_along_axis(values, is_valid.argmax(axis=-1, keepdims=True), axis=-1)
    shifted = np.where(is_valid, values - first, 0.0)
    mean = shifted.sum(axis=-1, keepdims=True) / is_valid.sum(axis=-1, keepdims=True)
    return np.where(is_valid, shifted - mean, 0.0), mean + first
