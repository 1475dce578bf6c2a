"""Labels. Users' text is drawn as it is, never as mathematics."""

from collections.abc import Hashable
from datetime import datetime
from types import ModuleType
from typing import Any

import numpy as np
import xarray as xr

from ..engine import doubt, history
from ..engine.running.plan import Plan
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
    if zone := getattr(da[name].dtype, "tz", None):
        return f"{name} ({zone})"
    return f"{name} (s)" if da[name].dtype.kind == "m" else quantity(da[name])


def places(labels: xr.DataArray) -> np.ndarray:
    """Along an axis of a plot. Times are those of their own zone."""
    if hasattr(labels.dtype, "tz"):
        return labels.to_index().tz_localize(None).values
    if labels.dtype.kind == "m":
        return labels.values / np.timedelta64(1, "s")
    return labels.values if labels.dtype.kind in "iufM" else np.arange(labels.size)


def short(value: Any) -> str:
    if isinstance(value, datetime):
        return value.isoformat(timespec="seconds")
    value = np.asarray(value)
    if value.dtype.kind == "M":
        return str(np.datetime_as_string(value, "s"))
    if value.dtype.kind == "m":
        return f"{value / np.timedelta64(1, 's'):g} s"
    return f"{value:.5g}" if value.dtype.kind == "f" else str(value.item())


def title_of(plan: Plan) -> str:
    """Of the method; or, for spectra that are drawn as they are, the steps that made them."""
    if plan.record.title:
        return plan.record.title
    steps = ", ".join(str(each["step"]) for each in history.steps_of(plan.da))
    return steps or str(plan.da.attrs.get("baseline_method", ""))


def status_text(code: int) -> str:
    """Nothing for a fit that converged."""
    return status.MEANINGS[code].replace("_", " ") if code else ""


def doubt_text(bits: int) -> str:
    return ", ".join(name.replace("_", " ") for bit, name in doubt.MEANINGS.items() if bits & bit)
