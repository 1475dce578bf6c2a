"""Any one-spectrum method of pybaselines."""

import inspect
import traceback
from collections.abc import Hashable
from typing import Annotated, Any

import xarray as xr

from ...engine.arrays import Fit, Grid, Parameters
from ...engine.axis import Axis
from ...engine.declaring.keywords import Peaks, Ranges, Workers
from ...engine.declaring.operation import Record
from ...engine.declaring.rules import suggestion
from ...engine.decorators import Accessor, method
from ...extras import require
from ...kernels.compiler import Floats
from .calling import (
    Call,
    check_keywords,
    fit_each,
    outside_title,
    report_total_failure,
    trial_failure,
    with_own_keywords,
)
from .convergence import ending_of

PREFIX = "pybaselines."
_NEEDS_WHOLE_SET = {"collab_pls"}


def _fitter() -> Any:
    return require("pybaselines", "pybaselines", "Running pybaselines' methods").Baseline


def _known(keyword: str, name: Any) -> str:
    known = [
        each for each, _ in inspect.getmembers(_fitter(), inspect.isfunction) if not each.startswith("_")
    ]
    if name not in known:
        offered = [each for each in known if each not in _NEEDS_WHOLE_SET]
        raise ValueError(f"pybaselines has no method {name!r}. {suggestion(name, offered)}")
    if name in _NEEDS_WHOLE_SET:
        raise ValueError(
            f"pybaselines' {name} fits a whole set at once, and only one-spectrum methods can be mapped"
        )
    return name


def _bound(grid: Grid, name: str, keywords: Parameters) -> Call:
    fitter = _fitter()(grid.x)
    ending = ending_of(type(fitter), name, keywords)

    def call(y: Floats) -> tuple[Any, int, int]:
        baseline, details = getattr(fitter, name)(y, **keywords)
        return baseline, *ending(details)

    return call


def _fit(spectra: Floats, grid: Grid, *, name: str, keywords: Parameters) -> Fit:
    return fit_each(spectra, grid, _bound(grid, name, keywords))


def _check(grid: Grid, parameters: Parameters) -> None:
    """Let pybaselines check its own keywords now, rather than at compute time."""
    name = parameters["name"]
    check_keywords(PREFIX + name, getattr(_fitter(), name), parameters["keywords"], strict=True)
    failure = trial_failure(grid, _bound(grid, **parameters))
    if isinstance(failure, TypeError | ValueError):
        *_, (frame, _) = traceback.walk_tb(failure.__traceback__)
        # An error from deeper down says something about the made-up spectrum, not the keywords.
        if frame.f_globals["__name__"].startswith("pybaselines"):
            raise type(failure)(f"{PREFIX}{name}: {failure}") from failure


def _describe(settings: Parameters, axis: Axis) -> Record:
    name = PREFIX + settings["name"]
    return Record(name, with_own_keywords(settings), outside_title(name, settings))


def _on_total_failure(failure: Exception, grid: Grid, parameters: Parameters, count: int, total: int) -> None:
    report_total_failure(PREFIX + parameters["name"], _bound(grid, **parameters), failure, grid, count, total)


@method(
    _fit,
    fewest_points=lambda parameters: 3,
    check=_check,
    describe=_describe,
    on_total_failure=_on_total_failure,
)
def pybaselines(
    self: Accessor,
    name: Annotated[str, _known],
    *,
    dim: Hashable | None = None,
    where: xr.DataArray | None = None,
    exclude: Ranges = None,
    peaks: Peaks = None,
    workers: Workers = 1,
    **keywords: Any,
) -> xr.DataArray:
    """Any one-spectrum method of pybaselines, at pybaselines' speed.

    Spectra are prepared, and failures handled, as in `apply`. `fit` gives the rounds and the status that
    the method's ``tol_history`` shows, if it keeps one. Needs the extra ``pybaselines``.

    Parameters
    ----------
    name : str
        A method of ``pybaselines.Baseline``.
    **keywords
        Passed to that method. Arrays such as ``weights`` follow the ascending axis.
    dim, where, exclude, peaks, workers
        The axis, the points to fit, the bands' direction and the threads: see `correct`.

    Returns
    -------
    DataArray
        The baseline; lazy if the input is.

    References
    ----------
    Erb, pybaselines: a Python library of algorithms for the baseline correction of experimental data.

    Examples
    --------
    >>> import xbaseline
    >>> da = xbaseline.synthetic.raman_image(3, 4, 512).intensity
    >>> da.baseline.pybaselines("mor", half_window=20).shape
    (3, 4, 512)
    """
