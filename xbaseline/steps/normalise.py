"""Scales each spectrum to unit area, height or length."""

from collections.abc import Hashable
from typing import Annotated, Any, Literal, Unpack

import numpy as np
import xarray as xr

from ..engine.arrays import Grid, Parameters
from ..engine.axis import Axis
from ..engine.axis.ranges import as_pairs
from ..engine.checks import warn
from ..engine.declaring.keywords import StepKeywords
from ..engine.declaring.operation import OPERATIONS, Record
from ..engine.decorators import step
from ..kernels.compiler import Floats
from ..kernels.windows import bridged


def _one_range(name: str, value: Any) -> tuple[Any, Any]:
    try:
        (ends,) = as_pairs(name, value)
    except ValueError:
        raise ValueError(f"{name} must be 'area', 'max', 'vector' or (low, high), not {value!r}") from None
    return ends


def _span(name: str, by: Any, axis: Axis) -> tuple[float, float, int, int]:
    """The ends of the range to integrate, and its start and stop among the points."""
    low, high = (-np.inf, np.inf) if isinstance(by, str) else axis.ranges(name, by)[0]
    start, stop = int(np.searchsorted(axis.x, low)), int(np.searchsorted(axis.x, high, "right"))
    if by not in ("max", "vector") and len(np.unique(axis.x[start:stop])) < 2:
        raise ValueError(
            f"{name}={by!r} takes an area, but holds fewer than two points of the axis {axis.name!r}"
        )
    return low, high, start, stop


def checked_size(name: str, by: Any, da: xr.DataArray, dim: Hashable | None) -> Any:
    """For a caller that takes `by` under another name, which its errors must then use."""
    by = OPERATIONS["normalise"].keywords["by"].checked(name, by)
    _span(name, by, Axis.of(da, dim))
    return by


def _span_of_range(parameters: Parameters, da: xr.DataArray, axis: Axis) -> Parameters:
    by = parameters["by"]
    low, high, start, stop = _span("by", by, axis)
    overhang = max(axis.x[0] - low if low > -np.inf else 0, high - axis.x[-1] if high < np.inf else 0)
    if overhang > np.ptp(axis.x) / len(axis.x):
        warn(f"the band {by!r} reaches beyond the axis {axis.name!r}, so only part of its area counts")
    return {"span": (start, stop)}


def _areas(spectra: Floats, x: Floats) -> Floats:
    """By trapezoids, which run across missing points."""
    edges = np.r_[x[0], (x[1:] + x[:-1]) / 2, x[-1]]
    return (bridged(spectra, x) * np.diff(edges)).sum(axis=1)


def _heights(spectra: Floats) -> Floats:
    return np.fmax.reduce(np.abs(spectra), axis=1)


def _lengths(spectra: Floats) -> Floats:
    largest = _heights(spectra)  # so that no square overflows
    return largest * np.sqrt(np.nansum(np.square(spectra / largest[:, None]), axis=1))


def _normalise(spectra: Floats, grid: Grid, *, by: Any, span: tuple[int, int]) -> Floats:
    if by == "max":
        sizes = _heights(spectra)
    elif by == "vector":
        sizes = _lengths(spectra)
    else:
        sizes = np.abs(_areas(spectra[:, slice(*span)], grid.x[slice(*span)]))
    return spectra / np.where((sizes > 0) & (sizes < np.inf), sizes, np.nan)[:, None]


def _describe(settings: Parameters, axis: Axis) -> Record:
    return Record("normalise", {name: settings[name] for name in ("by", "dim")}, "normalise")


@step(_normalise, attribute="normalisation", keeps_units=False, settle=_span_of_range, describe=_describe)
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
        the integral over one band.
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
