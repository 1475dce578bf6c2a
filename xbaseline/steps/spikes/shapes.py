"""The shapes of which a set's spectra are mixtures."""

import numpy as np

from ...kernels.compiler import Floats
from ...kernels.windows import bridged
from ...statistics.sampling import spread

_MOST_SHAPES = 15  # beside the constant; a whole number of the kernel's groups
_SPARE_SHAPES = 5  # without them, the power iteration blurs weak shapes, such as those of rare bands
_SPECTRA_PER_SHAPE = 3
_ABOVE_NOISE = 1.2  # times the largest singular value of pure noise
_LARGEST = 1e6  # noises; beside more, float32 would lose the weak shapes
_OWN_SHAPE = 0.6  # the share of a shape that one spectrum makes
_GRAIN = 2.0**-3  # in noises. Rounding keeps BLAS's last bits out of the results.


def _leading(values: Floats, most: int) -> tuple[Floats, Floats]:
    """Unit scores and their shapes, by power iteration. Some of the spectra, with their noise, start it."""
    span = np.linalg.qr(values @ values[spread(len(values), most + _SPARE_SHAPES)].T)[0]
    span = np.linalg.qr(values @ (span.T @ values).T)[0]
    shapes = span.T @ values
    squares, turns = np.linalg.eigh(shapes @ shapes.T)
    is_real = squares > (_ABOVE_NOISE * np.sqrt(values.shape).sum()) ** 2
    turns = turns[:, is_real][:, ::-1][:, :most]
    return span @ turns, turns.T @ shapes


def shapes_of(spectra: Floats, noises: Floats) -> Floats:
    """The constant first; or none at all, if nothing stands above the noise."""
    values = bridged(spectra)
    values -= values.mean(axis=1, keepdims=True)
    values *= 1 / noises[:, None]
    if not (is_tame := np.ptp(values, axis=1) < _LARGEST).all():
        values = values[is_tame]
    shapes = values[:0]
    for _ in range(3):
        if not (most := min(len(values) // _SPECTRA_PER_SHAPE, values.shape[1] // 8, _MOST_SHAPES)):
            break
        scores, shapes = _leading(values, most)
        # A spectrum with a shape of its own would explain its own spike.
        is_usual = (np.square(scores) < _OWN_SHAPE).all(axis=1)
        if is_usual.all():
            break
        values = values[is_usual]
    if not len(shapes):
        return shapes
    shapes = np.rint(shapes * np.copysign(1 / _GRAIN, shapes[:, :1]))
    return np.vstack([np.ones(shapes.shape[1]), shapes / np.abs(shapes).max(axis=1, keepdims=True)])
