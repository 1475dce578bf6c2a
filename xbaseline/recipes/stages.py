"""From the steps of a record back to calls: their settings, with arrays put on the axis at hand."""

import base64
import functools
from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..engine.axis import Axis
from ..engine.axis.known import known_spectra
from ..engine.axis.landmarks import MOST_STEPS, SAME_PLACE, OtherAxisError, recalibration
from ..engine.checks import warn
from ..engine.declaring.operation import OPERATIONS, Method, Operation, Step
from ..engine.history import KIND, steps_of
from ..methods.catalogue import named_method

_MOST_RESPACING = 1.1  # of a step, or the reverse


class Stage(NamedTuple):
    """One call in a series."""

    operation: Operation
    keywords: Callable[[xr.DataArray], Mapping[str, Any]]  # for the spectra as they reach it
    gives: str  # the output that is passed on
    is_recalibrated: bool = False  # whether the axis is known to have moved since the call was recorded


def operation_of(name: str) -> tuple[Operation, dict[str, Any]]:
    """And the keywords that its name implies."""
    step = OPERATIONS.get(name)
    return (step, {}) if isinstance(step, Step) else named_method(name, {})


def decoded(value: Any) -> Any:
    if isinstance(value, list):
        return [decoded(each) for each in value]
    if not isinstance(value, dict):
        return value
    if KIND not in value:
        return {key: decoded(each) for key, each in value.items()}
    if value[KIND] in ("number", "time"):
        return float(value["value"]) if value[KIND] == "number" else np.datetime64(value["value"])
    values = np.frombuffer(base64.b64decode(value["values"]), "<f8").reshape(value["shape"])
    return values.astype({"bool": bool, "int": int, "float": float}[value["type"]])


def _on_axis(name: str, recorded: dict[str, Any], axis: Axis) -> xr.DataArray:
    """In the order of the spectra's own points."""
    values = decoded(recorded)
    rows = np.atleast_2d(values)
    try:
        move = recalibration(tuple(recorded["landmarks"]), rows.shape[1], axis, f"the recipe's {name} has")
    except OtherAxisError as other:
        raise ValueError(f"{other}: crop or resample the spectra to its axis") from None
    if move is not None:
        # A spline could take a sigma below zero.
        rows = move.nearest(rows) if name in ("where", "sigma") else move.by_coordinate(rows)
    return xr.DataArray(
        rows[:, axis.own_order].reshape(*values.shape[:-1], -1), dims=["known", axis.dim][-values.ndim :]
    )


def _mean_step(recorded: Mapping[str, Any]) -> float:
    return (recorded["last"] - recorded["first"]) / max(recorded["size"] - 1, 1)


def _check_alike(step: Mapping[str, Any], axis: Axis, counts_points: bool) -> None:
    then = step["axis"]
    if axis.has_other_units(then["units"]):
        raise ValueError(
            f"the recipe is for an axis in {then['units']}, and {axis.name!r} is in {axis.units}"
        )
    if axis.is_counted and not (then["first"] in (0, 1) and then["last"] - then["first"] == then["size"] - 1):
        raise ValueError(
            f"the recipe is for an axis from {then['first']:g} to {then['last']:g}, but {axis.name!r} only "
            "numbers its points: give it a coordinate"
        )
    old = _mean_step(then)
    new = np.ptp(axis.x) / max(len(axis.x) - 1, 1)
    needed = step.get("new_axis", {}) if step["step"] == "crop" and axis.origin is None else {}
    if needed and max(axis.x[0] - needed["first"], needed["last"] - axis.x[-1]) > (MOST_STEPS + 1) * old:
        warn(
            f"the recipe keeps the range from {needed['first']:g} to {needed['last']:g}, but the axis "
            f"{axis.name!r} only runs from {axis.x[0]:g} to {axis.x[-1]:g}"
        )
    if counts_points and max(old, new) > _MOST_RESPACING * min(old, new):
        warn(
            f"the settings of {step['step']} count in points, which were {old:.3g} apart and are now "
            f"{new:.3g}: resample the spectra to treat them alike"
        )


def _keywords(
    step: Mapping[str, Any], dim: Hashable, workers: int | None, is_recalibrated: bool, da: xr.DataArray
) -> dict[str, Any]:
    operation, keywords = operation_of(step["step"])
    axis = Axis.of(da, dim, uses_coordinate=False).with_coordinate(da)
    axis = replace(axis, is_recalibrated=is_recalibrated)
    settings = step["settings"]
    counts_points = (isinstance(operation, Method) and not settings.get("model")) or "window" in settings
    _check_alike(step, axis, counts_points)
    for name, value in settings.items():
        if isinstance(value, dict) and "landmarks" in value:
            array = _on_axis(name, value, axis)
            keywords[name] = [array] if operation.keywords[name].rule is known_spectra else array
        elif name in ("where", "sigma") and name in operation.keywords:
            keywords[name] = xr.DataArray(value)
        else:
            keywords[name] = decoded(value)
    return keywords | {"dim": axis.name} | ({"workers": workers} if workers else {})


def _has_moved(then: Mapping[str, Any], axis: Axis) -> bool:
    step = _mean_step(then)
    shift = np.abs(axis.x[[0, -1]] - [then["first"], then["last"]]).max() if len(axis.x) else 0
    return len(axis.x) == then["size"] and SAME_PLACE * step < shift <= (MOST_STEPS + 1) * step


def _warn_if_done(steps: list[dict[str, Any]], da: xr.DataArray) -> None:
    for ours, theirs in zip(steps, steps_of(da), strict=False):
        if ours["step"] != theirs["step"]:
            return
        if ours["gives"] != "spectra":
            warn(
                f"the spectra have been through {ours['step']} already, and the recipe runs it "
                "again: give it raw ones"
            )
            return


def stages_of(
    steps: list[dict[str, Any]], da: xr.DataArray, dim: Hashable | None, workers: int | None
) -> list[Stage]:
    """For those spectra, in which a file of another format may name the same axis otherwise."""
    _warn_if_done(steps, da)
    names = [each["axis"]["coordinate"] for each in steps]
    is_there = names[0] in (*da.dims, *da.coords) or len(set(names)) > 1
    if dim is None and is_there:
        dim = names[0]
    axis = Axis.of(da, dim, uses_coordinate=False).with_coordinate(da)
    stages, has_moved = [], _has_moved(steps[0]["axis"], axis)
    for step, name in zip(steps, names, strict=True):
        is_first_axis = name == names[0]
        follows_axis = has_moved and is_first_axis
        keywords = functools.partial(
            _keywords, step, axis.name if is_first_axis else name, workers, follows_axis
        )
        stages.append(Stage(operation_of(step["step"])[0], keywords, step["gives"], follows_axis))
        has_moved &= step["step"] != "resample"
    return stages
