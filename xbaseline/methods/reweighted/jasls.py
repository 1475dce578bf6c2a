"""JAsLS (Jiang 2012): the passes of IAsLS, each started from a level."""

from functools import partial
from typing import Annotated, Unpack

import numpy as np
import xarray as xr

from ...engine.arrays import Grid
from ...engine.declaring.keywords import WeightedSmootherKeywords
from ...engine.declaring.rules import Whole
from ...engine.decorators import Accessor, method
from ...kernels.compiler import Floats, frozen, jit
from ..automatic.choice import AUTOMATIC_LAM
from ..keywords import Asymmetry, Lam, MaxIter, Multiplier, Tolerance, above_diff_order
from .iasls import in_passes

_LEVEL_BINS = 50


@jit
def _fullest_bins(spectra: Floats, lowest: Floats, width: Floats, counts: np.ndarray, level: Floats) -> None:
    for index in range(len(spectra)):
        for candidate in range(_LEVEL_BINS):
            counts[candidate] = 0
        fullest = 0
        for value in spectra[index]:
            place = (value - lowest[index]) / width[index]
            if place >= 0:  # not for a missing point or a constant residual
                counts[int(min(place, _LEVEL_BINS - 1))] += 1
        for candidate in range(_LEVEL_BINS):
            fullest = candidate if counts[candidate] > counts[fullest] else fullest
        level[index] = lowest[index] + (fullest + 0.5) * width[index]


def _level_start(residual: Floats, grid: Grid) -> Floats:
    """The most common value: the centre of the fullest histogram bin."""
    lowest = np.fmin.reduce(residual, axis=1)
    level = np.empty(len(residual))
    width = (np.fmax.reduce(residual, axis=1) - lowest) / _LEVEL_BINS
    _fullest_bins(frozen(residual), lowest, width, np.empty(_LEVEL_BINS, np.int64), level)
    return np.repeat(level[:, None], residual.shape[1], axis=1)


@method(partial(in_passes, _level_start), fewest_points=above_diff_order, choice=AUTOMATIC_LAM)
def jasls(
    self: Accessor,
    lam: Lam = 1e6,
    p: Asymmetry = 0.01,
    lam_1: Multiplier = 1e-4,
    *,
    max_passes: Annotated[int, Whole(1)] = 10,
    diff_order: Annotated[int, Whole(2, 3)] = 2,
    max_iter: MaxIter = 9,
    tol: Tolerance = 1e-3,
    **shared: Unpack[WeightedSmootherKeywords],
) -> xr.DataArray:
    """Jiang's asymmetric least squares (JAsLS).

    `iasls`, started from a level instead of a parabola, so it suits nearly flat backgrounds. The level
    is the spectrum's most common value, which may not be the paper's. Tune it as `iasls`.

    Parameters
    ----------
    lam : float, DataArray or "auto"
        Smoothness: larger is stiffer. Try powers of ten. "auto" picks one value for the whole array.
    p : float or DataArray
        Weight of points above the fit, between 0 and 1. Usually 0.001 to 0.1.
    lam_1 : float or DataArray
        Weight of the term that draws the fit's slope towards the spectrum's.
    max_passes : int
        Most passes. They end sooner when one moves the baseline by under a tenth of its size.
    diff_order : int
        Order of the differences that are penalised, at most 3.
    max_iter : int
        Most refits after the first solve.
    tol : float
        Stop when the relative change falls below this.
    sigma : DataArray, optional
        The standard deviation of each point. Noisier points count for less, and may lie further from the fit.
    spacing : {"index", "coordinate"}, optional
        Whether points count as evenly spaced, as by default, or lie where the coordinate says.
    dim, where, exclude, breaks, peaks, precision, workers
        The axis, the points to fit, the bands' direction, the arithmetic and the threads: see `correct`.

    Returns
    -------
    DataArray
        The baseline; lazy if the input is.

    References
    ----------
    Jiang et al. (2012), Computers and Applied Chemistry 29, 537, as described by He et al. (2014).

    Examples
    --------
    >>> import xbaseline
    >>> da = xbaseline.synthetic.raman_image(3, 4, 512).intensity
    >>> da.baseline.jasls(lam=1e4, p=0.05).shape
    (3, 4, 512)
    """
