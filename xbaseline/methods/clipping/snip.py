"""SNIP (Ryan 1988): clip each point to the mean of two neighbours, ever further apart."""

from typing import Annotated, Unpack

import numpy as np
import xarray as xr

from ...engine.arrays import Fit, Grid, Parameters
from ...engine.declaring.keywords import MethodKeywords
from ...engine.declaring.limits import SingleLimits
from ...engine.declaring.rules import OneOf, Whole
from ...engine.decorators import Accessor, method
from ...kernels.compiler import Floats, frozen, helper, jit, subroutine
from ...kernels.interrupts import Meter, make_meter, spend
from ...kernels.morphology import half_windows
from ...kernels.windows import bridged, extend_line
from ..keywords import HalfWindow

# Row r predicts a point from r + 1 pairs of neighbours, outermost first: the filter of order 2r + 2.
_SNIP_FILTERS = np.array([[1, 0, 0, 0], [-1, 4, 0, 0], [1, -6, 15, 0], [-1, 8, -28, 56]])
_SNIP_FILTERS = _SNIP_FILTERS / (2 * _SNIP_FILTERS.sum(axis=1, keepdims=True))


@helper
def _add_pair(left: Floats, right: Floats, weight: float, keep: bool, total: Floats) -> None:
    share = total.dtype.type(weight)
    zero = total.dtype.type(0)
    for i in range(len(total)):
        total[i] = (total[i] if keep else zero) + share * (left[i] + right[i])


@helper
def _mirrored(values: Floats, i: int) -> float:
    while not 0 <= i < len(values):
        i = -1 - i if i < 0 else 2 * len(values) - 1 - i
    return values[i]


@helper
def _running_mean(values: Floats, first: int, half_window: int, out: Floats) -> None:
    """From values[first] on, with the ends mirrored."""
    total = 0.0
    share = 1 / (2 * half_window + 1)
    for i in range(first - half_window - 1, first + half_window):
        total += _mirrored(values, i)
    for i in range(first, first + len(out)):
        total += _mirrored(values, i + half_window) - _mirrored(values, i - half_window - 1)
        out[i - first] = total * share


@subroutine
def _clip(
    values: Floats, half_width: int, filters: int, smoothing: int, ceiling: Floats, other: Floats
) -> None:
    inner = values[half_width : len(values) - half_width]
    ceiling = ceiling[: len(inner)]
    other = other[: len(inner)]
    for row in range(filters):
        for pair in range(row + 1):
            distance = (row + 1 - pair) * half_width // (row + 1)
            left, right = values[half_width - distance :], values[half_width + distance :]
            _add_pair(left, right, _SNIP_FILTERS[row, pair], pair > 0, other if row else ceiling)
        for i in range(len(inner) if row else 0):
            ceiling[i] = max(ceiling[i], other[i])
    if smoothing:
        _running_mean(values, half_width, smoothing, other)
        for i in range(len(inner)):
            inner[i] = ceiling[i] if inner[i] > ceiling[i] else other[i]
    else:
        for i in range(len(inner)):
            inner[i] = ceiling[i] if inner[i] > ceiling[i] else inner[i]


@jit
def _snip(
    spectra: Floats,
    values: Floats,
    windows: np.ndarray,
    decreasing: bool,
    filters: int,
    smoothing: int,
    scratch: Floats,
    meter: Meter,
) -> None:
    for index in range(len(spectra)):
        # Missing ends are cut off rather than clipped against, and take the nearest baseline value.
        first = 0
        stop = spectra.shape[1]
        while np.isnan(spectra[index, first]):
            first += 1
        while np.isnan(spectra[index, stop - 1]):
            stop -= 1
        y = values[index, first:stop]
        half_width = windows[index] = min(windows[index], (len(y) - 1) // 2)
        size = len(y) + 2 * half_width
        padded = scratch[0, :size]
        extend_line(y[:half_width][::-1], padded[:half_width][::-1])
        extend_line(y[len(y) - half_width :], padded[size - half_width :])
        for i in range(len(y)):
            padded[half_width + i] = y[i]
        for step in range(half_width):
            spend(meter, size + smoothing)
            _clip(
                padded,
                half_width - step if decreasing else step + 1,
                filters,
                smoothing,
                scratch[1],
                scratch[2],
            )
        for i in range(spectra.shape[1]):
            values[index, i] = padded[half_width + min(max(i - first, 0), len(y) - 1)]


def _fit(
    spectra: Floats,
    grid: Grid,
    *,
    max_half_window: int | None,
    lls: bool,
    decreasing: bool,
    smooth_half_window: int | None,
    filter_order: int,
) -> Fit:
    fit = Fit.blank(spectra)
    values = bridged(spectra)
    fit.iterations = half_windows(spectra, max_half_window)
    if lls:
        floor = np.minimum(values.min(axis=1, keepdims=True), 0.0)
        values = np.log(np.log(np.sqrt(values - floor + 1) + 1) + 1)
    smoothing = min(smooth_half_window or 0, len(grid.x))
    scratch = np.empty((3, 2 * len(grid.x)), spectra.dtype)
    _snip(
        frozen(spectra, spectra.dtype),
        values,
        fit.iterations,
        decreasing,
        filter_order // 2,
        smoothing,
        scratch,
        make_meter(),
    )
    fit.baseline = (np.exp(np.exp(values) - 1) - 1) ** 2 - 1 + floor if lls else values
    return fit


def _is_plain(grid: Grid, parameters: Parameters) -> bool:
    """The options magnify rounding, or let it tip a comparison that matters."""
    return not (parameters["lls"] or parameters["smooth_half_window"]) and parameters["filter_order"] == 2


@method(_fit, fewest_points=lambda parameters: 3, single=SingleLimits(_is_plain))
def snip(
    self: Accessor,
    max_half_window: HalfWindow = None,
    *,
    lls: bool = False,
    decreasing: bool = False,
    smooth_half_window: Annotated[int | None, Whole(0)] = None,
    filter_order: Annotated[int, OneOf((2, 4, 6, 8))] = 2,
    **shared: Unpack[MethodKeywords],
) -> xr.DataArray:
    """Statistics-sensitive non-linear iterative peak clipping (SNIP).

    Each point is clipped to the mean of two neighbours, ever further apart. It suits X-ray, gamma-ray
    and mass spectra, and uneven backgrounds. It sits low in noise unless `smooth_half_window` is set.

    Parameters
    ----------
    max_half_window : int, optional
        In points; half the base of the widest peak. By default it is found for each spectrum as in
        `mpls`, which is much slower.
    lls : bool
        Clip log(log(sqrt(y + 1) + 1) + 1), for counts over many decades. This depends on the units of y.
        A spectrum with negative values is first lifted to zero.
    decreasing : bool
        Go from the widest window to the narrowest, which gives a smoother baseline.
    smooth_half_window : int, optional
        Replace points that are not clipped by a running mean.
    filter_order : {2, 4, 6, 8}
        Higher orders follow humps and edges more closely.
    dim, where, exclude, breaks, peaks, precision, workers
        The axis, the points to fit, the bands' direction, the arithmetic and the threads: see `correct`.

    Returns
    -------
    DataArray
        The baseline; lazy if the input is.

    References
    ----------
    Ryan et al. (1988), Nuclear Instruments and Methods in Physics Research B 34, 396.

    Examples
    --------
    >>> import xbaseline
    >>> da = xbaseline.synthetic.raman_image(3, 4, 512).intensity
    >>> da.baseline.snip(20, decreasing=True, smooth_half_window=2).shape
    (3, 4, 512)
    """
