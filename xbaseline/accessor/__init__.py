"""The public face: `da.baseline`. The signatures here are the one source of every default."""

import functools
import inspect
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import xarray as xr

from .. import mapping, plotting
from ..methods import METHODS
from ..parameters import suggestion
from ..plan import Plan
from .automatic import Automatic
from .base import documented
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
class BaselineAccessor(Automatic, Reweighted, Penalised, Polynomial, Geometric, Outside):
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
            ``baseline``, ``corrected``, ``iterations``, ``status`` (0 = converged) and ``doubt`` (0 = none;
            a bit for each reason). The last two have ``flag_meanings``. `erpls` adds ``lam``, `goldindec`
            ``threshold`` and `cwt_br` ``is_baseline``. It is lazy if the input is; compute it as a whole to
            fit only once.

        Examples
        --------
        {spectra}
        >>> list(da.baseline.fit("arpls", lam=1e5))
        ['baseline', 'corrected', 'iterations', 'status', 'doubt']
        """
        return mapping.as_dataset(self._plan(method, keywords))

    @documented
    def plot(
        self,
        method: MethodName | Sequence[MethodName] = "auto",
        *,
        pixels: int | Literal["doubtful"] | Mapping[Hashable, Any] | Sequence[Mapping[Hashable, Any]] = 3,
        **keywords: Any,
    ) -> "Figure":
        """Draw a few spectra with their baselines, and corrected. Only those are computed.

        Needs the extra ``plot``. Excluded ranges and recognised artefacts are shaded, and doubts are noted.

        Parameters
        ----------
        method : str, callable, or list of them
            A list is compared side by side; each method gets those keywords that it takes.
        pixels : int, "doubtful", dict, or list of dict
            How many usable spectra to pick from across the array; or coordinates, such as
            ``[{"x": 2.5, "y": 4}]``, of which the nearest are taken. "doubtful" fits the array, thinned to
            at most 67 million values, and draws a few spectra that have a ``doubt``.
        **keywords
            The method's keywords. A list for `lam` is compared side by side.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        {spectra}
        >>> figure = da.baseline.plot("arpls", lam=[1e3, 1e5, 1e7], pixels=2)
        """
        return plotting.spectra_figure(self._plans_to_compare(method, keywords), pixels)

    @documented
    def plot_band(self, band: tuple[Any, Any], method: MethodName = "auto", **keywords: Any) -> "Figure":
        """Draw the image of a band before and after correction, with maps of ``status`` and ``doubt``.

        Needs the extra ``plot``. A large image is thinned to at most 400 pixels a side, and only those
        are computed. Scattered points and series are drawn as such.

        Parameters
        ----------
        band : (low, high)
            The range to average, in coordinate units.
        method : str or callable
            As for `correct`.
        **keywords
            That method's keywords.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        {spectra}
        >>> figure = da.baseline.plot_band((1430, 1470), "arpls", lam=1e5)
        """
        return plotting.band_figure(self._plan(method, keywords), band)

    def _plans_to_compare(
        self, method: MethodName | Sequence[MethodName], keywords: dict[str, Any]
    ) -> list[Plan]:
        methods = [method] if isinstance(method, str) or callable(method) else list(method)
        if not methods:
            raise ValueError("method must name at least one method")
        takes = [defaults(each) if each in METHODS else keywords for each in methods]
        plans = []
        for each, own in zip(methods, takes, strict=True):
            # A keyword that no method takes is passed on, to get its error.
            given = {
                name: value
                for name, value in keywords.items()
                if name in own or not any(name in t for t in takes)
            }
            lams = given.get("lam")
            if isinstance(lams, list | tuple | np.ndarray) and np.ndim(lams) == 1 and len(lams):
                plans += [self._plan(each, {**given, "lam": lam}) for lam in lams]
            else:
                plans.append(self._plan(each, given))
        return plans
