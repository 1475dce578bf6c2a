"""The series of calls that the keywords of `correct_file` and of the commands ask for."""

from collections.abc import Hashable, Mapping
from typing import Any

import xarray as xr

from ..engine.axis import Axis
from ..engine.axis.ranges import as_pairs
from ..engine.checks import aligned
from ..engine.declaring.operation import OPERATIONS, Method
from ..methods.catalogue import MethodName, named_method
from ..methods.unchanged import without_baseline
from ..steps.crop import crop, kept_points
from ..steps.keywords import despike_keywords
from ..steps.normalise import checked_size, normalise
from ..steps.spikes.despike import despike
from .stages import Stage


def _limits(given: Any) -> dict[str, Any]:
    if len(ranges := as_pairs("crop", given)) != 1:
        raise ValueError(f"crop takes one range, not {len(ranges)}: leave others out of the fit with exclude")
    return dict(zip(("low", "high"), ranges[0], strict=True))


def cropped_keywords(da: xr.DataArray, given: Any, keywords: Mapping[str, Any]) -> dict[str, Any]:
    """With arrays that span the whole axis cut to match the crop."""
    cut = dict(keywords)
    if given is not None:
        axis = Axis.of(da, keywords.get("dim"))
        for name in ("where", "sigma"):
            if isinstance(array := cut.get(name), xr.DataArray) and array.sizes.get(axis.dim) == len(axis.x):
                array = aligned(name, da, array, axis.dim)
                cut[name] = array.isel({axis.dim: kept_points(_limits(given), axis)})
    return cut


def cropped(da: xr.DataArray, given: Any, dim: Hashable | None) -> xr.DataArray:
    return da if given is None else crop(da, **_limits(given), dim=dim)


def _fixed(name: str, keywords: Mapping[str, Any]) -> Stage:
    return Stage(OPERATIONS[name], lambda da: keywords, "spectra")


def as_they_are(keywords: Mapping[str, Any]) -> Stage:
    """It gives the status and the doubts of spectra that no method fits."""
    return Stage(without_baseline(keywords), lambda da: keywords, "corrected")


def asked_for(
    da: xr.DataArray, method: MethodName | None, keywords: Mapping[str, Any], steps: Mapping[str, Any]
) -> list[Stage]:
    """Crop, despike, correct, normalise."""
    shared = {name: keywords.get(name) for name in ("dim", "workers")}
    keywords = cropped_keywords(da, steps.get("crop"), keywords)
    stages = []
    if steps.get("crop") is not None:
        stages.append(_fixed(crop.__name__, {**_limits(steps["crop"]), **shared}))
    if (own := despike_keywords(steps.get("despike"))) is not None:
        stages.append(_fixed(despike.__name__, {**own, **shared}))
    if method is None:
        stages.append(as_they_are(keywords))
    else:
        operation, settings = named_method(method, keywords)
        stages.append(Stage(operation, lambda da: settings, "corrected"))
    if (by := steps.get("normalise")) is not None and by is not False:
        spectra = cropped(da, steps.get("crop"), shared["dim"])
        by = "area" if by is True else checked_size("normalise", by, spectra, shared["dim"])
        stages.append(_fixed(normalise.__name__, {"by": by, **shared}))
    return stages


def methods_in(stages: list[Stage]) -> list[Method]:
    return [each.operation for each in stages if isinstance(each.operation, Method)]
