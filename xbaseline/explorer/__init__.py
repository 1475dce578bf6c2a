"""A page on which to judge and tune a baseline by eye. Only `app` and what it imports need Panel."""

import os
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import xarray as xr

from ..engine.declaring.operation import Method
from ..engine.history import file_name
from ..extras import require
from .code import Origin
from .fitting import Choices, Fitter

if TYPE_CHECKING:
    from .app import Explorer
    from .writing import Writing

__all__ = ["Choices", "Origin", "open_explorer"]


def open_explorer(
    da: xr.DataArray,
    methods: Mapping[str, Method],
    choices: Choices,
    band: Any = None,
    origin: Origin | None = None,
    writing: "Writing | None" = None,
    reopen: Callable[[], tuple[xr.DataArray, Choices]] | None = None,
) -> "Explorer":
    """Checks the call. No spectra are read until a page is shown. `reopen` reads files that have changed."""
    require("panel", "explore", "The explorer")
    from .app import Explorer

    fitter = Fitter(da, methods, choices)
    ends = None if band is None else fitter.axis.ranges("band", [band])[0]
    source = str(da.encoding.get("source") or "")
    origin = origin or Origin(name=file_name(source), files=[source] * os.path.exists(source))
    return Explorer(fitter, choices, ends, origin, writing, reopen)
