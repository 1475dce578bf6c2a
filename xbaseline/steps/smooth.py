"""Savitzky and Golay's filter (1964), on the coordinate itself: so the axis may be uneven, or lack points."""

from typing import Annotated, Any, Unpack

import numpy as np
import xarray as xr

from ..engine.arrays import Grid, Parameters
from ..engine.axis import Axis
from ..engine.declaring.keywords import StepKeywords
from ..engine.declaring.operation import Record
from ..engine.declaring.rules import Whole
from ..engine.decorators import step
from ..kernels.compiler import Floats
from ..statistics.area_noise import factor_of
from ..statistics.integrals import gaps_in
from ..statistics.local_polynomials import Filter, filtered, make_filter


def _check_window(parameters: Parameters) -> int:
    window, order, derivative = (parameters[name] for name in ("window", "poly_order", "derivative"))
    if window % 2 == 0 or window <= order:
        raise ValueError(f"window must be an odd number of points above poly_order={order}, not {window}")
    if derivative > order:
        raise ValueError(f"derivative must be at most poly_order={order}, not {derivative}")
    return window


def _settle(parameters: Parameters, da: xr.DataArray, axis: Axis) -> Parameters:
    window = _check_window(parameters)
    if len(axis.x) < window:  # the engine says so
        return {}
    edges = np.r_[0, np.flatnonzero(gaps_in(axis.x)) + 1, len(axis.x)]
    return {
        "prepared": make_filter(axis.x, edges, window, parameters["poly_order"], parameters["derivative"])
    }


def _smooth(spectra: Floats, grid: Grid, *, prepared: Filter, out: Floats | None = None, **_: Any) -> Floats:
    return filtered(spectra, prepared, out)


def _describe(settings: Parameters, axis: Axis) -> Record:
    shown = {name: value for name, value in settings.items() if name != "prepared"}
    if settings["derivative"]:
        return Record("smooth", shown, "smooth", attrs={"units": None})
    window = settings["window"]
    even = make_filter(np.arange(float(window)), np.array([0, window]), window, settings["poly_order"], 0)
    return Record("smooth", shown, "smooth", noise_factor=round(factor_of(even.weights[:, window // 2]), 3))


@step(
    _smooth,
    attribute="smoothing",
    fewest_points=lambda parameters: parameters["window"],
    settle=_settle,
    describe=_describe,
    takes_out=True,
)
def smooth(
    da: xr.DataArray,
    window: Annotated[int, Whole(1, 1001)] = 11,
    poly_order: Annotated[int, Whole(0, 10)] = 2,
    derivative: Annotated[int, Whole(0, 10)] = 0,
    **shared: Unpack[StepKeywords],
) -> xr.DataArray:
    """Smooth or differentiate, with a Savitzky-Golay filter.

    Each point is replaced from a polynomial through the points around it. Near an end, the window stays
    within the axis. No window reaches across a gap in the axis.

    Parameters
    ----------
    da : DataArray
        Spectra. NaN and infinite points are left out of the windows, and become NaN.
    window : int
        The number of points, which is odd. A window wider than a band lowers that band.
    poly_order : int
        Degree of the polynomial in the coordinate.
    derivative : int
        Which derivative, with respect to the coordinate. Its sign does not depend on the order of the axis.
    dim : str, optional
        The spectral dimension. By default it is found from names and units.
    workers : int, optional
        Threads for an array in memory; by default one for each core.

    Returns
    -------
    DataArray
        Without units if it is a derivative; lazy if the input is.

    References
    ----------
    Savitzky and Golay (1964), Analytical Chemistry 36, 1627.

    Examples
    --------
    >>> da = xr.DataArray([16.0, 9, 4, 1, 0], {"wavenumber": [8, 6, 4, 2, 0]})
    >>> smooth(da, 3, derivative=1).values.round(6) + 0
    array([4., 3., 2., 1., 0.])
    """
