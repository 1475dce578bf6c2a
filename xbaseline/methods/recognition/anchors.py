"""Straight lines or a natural spline through the data's local mean, at places that the user chooses."""

from typing import Annotated, Any, Literal, Unpack

import numpy as np
import xarray as xr

from ...engine.arrays import Fit, Grid, Parameters
from ...engine.axis.ranges import as_places
from ...engine.declaring.keywords import MethodKeywords
from ...engine.declaring.rules import Number
from ...engine.decorators import Accessor, method
from ...kernels import status
from ...kernels.compiler import Floats, frozen, helper, jit

_SAME_PLACE = 1e-9  # of the axis


@helper
def _find_knots(x: Floats, y: Floats, windows: np.ndarray, places: Floats, levels: Floats) -> tuple[int, int]:
    """Each lies amid its valid points, so that a slope does not move it off the data.

    Returns how many there are, and how many windows had no valid point.
    """
    knots = empty = 0
    for k in range(len(windows)):
        count = 0
        place = level = 0.0
        for i in range(windows[k, 0], windows[k, 1]):
            if not np.isnan(y[i]):
                count += 1
                place += x[i]
                level += y[i]
        empty += count == 0
        if count and (knots == 0 or place / count > places[knots - 1] + _SAME_PLACE * (x[-1] - x[0])):
            places[knots] = place / count
            levels[knots] = level / count
            knots += 1
    return knots, empty


@helper
def _find_curvatures(places: Floats, levels: Floats, knots: int, curvatures: Floats, gains: Floats) -> None:
    """The second derivatives of the natural cubic spline."""
    gains[0] = 0.0
    for k in range(1, knots - 1):
        before, after = places[k] - places[k - 1], places[k + 1] - places[k]
        turn = (levels[k + 1] - levels[k]) / after - (levels[k] - levels[k - 1]) / before
        pivot = 2 * (before + after) - before * gains[k - 1]
        gains[k] = after / pivot
        curvatures[k] = (6 * turn - before * curvatures[k - 1]) / pivot
    for k in range(knots - 2, 0, -1):
        curvatures[k] -= gains[k] * curvatures[k + 1]


@helper
def _draw(x: Floats, places: Floats, levels: Floats, curvatures: Floats, knots: int, z: Floats) -> None:
    i = 0
    for k in range(knots - 1):
        width = places[k + 1] - places[k]
        slope = (levels[k + 1] - levels[k]) / width - width * (2 * curvatures[k] + curvatures[k + 1]) / 6
        twist = (curvatures[k + 1] - curvatures[k]) / (6 * width)
        while i < len(x) and (x[i] <= places[k + 1] or k == knots - 2):
            inside = min(max(x[i] - places[k], 0.0), width)
            level = levels[k] + inside * (slope + inside * (curvatures[k] / 2 + inside * twist))
            z[i] = level + (x[i] - places[k] - inside) * (
                slope + inside * (curvatures[k] + 3 * inside * twist)
            )
            i += 1


@jit
def _anchors(
    x: Floats,
    spectra: Floats,
    windows: np.ndarray,
    is_spline: bool,
    work: Floats,
    baseline: Floats,
    outcome: np.ndarray,
) -> None:
    places, levels, curvatures, gains = work[0], work[1], work[2], work[3]
    for index in range(len(spectra)):
        knots, empty = _find_knots(x, spectra[index], windows, places, levels)
        if empty:
            outcome[index] = status.FALLBACK if knots else status.TOO_FEW_POINTS
        for k in range(knots):
            curvatures[k] = 0.0
        if is_spline:
            _find_curvatures(places, levels, knots, curvatures, gains)
        _draw(x, places, levels, curvatures, knots, baseline[index])
        for i in range(len(x) if knots < 2 else 0):
            baseline[index, i] = levels[0] if knots else np.nan


def _windows(x: Floats, points: tuple[float, ...], half_width: float) -> np.ndarray:
    """[anchor, (start, stop)]. Each holds at least the nearest point."""
    places = np.array(points)
    nearest = x[np.searchsorted((x[1:] + x[:-1]) / 2, places)]
    starts = np.searchsorted(x, np.minimum(places - half_width, nearest))
    return np.stack([starts, np.searchsorted(x, np.maximum(places + half_width, nearest), "right")], axis=1)


def _fit(
    spectra: Floats,
    grid: Grid,
    *,
    points: tuple[float, ...],
    half_width: float,
    curve: str,
    out: Floats | None = None,
) -> Fit:
    fit = Fit.blank(spectra, out)
    windows = _windows(grid.x, points, half_width)
    work = np.empty((4, len(points)))
    _anchors(frozen(grid.x), frozen(spectra), windows, curve == "spline", work, fit.baseline, fit.status)
    return fit


def _check(grid: Grid, parameters: Parameters) -> None:
    if not parameters["points"]:
        raise ValueError(f"anchors needs at least one place in points from {grid.x[0]:g} to {grid.x[-1]:g}")


@method(_fit, fewest_points=lambda parameters: 3, check=_check, takes_out=True)
def anchors(
    self: Accessor,
    points: Annotated[Any, as_places],
    *,
    half_width: Annotated[float, Number(0, includes_low=True)] = 0.0,
    curve: Literal["linear", "spline"] = "linear",
    **shared: Unpack[MethodKeywords],
) -> xr.DataArray:
    """A curve through the data at places that you choose.

    Beyond the outer anchors it runs straight on; one anchor gives a level. A spectrum that has no valid
    point at an anchor does without it, and gets the status "fallback".

    Parameters
    ----------
    points : list
        Places without bands, in coordinate units.
    half_width : float
        Each anchor is the mean of the points within this distance, in coordinate units, or seconds on an
        axis of times. With 0 it is the nearest point, noise and all.
    curve : {"linear", "spline"}
        Straight lines, or a natural cubic spline.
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
    >>> da.baseline.anchors([450, 800, 1540, 1850], half_width=10, curve="spline").shape
    (3, 4, 512)
    """
