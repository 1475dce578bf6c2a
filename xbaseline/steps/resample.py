"""Puts spectra on another axis."""

from typing import Annotated, Any, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from ..engine.arrays import Grid, Parameters
from ..engine.axis import Axis
from ..engine.declaring.keywords import StepKeywords
from ..engine.declaring.operation import NewAxis, Record
from ..engine.decorators import step
from ..kernels.compiler import Floats
from ..statistics.integrals import gaps_in

_SAME_POINT = 1e-3  # of a step, by which rounding may put a value beyond an end


def _axis_values(name: str, value: Any) -> Any:
    if np.ndim(value) != 1 or not len(value):
        raise TypeError(f"{name} must be a list or an array of values for the axis, not {value!r}")
    return value


def _labels(values: Any, axis: Axis) -> Any:
    if isinstance(values, xr.DataArray):
        if axis.has_other_units(units := str(values.attrs.get("units", ""))):
            raise ValueError(f"axis_values are in {units}, and the axis {axis.name!r} is in {axis.units}")
        values = values.to_index() if hasattr(values.dtype, "tz") else values.values
    if axis.origin is not None:
        return pd.Index([axis.label(axis.number("axis_values", each)) for each in values])
    values = np.asarray(values)
    if values.dtype.kind not in "iuf" or not np.isfinite(values).all():
        raise ValueError("axis_values must all be finite numbers")
    return values


def _settle(parameters: Parameters, da: xr.DataArray, axis: Axis) -> Parameters:
    """For each new point: the old one below it, and how far it lies towards the next."""
    labels, x = _labels(parameters["axis_values"], axis), axis.x
    if len(x) < 2:  # the engine says so
        return {}
    new = np.array([axis.number("axis_values", each) for each in labels])
    below = np.clip(np.searchsorted(x, new, "right") - 1, 0, len(x) - 2)
    steps = x[below + 1] - x[below]
    shares = np.divide(new - x[below], steps, out=np.zeros(len(new)), where=steps > 0)
    slack = _SAME_POINT * (x[-1] - x[0]) / len(x)
    is_near = np.minimum(np.abs(new - x[below]), np.abs(x[below + 1] - new)) <= slack
    is_unmeasured = gaps_in(x)[below] | (new < x[0]) | (new > x[-1])
    shares = np.where(is_unmeasured, np.where(is_near, np.rint(shares), np.nan), shares)
    if np.isnan(shares).all():
        raise ValueError(
            f"all of axis_values lie outside the axis {axis.name!r}, which runs from {axis.label(x[0])} to "
            f"{axis.label(x[-1])}"
        )
    # A point that is met exactly must not take a NaN from its neighbour.
    return {
        "axis_values": labels,
        "neighbours": np.array([below + (shares == 1), below + (shares > 0)]),
        "shares": shares,
    }


def _interpolate(spectra: Floats, grid: Grid, *, neighbours: np.ndarray, shares: Floats, **_: Any) -> Floats:
    low, high = (np.take(spectra, each, axis=1) for each in neighbours)
    return low + (high - low) * shares


def _new_axis(parameters: Parameters, da: xr.DataArray, axis: Axis) -> NewAxis:
    labels = parameters["axis_values"]
    coords: dict[Any, Any] = {name: each for name, each in da.coords.items() if axis.dim not in each.dims}
    coords[axis.name] = axis.dim, labels, da[axis.name].attrs if axis.name in da.coords else {}
    shape = tuple({**da.sizes, axis.dim: len(labels)}.values())
    return NewAxis(xr.DataArray(np.broadcast_to(False, shape), coords, da.dims))


def _describe(settings: Parameters, axis: Axis) -> Record:
    labels = settings["axis_values"]
    shown = {"first": labels[0], "last": labels[-1], "points": len(labels), "dim": settings["dim"]}
    repeating = {"axis_values": labels if axis.origin is None else list(labels)}
    return Record("resample", shown, "resample", repeating=repeating)


@step(
    _interpolate,
    attribute="resampling",
    fewest_points=lambda parameters: 2,
    settle=_settle,
    new_axis=_new_axis,
    describe=_describe,
)
def resample(
    da: xr.DataArray, axis_values: Annotated[Any, _axis_values], **shared: Unpack[StepKeywords]
) -> xr.DataArray:
    """Put the spectra on another axis, by straight lines between their points.

    Nothing is made up: a new point is NaN beyond the ends of the axis, within a gap in it, or beside a
    missing point. On a much coarser axis, `smooth` first, or narrow bands fall between the points.

    Parameters
    ----------
    da : DataArray
        Spectra.
    axis_values : array
        The new axis, in the units of the old one, such as another array's coordinate.
    dim : str, optional
        The spectral dimension. By default it is found from names and units.
    workers : int, optional
        Threads for an array in memory; by default one for each core.

    Returns
    -------
    DataArray
        Without any further coordinates along the old axis; lazy if the input is.

    Examples
    --------
    >>> da = xr.DataArray([1.0, 3, 9], {"wavenumber": [400, 402, 404]})
    >>> resample(da, [401, 403, 405]).values
    array([ 2.,  6., nan])
    """
