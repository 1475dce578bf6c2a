"""Keeps one range of the axis."""

from typing import Any, Unpack

import numpy as np
import xarray as xr

from ..engine.arrays import Parameters
from ..engine.axis import Axis
from ..engine.axis.labels import to_json
from ..engine.declaring.keywords import StepKeywords
from ..engine.declaring.operation import NewAxis, Record
from ..engine.decorators import step

_ROUNDING = 2.0**-23  # of a float32 axis, whose 600.1 is not quite that


def _limits(parameters: Parameters, axis: Axis) -> tuple[float, float]:
    if isinstance(low := parameters["low"], tuple | list | slice):
        raise TypeError(f"crop takes the two limits apart, as in crop(da, 600, 1800), not {low!r}")
    return axis.ranges("crop", [(parameters["low"], parameters["high"])])[0]


def kept_points(parameters: Parameters, axis: Axis) -> slice | np.ndarray:
    low, high = _limits(parameters, axis)
    slack = _ROUNDING * np.minimum(np.abs(axis.x), 1e4 * np.ptp(axis.x) / len(axis.x))
    kept = np.sort(np.arange(len(axis.x))[axis.order][(axis.x + slack >= low) & (axis.x - slack <= high)])
    if not len(kept):
        ends = parameters["low"], parameters["high"]
        raise ValueError(f"crop: {ends} holds no point of the axis {axis.name!r}")
    return slice(int(kept[0]), int(kept[-1]) + 1) if kept[-1] - kept[0] == len(kept) - 1 else kept


def _kept(parameters: Parameters, da: xr.DataArray, axis: Axis) -> NewAxis:
    picks = kept_points(parameters, axis)
    return NewAxis(da.isel({axis.dim: picks}), picks)


def _describe(settings: Parameters, axis: Axis) -> Record:
    ends = [axis.label(end) for end in np.clip(_limits(settings, axis), axis.x[0], axis.x[-1])]
    return Record("crop", settings, "crop", attrs={"cropped_to": to_json(ends)})


@step(lambda spectra, grid: spectra, attribute="cropping", new_axis=_kept, describe=_describe)
def crop(
    da: xr.DataArray, low: Any | None = None, high: Any | None = None, **shared: Unpack[StepKeywords]
) -> xr.DataArray:
    """Keep the points between two limits.

    Unlike ``sel`` with a slice, it takes the limits in either order on an axis that runs either way, and a
    `Recipe` repeats it.

    Parameters
    ----------
    da : DataArray
        Spectra.
    low, high : optional
        The limits, in coordinate units. Points on them are kept. None leaves that end as it is.
    dim : str, optional
        The spectral dimension. By default it is found from names and units.
    workers : int, optional
        It has no effect, since nothing is computed.

    Returns
    -------
    DataArray
        With the points in their own order; lazy if the input is. As with ``sel``, it may share the input's
        memory.

    Examples
    --------
    >>> da = xr.DataArray([1.0, 2, 3, 4], {"wavenumber": [1600, 1200, 800, 400]})
    >>> crop(da, 600, 1300).values
    array([2., 3.])
    """
