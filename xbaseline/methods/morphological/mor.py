"""Mor (Perez-Pueyo 2010): the opening, lowered where it would leave a step at the foot of a band."""

from typing import Unpack

import numpy as np
import xarray as xr

from ...engine.arrays import Fit, Grid
from ...engine.declaring.keywords import MethodKeywords
from ...engine.decorators import Accessor, method
from ...kernels.compiler import Floats, frozen, jit
from ...kernels.morphology import DILATION, EROSION, extreme, half_windows, load, make_scratch
from ...kernels.projection import unload
from ...kernels.simd.lanes import minimum
from ...kernels.simd.planes import Workspace, plane
from ...kernels.windows import bridge_in_place
from ..keywords import HalfWindow


@jit
def _mor(spectra: Floats, windows: np.ndarray, work: Workspace, padded: Floats, baseline: Floats) -> None:
    low, opening, high = plane(work, 0), plane(work, 1), plane(work, 2)
    for index in range(len(spectra)):
        load(spectra[index], low)
        extreme(low, EROSION, windows[index], padded, low)  # which is also the erosion of the opening
        extreme(low, DILATION, windows[index], padded, opening)
        extreme(opening, DILATION, windows[index], padded, high)
        for i in range(len(low)):
            high[i] = minimum(opening[i], 0.5 * (low[i] + high[i]))
        unload(high, baseline[index])


def _fit(spectra: Floats, grid: Grid, *, half_window: int | None, out: Floats | None = None) -> Fit:
    fit = Fit.blank(spectra, out)
    _mor(frozen(spectra), half_windows(spectra, half_window), *make_scratch(3, len(grid.x)), fit.baseline)
    bridge_in_place(fit.baseline)
    return fit


@method(_fit, fewest_points=lambda parameters: 3, takes_out=True)
def mor(self: Accessor, half_window: HalfWindow = None, **shared: Unpack[MethodKeywords]) -> xr.DataArray:
    """The morphological baseline (Mor).

    A flat window is pushed up from below. It is quick, and never rises above the data, but has steps and
    sits at the bottom of the noise. It suits clean spectra with narrow peaks.

    Parameters
    ----------
    half_window : int, optional
        In points; half the base of the widest peak. By default it is found for each spectrum as in
        `mpls`, which is much slower.
    dim, where, exclude, breaks, peaks, precision, workers
        The axis, the points to fit, the bands' direction, the arithmetic and the threads: see `correct`.

    Returns
    -------
    DataArray
        The baseline; lazy if the input is.

    References
    ----------
    Perez-Pueyo, Soneira and Ruiz-Moreno (2010), Applied Spectroscopy 64, 595.

    Examples
    --------
    >>> import xbaseline
    >>> da = xbaseline.synthetic.raman_image(3, 4, 512).intensity
    >>> da.baseline.mor(half_window=20).shape
    (3, 4, 512)
    """
