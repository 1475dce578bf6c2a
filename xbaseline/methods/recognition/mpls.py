"""MPLS (Li 2013): one Whittaker solve through anchor points that a morphological opening picks."""

from typing import Annotated, Unpack

import numpy as np
import xarray as xr

from ...engine.arrays import Fit, Grid
from ...engine.declaring.keywords import PerPixel, WeightedSmootherKeywords
from ...engine.declaring.rules import Number
from ...engine.decorators import Accessor, method
from ...kernels import status
from ...kernels.compiler import Floats, frozen, jit, subroutine
from ...kernels.morphology import half_windows, opened
from ..keywords import DiffOrder, FixedLam, HalfWindow, above_diff_order
from .curve import whittaker


@subroutine
def _mark_anchors(y: Floats, opening: Floats, weights: Floats, weight: float) -> int:
    """Give the lowest point between each two flat stretches of the opening the weight, and count them."""
    anchors = 0
    lowest = -1
    for i in range(len(y) - 1):
        if lowest >= 0 and y[i] < y[lowest]:
            lowest = i
        if opening[i] == opening[i + 1]:
            if lowest >= 0 and opening[i] != opening[i - 1]:
                weights[lowest] = weight
                anchors = anchors + 1
            lowest = i + 1
    return anchors


@jit
def _weigh(
    spectra: Floats, weights: Floats, p: Floats, needed: int, scratch: Floats, outcome: np.ndarray
) -> None:
    """`weights` comes in holding the openings. Missing points are closed up while anchors are picked."""
    values = scratch[0]
    opening = scratch[1]
    chosen = scratch[2]
    for index in range(len(spectra)):
        y = spectra[index]
        count = 0
        for i in range(len(y)):
            values[count] = y[i]
            opening[count] = weights[index, i]
            chosen[count] = p[index]
            count += not np.isnan(y[i])
        if _mark_anchors(values[:count], opening, chosen, 1.0 - p[index]) < needed and p[index] == 0:
            # A smooth spectrum has too few flat stretches: lean on where it touches its opening.
            outcome[index] = status.FALLBACK
            for i in range(count):
                chosen[i] = 1.0 if values[i] == opening[i] else 1e-6
        count = 0
        for i in range(len(y)):
            weights[index, i] = chosen[count]
            count += not np.isnan(y[i])


def _fit(
    spectra: Floats,
    grid: Grid,
    *,
    half_window: int | None,
    lam: Floats,
    p: Floats,
    diff_order: int,
    out: Floats | None = None,
    sigma: Floats | None = None,
) -> Fit:
    weights = opened(spectra, half_windows(spectra, half_window))
    outcome = np.zeros(len(spectra), np.int8)
    _weigh(frozen(spectra), weights, frozen(p), diff_order, np.zeros((3, len(grid.x))), outcome)
    fit = whittaker(spectra, grid, weights, lam, diff_order, out, sigma)
    np.maximum(fit.status, outcome, out=fit.status)
    return fit


@method(_fit, fewest_points=above_diff_order, titled=("lam", "half_window"), takes_out=True)
def mpls(
    self: Accessor,
    half_window: HalfWindow = None,
    lam: FixedLam = 1e6,
    *,
    p: Annotated[PerPixel, Number(0, 1, includes_low=True)] = 0.0,
    diff_order: DiffOrder = 2,
    **shared: Unpack[WeightedSmootherKeywords],
) -> xr.DataArray:
    """Morphologically weighted penalised least squares (MPLS).

    One smooth curve through the low points that a morphological opening picks. It is quick and suits
    peaks of similar width; it sits low in noise. A spectrum that yields too few points is fitted where
    it touches its opening, with the status "fallback".

    Parameters
    ----------
    half_window : int, optional
        In points; about the full width of the widest peak. By default it is grown for each spectrum until
        the opening stops changing, which is much slower.
    lam : float or DataArray
        Smoothness: larger is stiffer.
    p : float or DataArray
        Weight of the points that are not picked.
    diff_order : int
        Order of the differences that are penalised, at most 3.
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
    Li et al. (2013), Analyst 138, 4483.

    Examples
    --------
    >>> import xbaseline
    >>> da = xbaseline.synthetic.raman_image(3, 4, 512).intensity
    >>> da.baseline.mpls(half_window=25, lam=1e4).shape
    (3, 4, 512)
    """
