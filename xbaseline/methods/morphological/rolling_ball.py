"""The rolling ball (Kneen and Annegarn 1996): the running mean of an opening."""

from typing import Annotated, Unpack

import numpy as np
import xarray as xr

from ...engine.arrays import Fit, Grid
from ...engine.declaring.keywords import MethodKeywords
from ...engine.declaring.rules import Whole
from ...engine.decorators import Accessor, method
from ...kernels.compiler import Floats, jit
from ...kernels.morphology import half_windows, opened
from ...kernels.simd.planes import address
from ...kernels.windows import bridge_in_place, extend_line
from ..keywords import HalfWindow


@jit
def _smooth(curves: Floats, windows: np.ndarray, padded: Floats) -> None:
    """In place, with straight lines carried on beyond the ends."""
    points = curves.shape[1]
    for index in range(len(curves)):
        curve = curves[index]
        half_width = windows[index]
        edge = min(half_width, points)
        extend_line(curve[:edge][::-1], padded[:half_width][::-1])
        extend_line(curve[points - edge :], padded[half_width + points : 2 * half_width + points])
        inner, leaving, entering = (
            address(padded, half_width),
            address(padded, 0),
            address(padded, 2 * half_width),
        )
        for i in range(points):
            inner[i] = curve[i]
        total = 0.0
        for i in range(2 * half_width + 1):
            total += padded[i]
        share = 1 / (2 * half_width + 1)
        for i in range(points if half_width else 0):
            curve[i] = total * share
            total += entering[i + 1] - leaving[i]


def _fit(spectra: Floats, grid: Grid, *, half_window: int | None, smooth_half_window: int | None) -> Fit:
    points = len(grid.x)
    windows = half_windows(spectra, half_window)
    curves = opened(spectra, windows)
    bridge_in_place(curves)
    if smooth_half_window is not None:
        windows[:] = min(smooth_half_window, points)
    _smooth(curves, windows, np.zeros(3 * points + 1))
    return Fit.blank(spectra, curves)


@method(_fit, fewest_points=lambda parameters: 3)
def rolling_ball(
    self: Accessor,
    half_window: HalfWindow = None,
    *,
    smooth_half_window: Annotated[int | None, Whole(0)] = None,
    **shared: Unpack[MethodKeywords],
) -> xr.DataArray:
    """The rolling ball.

    A flat window is pushed up from below, and its track is smoothed. It suits X-ray spectra and
    chromatograms with narrow peaks. It sits at the bottom of the noise.

    Parameters
    ----------
    half_window : int, optional
        In points; half the base of the widest peak. By default it is found for each spectrum as in
        `mpls`, which is much slower.
    smooth_half_window : int, optional
        Of the running mean, in points; by default `half_window`.
    dim, where, exclude, breaks, peaks, precision, workers
        The axis, the points to fit, the bands' direction, the arithmetic and the threads: see `correct`.

    Returns
    -------
    DataArray
        The baseline; lazy if the input is.

    References
    ----------
    Kneen and Annegarn (1996), Nuclear Instruments and Methods in Physics Research B 109, 209.

    Examples
    --------
    >>> import xbaseline
    >>> da = xbaseline.synthetic.raman_image(3, 4, 512).intensity
    >>> da.baseline.rolling_ball(half_window=20).shape
    (3, 4, 512)
    """
