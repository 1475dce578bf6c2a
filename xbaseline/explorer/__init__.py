"""A page on which to judge and tune a baseline by eye. Only `app` and what it imports need Panel."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import xarray as xr

from ..engine.declaring.operation import Method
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
) -> "Explorer":
    """Checks the call. Nothing is read until a page is shown."""
    require("panel", "explore", "The explorer")
    from .app import Explorer

    fitter = Fitter(da, methods, choices)
    ends = None if band is None else fitter.axis.ranges("band", [band])[0]
    return Explorer(fitter, choices, ends, origin or Origin(), writing)
