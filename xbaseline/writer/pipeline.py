"""The steps around the baseline, in one pass over each chunk: crop, despike, correct, normalise."""

import inspect
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import dask.array
import numpy as np
import xarray as xr

from ..engine.axis import Axis, labels
from ..engine.axis.labels import to_json
from ..engine.checks import warn
from ..engine.declaring.keywords import UNSET
from ..engine.declaring.operation import OPERATIONS
from ..engine.running import mapping
from ..engine.running.job import Job
from ..engine.running.pixels import Reader
from ..engine.running.plan import Plan
from ..engine.running.threads import run_array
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


def _kept_points(axis: Axis, crop: Any) -> np.ndarray:
    ranges = axis.ranges("crop", crop)
    if len(ranges) != 1:
        raise ValueError(f"crop takes one range, not {len(ranges)}: leave others out of the fit with exclude")
    kept = np.sort(np.arange(len(axis.x))[axis.order][(axis.x >= ranges[0][0]) & (axis.x <= ranges[0][1])])
    if not len(kept):
        raise ValueError(f"crop: {crop} holds no point of the axis {axis.name!r}")
    return kept


def points_within(da: xr.DataArray, crop: Any, dim: Hashable | None) -> tuple[Hashable, np.ndarray]:
    """The spectral dimension, and the places along it that a crop keeps."""
    axis = Axis.of(da, dim)
    return axis.dim, np.arange(len(axis.x)) if crop is None else _kept_points(axis, crop)


def cropped(da: xr.DataArray, crop: Any, keywords: Mapping[str, Any]) -> tuple[xr.DataArray, dict[str, Any]]:
    """The spectra within a range, and the keywords with a mask that spans the whole axis cut to match."""
    if crop is None:
        return da, dict(keywords)
    axis = Axis.of(da, keywords.get("dim"))
    kept = _kept_points(axis, crop)
    part = {axis.dim: slice(kept[0], kept[-1] + 1) if kept[-1] - kept[0] == len(kept) - 1 else kept}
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


class Jobs(NamedTuple):
    """What a worker does to each chunk."""

    despiking: Job | None
    fitting: Job
    normalising: Job | None

    def on_threads(self, threads: int) -> "Jobs":
        despiking, fitting, normalising = (each and each._replace(workers=threads) for each in self)
        return Jobs(despiking, fitting or self.fitting, normalising)

    def run(self, spectra: np.ndarray, *others: np.ndarray) -> dict[str, np.ndarray]:
        counted = {}
        if self.despiking:
            spectra, spikes = run_array(spectra, job=self.despiking._replace(outputs=("spectra", SPIKES)))
            counted = {SPIKES: spikes} if SPIKES in self.despiking.outputs else {}
        results = dict(zip(self.fitting.outputs, run_array(spectra, *others, job=self.fitting), strict=True))
        if self.normalising:
            results["corrected"] = run_array(results["corrected"], job=self.normalising)
            is_lost = np.isnan(results["corrected"]).all(-1) & (results["status"] < min(status.UNUSABLE))
            results["status"] = np.where(is_lost, np.int8(status.FAILED), results["status"])
        return results | counted


class Pipeline(NamedTuple):
    despiking: Plan | None
    fitting: Plan
    normalising: Plan | None

    @classmethod
    def make(
        cls,
        da: xr.DataArray,
        method: MethodName,
        keywords: Mapping[str, Any],
        steps: Mapping[str, Any],
        reader: Reader | None,
    ) -> "Pipeline":
        """The method's sample is despiked by itself, which spares despiking the chunks that it lies in."""
        shared = {name: keywords.get(name) for name in ("dim", "workers")}
        normalising = _normalising(da, steps.get("normalise"), shared)
        if (own := despike_keywords(steps.get("despike"))) is None:
            return cls(None, plan_call(da, method, keywords, reader), normalising)
        despiking = Plan.make(da, OPERATIONS["despike"], {**own, **shared}, reader)
        reader = mapping.reader_through(despiking)
        return cls(despiking, plan_call(da, method, keywords, reader), normalising)

    @property
    def step_attributes(self) -> dict[Hashable, str]:
        attrs = {name: value for name, value in self.fitting.da.attrs.items() if name == "cropped_to"}
        for plan in (self.despiking, self.normalising):
            attrs.update(plan.attributes.items() if plan else ())
        return attrs

    def template(self, outputs: tuple[str, ...]) -> xr.Dataset:
        """The result's names, types and labels, with the spectral axis last. Its values are placeholders."""
        spectra = self.fitting.da.transpose(..., self.fitting.axis.dim)
        spectra = spectra.copy(
            deep=False, data=dask.array.empty(spectra.shape, dtype=spectra.dtype, chunks=-1)
        )
        if self.despiking:
            despiked = mapping.as_variables(replace(self.despiking, da=spectra), ("spectra", SPIKES))
            spectra = labels.like(spectra, despiked["spectra"], spectra.name)
        result = mapping.as_dataset(replace(self.fitting, da=spectra, per_point={}, per_pixel={}), outputs)
        if self.despiking and SPIKES not in {*result.coords, *result.dims}:
            result[SPIKES] = despiked[SPIKES]
        if self.normalising:
            scaling = replace(self.normalising, da=result.corrected)
            result["corrected"] = mapping.as_variables(scaling, ("spectra",))["spectra"]
        return result.assign_attrs(self.step_attributes)

    def jobs(self, template: xr.Dataset) -> Jobs:
        names = tuple(str(each) for each in template.data_vars if each != SPIKES)
        counted = (SPIKES,) * (SPIKES in template.data_vars)
        return Jobs(
            self.despiking.job._replace(outputs=counted) if self.despiking else None,
            self.fitting.job._replace(outputs=names, total=template.status.size),
            self.normalising.job._replace(outputs=("spectra",)) if self.normalising else None,
        )

    def keyword_arrays(self, dims: tuple[Hashable, ...]) -> list[Any]:
        """In the job's order, along those dimensions. They have length one where they do not vary."""
        along = [each.variable.set_dims(dims).data for each in self.fitting.per_point.values()]
        return along + [each.variable.set_dims(dims[:-1]).data for each in self.fitting.per_pixel.values()]
