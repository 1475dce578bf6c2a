"""Baselines from functions that are not ours."""

import inspect
from collections.abc import Callable, Hashable
from typing import Any

import xarray as xr

from ..extras import require
from ..methods.outside import parameter_names
from ..parameters import suggestion
from .base import Family, Peaks, Ranges, documented

_NEEDS_WHOLE_SET = {"collab_pls"}


def check_keywords(label: str, function: Callable[..., Any], keywords: dict[str, Any], strict: bool) -> None:
    """With `strict`, a function's ``**kwargs`` does not excuse an unknown keyword."""
    if not parameter_names(function):
        return
    accepted = inspect.signature(function).parameters.values()
    if not strict and any(each.kind == each.VAR_KEYWORD for each in accepted):
        return
    known = [each.name for each in accepted if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)]
    for name in keywords:
        if name not in known:
            offered = [each for each in known if each not in ("self", "data")]
            raise TypeError(f"{label} has no keyword {name!r}. {suggestion(name, offered)}")


def check_function(function: Any, keywords: dict[str, Any]) -> None:
    if not callable(function):
        raise TypeError(f"apply needs a function of one spectrum, not {function!r}")
    check_keywords(getattr(function, "__name__", "the function"), function, keywords, strict=False)


def check_pybaselines(name: Any, keywords: dict[str, Any]) -> None:
    fitter = require("pybaselines", "pybaselines", "Running pybaselines' methods").Baseline
    known = [each for each, _ in inspect.getmembers(fitter, inspect.isfunction) if not each.startswith("_")]
    if name in _NEEDS_WHOLE_SET:
        raise ValueError(
            f"pybaselines' {name} fits a whole set at once, and only one-spectrum methods can be mapped"
        )
    if name not in known:
        offered = [each for each in known if each not in _NEEDS_WHOLE_SET]
        raise ValueError(f"pybaselines has no method {name!r}. {suggestion(name, offered)}")
    check_keywords(f"pybaselines.{name}", getattr(fitter, name), keywords, strict=True)


class Outside(Family):
    @documented
    def apply(
        self,
        function: Callable[..., Any],
        *,
        dim: Hashable | None = None,
        where: xr.DataArray | None = None,
        exclude: Ranges | None = None,
        peaks: Peaks | None = None,
        workers: int | None = 1,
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
        {common}

        Examples
        --------
        {spectra}
        >>> from scipy.ndimage import percentile_filter
        >>> da.baseline.apply(percentile_filter, percentile=20, size=61).shape
        (3, 4, 512)
        """
        return self._baseline("apply", locals())

    @documented
    def pybaselines(
        self,
        name: str,
        *,
        dim: Hashable | None = None,
        where: xr.DataArray | None = None,
        exclude: Ranges | None = None,
        peaks: Peaks | None = None,
        workers: int | None = 1,
        **keywords: Any,
    ) -> xr.DataArray:
        """Any one-spectrum method of pybaselines, at pybaselines' speed.

        Spectra are prepared, and failures handled, as in `apply`. Needs the extra ``pybaselines``.

        Parameters
        ----------
        name : str
            A method of ``pybaselines.Baseline``.
        **keywords
            Passed to that method. Arrays such as ``weights`` follow the ascending axis.
        {common}

        References
        ----------
        Erb, pybaselines: a Python library of algorithms for the baseline correction of experimental data.

        Examples
        --------
        {spectra}
        >>> da.baseline.pybaselines("mor", half_window=20).shape
        (3, 4, 512)
        """
        return self._baseline("pybaselines", locals())
