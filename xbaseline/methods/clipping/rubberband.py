"""The rubber band: the lower convex hull."""

from typing import Unpack

import numpy as np
import xarray as xr

from ...engine.arrays import Fit, Grid
from ...engine.declaring.keywords import MethodKeywords
from ...engine.decorators import Accessor, method
from ...kernels.compiler import Floats, frozen, jit


@jit
def _lower_hulls(x: Floats, spectra: Floats, hull: np.ndarray, baseline: Floats) -> None:
    """Andrew's monotone chain."""
    for index in range(len(spectra)):
        y = spectra[index]
        size = 0
        for i in range(len(x)):
            if np.isnan(y[i]):
                continue
            if size and x[i] == x[hull[size - 1]]:
                if y[i] >= y[hull[size - 1]]:
                    continue
                size -= 1
            while size > 1:
                a, b = hull[size - 2], hull[size - 1]
                if (y[b] - y[a]) * (x[i] - x[a]) < (y[i] - y[a]) * (x[b] - x[a]):
                    break
                size -= 1
            hull[size] = i
            size = size + 1
        edge = 0
        for i in range(len(x)):
            while edge < size - 2 and x[i] > x[hull[edge + 1]]:
                edge += 1
            a, b = hull[edge], hull[min(edge + 1, size - 1)]
            if x[i] <= x[a] or x[i] >= x[b]:
                baseline[index, i] = y[a] if x[i] <= x[a] else y[b]
            else:
                baseline[index, i] = y[a] + (y[b] - y[a]) * ((x[i] - x[a]) / (x[b] - x[a]))


def _fit(spectra: Floats, grid: Grid) -> Fit:
    fit = Fit.blank(spectra)
    _lower_hulls(frozen(grid.x), frozen(spectra), np.empty(len(grid.x), np.int64), fit.baseline)
    return fit


@method(_fit, fewest_points=lambda parameters: 3)
def rubberband(self: Accessor, **shared: Unpack[MethodKeywords]) -> xr.DataArray:
    """The lower convex hull.

    Straight lines between the lowest points, with nothing to tune. It suits infrared spectra on
    backgrounds that sag. It cannot follow a hump, and one low spike pulls it down.

    Parameters
    ----------
    dim, where, exclude, breaks, peaks, precision, workers
        The axis, the points to fit, the bands' direction, the arithmetic and the threads: see `correct`.

    Returns
    -------
    DataArray
        The baseline; lazy if the input is.

    Examples
    --------
    >>> import xbaseline
    >>> da = xbaseline.synthetic.raman_image(3, 4, 512).intensity
    >>> da.baseline.rubberband().shape
    (3, 4, 512)
    """
