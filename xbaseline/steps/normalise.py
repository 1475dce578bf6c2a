"""Scales each spectrum to unit area, height or length."""

from collections.abc import Hashable
from typing import Annotated, Any, Literal, Unpack

import numpy as np
import xarray as xr

from ..engine.arrays import Grid, Parameters
from ..engine.axis import Axis
from ..engine.axis.ranges import as_pairs
from ..engine.checks import warnings_as_notes
from ..engine.declaring.keywords import StepKeywords
from ..engine.declaring.operation import OPERATIONS, Record
from ..engine.decorators import step
from ..kernels.compiler import Floats
from ..kernels.windows import bridged
from ..statistics.integrals import integral_weights, support


def _one_range(name: str, value: Any) -> tuple[Any, Any]:
    try:
        (ends,) = as_pairs(name, value)
    except ValueError:
        raise ValueError(f"{name} must be 'area', 'max', 'vector' or (low, high), not {value!r}") from None
    return ends


def _weights(name: str, by: Any, axis: Axis) -> Floats | None:
    if by in ("max", "vector"):
        return None
    return integral_weights(axis.x, *axis.band(name, (None, None) if by == "area" else by))


def checked_size(name: str, by: Any, da: xr.DataArray, dim: Hashable | None) -> Any:
    """For a caller that takes `by` under another name, which its errors must then use."""
    by = OPERATIONS["normalise"].keywords["by"].checked(name, by)
    with warnings_as_notes():  # the step gives them
        _weights(name, by, Axis.of(da, dim))
    return by


def _settle(parameters: Parameters, da: xr.DataArray, axis: Axis) -> Parameters:
    return {"weights": _weights("by", parameters["by"], axis)}


def _areas(spectra: Floats, x: Floats, weights: Floats) -> Floats:
    """They run across missing points, as those of `bands` do."""
    part = support(weights)
    areas = (spectra[:, part] * weights[part]).sum(axis=1)
    rows = np.flatnonzero(np.isnan(areas))
    rows = rows[~np.isnan(spectra[rows, part]).all(axis=1)]
    areas[rows] = (bridged(spectra[rows], x)[:, part] * weights[part]).sum(axis=1)
    return areas


def _heights(spectra: Floats) -> Floats:
    return np.fmax.reduce(np.abs(spectra), axis=1)


def _lengths(spectra: Floats) -> Floats:
    largest = _heights(spectra)  # so that no square overflows
    return largest * np.sqrt(np.nansum(np.square(spectra / largest[:, None]), axis=1))


def _normalise(spectra: Floats, grid: Grid, *, by: Any, weights: Floats | None) -> Floats:
    if weights is not None:
        sizes = np.abs(_areas(spectra, grid.x, weights))
    else:
        sizes = _heights(spectra) if by == "max" else _lengths(spectra)
    return spectra / np.where((sizes > 0) & (sizes < np.inf), sizes, np.nan)[:, None]


def _describe(settings: Parameters, axis: Axis) -> Record:
    return Record("normalise", {name: settings[name] for name in ("by", "dim")}, "normalise")


@step(_normalise, attribute="normalisation", keeps_units=False, settle=_settle, describe=_describe)
def normalise(
    da: xr.DataArray,
    by: Annotated[Literal["area", "max", "vector"] | tuple[Any, Any], _one_range] = "area",
    **shared: Unpack[StepKeywords],
) -> xr.DataArray:
    """Divide each spectrum by its area, its height or its length.

    Correct the baseline first. Sizes count without their sign, so bands that point down stay so, and a
    spectrum of zeros becomes NaN. Bands of both signs cancel in an area: use "max" or "vector" for those.

    Parameters
    ----------
    da : DataArray
        Spectra. NaN and infinite points become NaN; areas run straight across them.
    by : {"area", "max", "vector"} or (low, high)
        The integral over the coordinate; the value furthest from zero; the root of the sum of squares; or
        the integral over one band, exactly between its limits. A gap in the axis adds nothing to an integral.
    dim : str, optional
        The spectral dimension. By default it is found from names and units.
    workers : int, optional
        Threads for an array in memory; by default one for each core.

    Returns
    -------
    DataArray
        Without units; lazy if the input is.

    Examples
    --------
    >>> normalise(xr.DataArray([1.0, 4.0, 2.0]), by="max").values
    array([0.25, 1.  , 0.5 ])
    """
