"""Labels. Users' text is drawn as it is, never as mathematics."""

from collections.abc import Hashable
from types import ModuleType
from typing import Any

import numpy as np
import xarray as xr

from ..engine import doubt
from ..extras import require
from ..kernels import status

LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}


def pyplot() -> ModuleType:
    return require("matplotlib.pyplot", "plot", "Plotting")


def with_units(text: object, attrs: dict[Any, Any]) -> str:
    units = str(attrs.get("units") or "").replace("cm-1", "cm⁻¹")
    return f"{text} ({units})" if units else str(text)


def quantity(da: xr.DataArray) -> str:
    return with_units(da.attrs.get("long_name") or da.name or "signal", da.attrs)


def coordinate(da: xr.DataArray, name: Hashable) -> str:
    if name not in da.coords:
        return f"{name} (index)"
    return f"{name} (s)" if da[name].dtype.kind == "m" else quantity(da[name])


def short(value: Any) -> str:
    value = np.asarray(value)
    if value.dtype.kind == "M":
        return str(np.datetime_as_string(value, "s"))
    if value.dtype.kind == "m":
        return f"{value / np.timedelta64(1, 's'):g} s"
    return f"{value:.5g}" if value.dtype.kind == "f" else str(value.item())


def status_text(code: int) -> str:
    """Nothing for a fit that converged."""
    return status.MEANINGS[code].replace("_", " ") if code else ""


def doubt_text(bits: int) -> str:
    return ", ".join(name.replace("_", " ") for bit, name in doubt.MEANINGS.items() if bits & bit)
