"""No baseline at all, for measuring and drawing spectra as they are. The accessor does not list it."""

import json
from collections.abc import Mapping
from contextlib import suppress
from typing import Annotated, Any, Literal, Unpack

import numpy as np
import xarray as xr

from ..engine.arrays import Fit, Grid, Parameters
from ..engine.axis import Axis
from ..engine.declaring.keywords import PerPixel, StepKeywords
from ..engine.declaring.operation import OPERATIONS, Operation, Record
from ..engine.declaring.rules import Number
from ..engine.decorators import Accessor, method
from ..engine.running.plan import Plan
from ..kernels.compiler import Floats

LINE = "line"  # in place of a method, where bands are measured
Flags = Annotated[PerPixel, Number(0, 128, includes_low=True)]


def _fit(spectra: Floats, grid: Grid, *, stored_status: Floats, stored_doubt: Floats) -> Fit:
    fit = Fit.blank(spectra, np.zeros_like(spectra))
    fit.status, fit.doubt = stored_status.astype(np.int8), stored_doubt.astype(np.int8)
    return fit


def _direction_of_fit(parameters: Parameters, da: xr.DataArray, axis: Axis) -> Parameters:
    with suppress(KeyError, TypeError, ValueError):
        if not parameters["peaks"] and (peaks := json.loads(da.attrs["baseline_parameters"])["peaks"]):
            return {"peaks": peaks if peaks in ("down", "both") else "up"}
    return {}


def _describe(settings: Parameters, axis: Axis) -> Record:
    return Record("no baseline", {}, "")


@method(_fit, is_recorded=False, follows_labels=True, settle=_direction_of_fit, describe=_describe)
def no_baseline(
    self: Accessor,
    *,
    stored_status: Flags = 0.0,
    stored_doubt: Flags = 0.0,
    peaks: Literal["up", "down", "both"] | None = None,
    **shared: Unpack[StepKeywords],
) -> xr.DataArray:
    """A baseline of zero, with the status and the doubts of an earlier fit."""


def without_baseline(keywords: Mapping[str, Any]) -> Operation:
    operation = OPERATIONS[no_baseline.__name__]
    if others := [name for name in keywords if name not in operation.keywords]:
        raise TypeError(
            f"no baseline is fitted here, so {others[0]}= has no use: name a method that takes it"
        )
    return operation


def plan_as_they_are(da: xr.DataArray, keywords: Mapping[str, Any]) -> Plan:
    return Plan.make(da, without_baseline(keywords), keywords)
