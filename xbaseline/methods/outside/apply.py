"""A user's own function of one spectrum."""

from collections.abc import Callable, Hashable
from typing import Annotated, Any

import xarray as xr

from ...engine.arrays import Fit, Grid, Parameters
from ...engine.axis import Axis
from ...engine.declaring.keywords import Peaks, Ranges, Workers
from ...engine.declaring.operation import Record
from ...engine.decorators import Accessor, method
from ...kernels import status
from ...kernels.compiler import Floats
from .calling import (
    Call,
    check_keywords,
    fit_each,
    outside_title,
    parameter_names,
    report_total_failure,
    with_own_keywords,
)


def _callable(name: str, value: Any) -> Any:
    if not callable(value):
        raise TypeError(f"apply needs a function of one spectrum, not {value!r}")
    return value


def _name(function: Callable[..., Any]) -> str:
    return getattr(function, "__name__", type(function).__name__)


def _bound(grid: Grid, function: Callable[..., Any], keywords: Parameters) -> Call:
    names = parameter_names(function)
    takes_axis_first = names[:2] == ["x", "y"] and "y" not in keywords
    axis_names = [name for name in ("x", "x_data") if name in names[1:] and name not in keywords]

    def call(y: Floats) -> tuple[Any, int, int]:
        if takes_axis_first:
            result = function(grid.x.copy(), y, **keywords)
        else:
            result = function(y, **keywords, **{name: grid.x.copy() for name in axis_names})
        return result[0] if isinstance(result, tuple) else result, 1, status.CONVERGED

    return call


def _fit(spectra: Floats, grid: Grid, *, function: Callable[..., Any], keywords: Parameters) -> Fit:
    return fit_each(spectra, grid, _bound(grid, function, keywords))


def _check(grid: Grid, parameters: Parameters) -> None:
    function = parameters["function"]
    check_keywords(_name(function), function, parameters["keywords"], strict=False)


def _describe(settings: Parameters, axis: Axis) -> Record:
    name = _name(settings["function"])
    shown, repeating = {"function": name, **with_own_keywords(settings)}, {"function": settings["function"]}
    return Record("apply", shown, outside_title(name, settings), repeating=repeating)


def _on_total_failure(failure: Exception, grid: Grid, parameters: Parameters, count: int, total: int) -> None:
    report_total_failure(
        _name(parameters["function"]), _bound(grid, **parameters), failure, grid, count, total
    )


@method(
    _fit,
    fewest_points=lambda parameters: 3,
    check=_check,
    describe=_describe,
    on_total_failure=_on_total_failure,
)
def apply(
    self: Accessor,
    function: Annotated[Callable[..., Any], _callable],
    *,
    dim: Hashable | None = None,
    where: xr.DataArray | None = None,
    exclude: Ranges = None,
    peaks: Peaks = None,
    workers: Workers = 1,
    **keywords: Any,
) -> xr.DataArray:
    """Your own function, on each spectrum.

    It gets a float64 copy in ascending order, peaks up, with straight lines across missing points.
    Constant and empty spectra never reach it. If it raises or returns NaN, that pixel is NaN with
    the status "failed"; if it does so on every spectrum, that is an error. Its warnings are
    silenced. It runs on one thread unless you set `workers` or use Dask.

    Parameters
    ----------
    function : callable
        ``function(y, **keywords)`` returns the baseline, or a tuple that starts with it. If it has a
        parameter ``x`` or ``x_data`` besides the spectrum, that gets the axis.
    **keywords
        Passed to the function.
    dim, where, exclude, peaks, workers
        The axis, the points to fit, the bands' direction and the threads: see `correct`.

    Returns
    -------
    DataArray
        The baseline; lazy if the input is.

    Examples
    --------
    >>> import xbaseline
    >>> da = xbaseline.synthetic.raman_image(3, 4, 512).intensity
    >>> from scipy.ndimage import percentile_filter
    >>> da.baseline.apply(percentile_filter, percentile=20, size=61).shape
    (3, 4, 512)
    """
