"""What the families of methods share: types, docstring text, and the way into `mapping`."""

import textwrap
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, TypeAlias, TypeVar

import xarray as xr

from .. import mapping
from ..plan import Plan

PerPixel: TypeAlias = float | xr.DataArray
Lam: TypeAlias = float | xr.DataArray | Literal["auto"]
Ranges: TypeAlias = Sequence[tuple[Any, Any]] | tuple[Any, Any]
Peaks: TypeAlias = Literal["up", "down"]
Spacing: TypeAlias = Literal["index", "coordinate"]
Function = TypeVar("Function", bound=Callable[..., Any])

_SHARED_TEXT = {
    "{lam}": """\
lam : float, DataArray or "auto"
    Smoothness: larger is stiffer. Try powers of ten. A DataArray gives a value for each pixel, or adds
    a dimension for a sweep. "auto" picks one value for the whole array, as `select_lam` does.""",
    "{iteration}": """\
diff_order : int
    Order of the differences that are penalised, at most 3.
max_iter : int
    Most refits after the first solve.
tol : float
    Stop when the relative change falls below this.""",
    "{poly_order}": """\
poly_order : int
    Degree of the polynomial in the coordinate.""",
    "{spacing}": """\
spacing : {"index", "coordinate"}, optional
    "index" treats points as evenly spaced, as the papers do; "coordinate" allows for gaps and uneven
    steps. If it is left unset, it is "index" and a gap in the axis gives a warning.""",
    "{common}": """\
dim : str, optional
    The spectral dimension. By default it is found from names and units.
where : DataArray of bool, optional
    True at the points to fit. NaN and infinite points are always left out.
exclude : list of (low, high), optional
    Ranges to leave out of the fit, in coordinate units.
peaks : {"up", "down"}, optional
    "down" for transmittance and reflectance. If it is left unset and the array's name or units say
    either, `auto` takes "down"; other methods take "up", and warn.
workers : int, optional
    Threads for an array in memory; by default one for each core. Dask arrays use Dask's threads.

Returns
-------
DataArray
    The baseline, with the input's dimensions and coordinates; lazy if the input is.""",
    "{spectra}": """\
>>> import xbaseline.synthetic
>>> da = xbaseline.synthetic.raman_image(3, 4, 512).intensity""",
}


def documented(function: Function) -> Function:
    """Fill in the parts of a docstring that methods share."""
    if function.__doc__:
        # Python 3.13 strips the indent from docstrings, and earlier versions keep it.
        indent = " " * 8 if "\n        Parameters" in function.__doc__ else ""
        for mark, text in _SHARED_TEXT.items():
            function.__doc__ = function.__doc__.replace(indent + mark, textwrap.indent(text, indent))
    return function


class Family(ABC):
    def __init__(self, da: xr.DataArray) -> None:
        self._da = da

    @abstractmethod
    def _plan(self, method: Any, keywords: Mapping[str, Any]) -> Plan: ...

    def _baseline(self, method: str, arguments: dict[str, Any]) -> xr.DataArray:
        """`arguments` are the `locals()` of the calling method."""
        named = {name: value for name, value in arguments.items() if name not in ("self", "keywords")}
        plan = self._plan(method, {**named, **arguments.get("keywords", {})})
        return mapping.as_array(plan, "baseline", "baseline")
