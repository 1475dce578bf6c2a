"""The steps around the baseline, in one pass over each chunk: crop, despike, correct, normalise."""

import inspect
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..engine.axis import Axis, labels
from ..engine.axis.labels import to_json
from ..engine.checks import warn
from ..engine.declaring.keywords import UNSET
from ..engine.declaring.operation import OPERATIONS
from ..engine.running import mapping
from ..engine.running.plan import Plan
from ..kernels import status
from ..methods.catalogue import MethodName, plan_call
from ..steps.keywords import despike_keywords
from ..steps.normalise import checked_size
from ..steps.spikes.despike import SPIKES


def split_keywords(
    method: MethodName, keywords: Mapping[str, Any], **steps: Any
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The method's keywords, and the steps'. A user's function keeps those that it can take."""
    steps = {name: value for name, value in steps.items() if value is not UNSET}
    function: Any = keywords.get("function") if method == "apply" else method
    try:
        parameters = inspect.signature(function).parameters
    except (TypeError, ValueError):  # a method's name, or a function that does not tell
        return dict(keywords), steps
    takes_any = any(each.kind == each.VAR_KEYWORD for each in parameters.values())
    passed_on = {name: steps.pop(name) for name in list(steps) if takes_any or name in parameters}
    for name in passed_on:
        warn(
            f"{name}= goes to your function, which can take it, so that step is not run. To run the step, "
            "wrap the function in one that takes only the spectrum; to keep this, use functools.partial"
        )
    return {**keywords, **passed_on}, steps


def _inside(axis: Axis, crop: Any) -> slice | np.ndarray:
    ranges = axis.ranges("crop", crop)
    if len(ranges) != 1:
        raise ValueError(f"crop takes one range, not {len(ranges)}: leave others out of the fit with exclude")
    kept = np.sort(np.arange(len(axis.x))[axis.order][(axis.x >= ranges[0][0]) & (axis.x <= ranges[0][1])])
    if not len(kept):
        raise ValueError(f"crop: {crop} holds no point of the axis {axis.name!r}")
    return slice(kept[0], kept[-1] + 1) if kept[-1] - kept[0] == len(kept) - 1 else kept


def cropped(da: xr.DataArray, crop: Any, keywords: Mapping[str, Any]) -> tuple[xr.DataArray, dict[str, Any]]:
    """The spectra within a range, and the keywords with a mask that spans the whole axis cut to match."""
    if crop is None:
        return da, dict(keywords)
    axis = Axis.of(da, keywords.get("dim"))
    part = {axis.dim: _inside(axis, crop)}
    where = keywords.get("where")
    if isinstance(where, xr.DataArray) and where.sizes.get(axis.dim) == len(axis.x):
        keywords = {**keywords, "where": where.isel(part)}
    ends = [axis.label(end) for end in np.clip(axis.ranges("crop", crop)[0], axis.x[0], axis.x[-1])]
    return da.isel(part).assign_attrs(cropped_to=to_json(ends)), dict(keywords)


def _normalising(da: xr.DataArray, by: Any, shared: Mapping[str, Any]) -> Plan | None:
    if by is None or by is False:
        return None
    by = "area" if by is True else checked_size("normalise", by, da, shared["dim"])
    return Plan.make(da, OPERATIONS["normalise"], {"by": by, **shared})


class Pipeline(NamedTuple):
    despiking: Plan | None
    fitting: Plan
    normalising: Plan | None

    @classmethod
    def make(
        cls, da: xr.DataArray, method: MethodName, keywords: Mapping[str, Any], steps: Mapping[str, Any]
    ) -> "Pipeline":
        """The method's sample is despiked by itself, which spares despiking the chunks that it lies in."""
        shared = {name: keywords.get(name) for name in ("dim", "workers")}
        normalising = _normalising(da, steps.get("normalise"), shared)
        if (own := despike_keywords(steps.get("despike"))) is None:
            return cls(None, plan_call(da, method, keywords), normalising)
        despiking = Plan.make(da, OPERATIONS["despike"], {**own, **shared})
        reader = mapping.reader_through(despiking)
        return cls(despiking, plan_call(da, method, keywords, reader), normalising)

    @property
    def step_attributes(self) -> dict[Hashable, str]:
        attrs = {name: value for name, value in self.fitting.da.attrs.items() if name == "cropped_to"}
        for plan in (self.despiking, self.normalising):
            attrs.update(plan.attributes.items() if plan else ())
        return attrs

    def result(self, spectra: xr.DataArray, outputs: tuple[str, ...]) -> xr.Dataset:
        """For the planned spectra in any order of dimensions and any chunks."""
        if self.despiking:
            despiked = mapping.as_variables(replace(self.despiking, da=spectra), ("spectra", SPIKES))
            spectra = labels.like(spectra, despiked["spectra"], spectra.name)
        result = mapping.as_dataset(replace(self.fitting, da=spectra), outputs)
        if self.despiking and SPIKES not in {*result.coords, *result.dims}:
            result[SPIKES] = despiked[SPIKES]
        if self.normalising:
            scaled = mapping.as_array(
                replace(self.normalising, da=result.corrected), "spectra", None
            ).variable
            outcome = result.status.variable
            is_lost = scaled.isnull().all(self.fitting.axis.dim) & (outcome < min(status.UNUSABLE))
            result["corrected"] = scaled
            result["status"] = outcome.copy(data=outcome.where(~is_lost, np.int8(status.FAILED)).data)
        return result.assign_attrs(self.step_attributes)
