"""What a call of `auto` asks for, once a model that it names has had its say."""

import numpy as np
import xarray as xr

from ...engine.arrays import Parameters
from ...engine.axis import Axis, known
from ...engine.axis.breaks import first_points
from ...engine.axis.landmarks import MOST_STEPS, OtherAxisError, recalibration
from ...engine.checks import warn
from ..refined.known import standardised
from .moving import moved
from .opening import AnyModel, as_model


def _usable_model(parameters: Parameters, axis: Axis) -> AnyModel | None:
    """A `lam` beside a model is what to use where the model cannot be: that is how results record both."""
    if parameters["model"] is None:
        return None
    model = as_model(parameters["model"])
    lam = parameters["lam"]
    has_lam = not isinstance(lam, str)
    is_unchanged = parameters["diff_order"] in (None, model.diff_order) and (
        not has_lam or (isinstance(lam, float) and lam == model.lam)
    )
    if has_lam and not is_unchanged:
        warn("lam or diff_order is not what was recorded with the model, so the model is not used")
        return None
    try:
        move = recalibration(model.landmarks, len(model.marks), axis, "the model was learned on")
    except OtherAxisError as other:
        if not has_lam:
            raise ValueError(f"{other}: crop or resample the spectra to its axis, or learn again") from None
        warn(f"{other}, so the fit falls back on lam={lam:g}")
        return None
    return model if move is None else moved(model, move, axis)


def _has_breaks(model: AnyModel, firsts: tuple[int, ...]) -> bool:
    """On a recalibrated axis, the same place falls between other pixels."""
    leeway = (MOST_STEPS + 1) * bool(model.original)
    nearby = (range(first - leeway, first + leeway + 1) for first in firsts)
    return all(any(model.has_breaks((each,)) for each in near) for near in nearby)


def _check_agrees(model: AnyModel, parameters: Parameters, da: xr.DataArray, axis: Axis) -> None:
    for name in ("diff_order", "peaks", "spacing"):
        if parameters[name] not in (None, getattr(model, name)):
            raise ValueError(
                f"the model was learned with {name}={getattr(model, name)!r}, not {parameters[name]!r}"
            )
    breaks, background = parameters["breaks"], parameters["background"]
    if breaks is not None and not _has_breaks(model, first_points(axis, breaks)):
        raise ValueError(f"the model was learned without breaks={breaks}: pass them to learn")
    if background is not None and not known.is_recorded(background):
        rows = standardised(known.on_axis("background", background, da, axis))
        if not (rows.shape == model.known.shape if model.original else np.array_equal(rows, model.known)):
            raise ValueError("the model was learned without this background: pass it to learn")


def settled(parameters: Parameters, da: xr.DataArray, axis: Axis) -> Parameters:
    model = _usable_model(parameters, axis)
    if model is None:
        return {"model": None, "is_two_sided": parameters["peaks"] == "both"}
    _check_agrees(model, parameters, da, axis)
    own = {name: getattr(model, name) for name in ("lam", "diff_order", "peaks", "spacing")}
    return {"model": model, "background": None, "is_two_sided": model.peaks == "both", **own}
