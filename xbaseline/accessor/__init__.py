"""The public face: `da.baseline`. The signatures here are the one source of every default."""

import functools
import inspect
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import xarray as xr

from .. import mapping
from ..methods import METHODS
from ..parameters import suggestion
from ..plan import Plan
from .base import Peaks, Ranges, Spacing, documented
from .geometric import Geometric
from .outside import Outside, check_function, check_pybaselines
from .penalised import Penalised
from .polynomial import Polynomial
from .reweighted import Reweighted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MethodName = str | Callable[..., Any]


@functools.cache
def defaults(method: str) -> dict[str, Any]:
    signature = inspect.signature(getattr(BaselineAccessor, method))
    return {
        name: each.default for name, each in signature.parameters.items() if each.default is not each.empty
    }


def plan_call(da: xr.DataArray, method: MethodName, keywords: Mapping[str, Any]) -> Plan:
    """The plan for a method given by name, or as a function to `apply`."""
    if callable(method):
        method, keywords = "apply", {"function": method, **keywords}
    elif isinstance(method, str) and method.startswith("pybaselines."):
        method, keywords = "pybaselines", {"name": method.partition(".")[2], **keywords}
    if not isinstance(method, str) or method not in METHODS:
        raise ValueError(f"there is no method {method!r}. {suggestion(method, METHODS)}")
    known = defaults(method)
    others = {name: value for name, value in keywords.items() if name not in known}
    arguments = {name: keywords.get(name, default) for name, default in known.items()}
    if method in ("apply", "pybaselines"):
        function = others.pop("function" if method == "apply" else "name", None)
        (check_function if method == "apply" else check_pybaselines)(function, others)
        arguments.update(function=function, keywords=others)
    elif others:
        name = next(iter(others))
        raise TypeError(f"{method} has no keyword {name!r}. {suggestion(name, known)}")
    return Plan.make(da, method, arguments)


@xr.register_dataarray_accessor("baseline")
class BaselineAccessor(Reweighted, Penalised, Polynomial, Geometric, Outside):
    """Baseline correction, as ``da.baseline``.

    Each method, such as `arpls`, returns the baseline. `correct` subtracts it, `fit` adds diagnostics,
    and `plot` shows it.
    """

    def _plan(self, method: MethodName, keywords: Mapping[str, Any]) -> Plan:
        return plan_call(self._da, method, keywords)

    @documented
    def correct(self, method: MethodName = "auto", **keywords: Any) -> xr.DataArray:
        """The spectra minus their baseline.

        Parameters
        ----------
        method : str or callable
            The name of a method, such as "arpls" or "pybaselines.mor", or a function to `apply`.
        **keywords
            That method's keywords.

        Returns
        -------
        DataArray
            With the input's name, dimensions and coordinates; lazy if the input is.

        Examples
        --------
        {spectra}
        >>> da.baseline.correct("arpls", lam=1e5).attrs["baseline_method"]
        'arpls'
        """
        return mapping.as_array(self._plan(method, keywords), "corrected", self._da.name)

    @documented
    def fit(self, method: MethodName = "auto", **keywords: Any) -> xr.Dataset:
        """The baseline, the corrected spectra, and what happened to each.

        Parameters
        ----------
        method : str or callable
            As for `correct`.
        **keywords
            That method's keywords.

        Returns
        -------
        Dataset
            ``baseline``, ``corrected``, ``iterations`` and ``status`` (0 = converged; see its
            ``flag_meanings``). `erpls` adds ``lam``, `goldindec` ``threshold`` and `cwt_br`
            ``is_baseline``. It is lazy if the input is; compute it as a whole to fit only once.

        Examples
        --------
        {spectra}
        >>> list(da.baseline.fit("arpls", lam=1e5))
        ['baseline', 'corrected', 'iterations', 'status']
        """
        return mapping.as_dataset(self._plan(method, keywords))
