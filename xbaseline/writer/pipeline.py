"""A series of steps and methods, run in one pass over each chunk."""

from collections.abc import Hashable, Mapping
from itertools import islice
from typing import Any, NamedTuple

import dask.array
import numpy as np
import xarray as xr

from ..engine import history
from ..engine.axis import labels
from ..engine.declaring.operation import Method
from ..engine.running import mapping
from ..engine.running.job import Job
from ..engine.running.measuring import Measuring, Request
from ..engine.running.pixels import Reader
from ..engine.running.plan import Plan
from ..engine.running.sides import worst_status
from ..engine.running.threads import run_array
from ..kernels import status
from ..recipes.stages import Stage
from ..steps.spikes.despike import SPIKES

_FLAGS = ("status", "doubt")
_MERGED: dict[str, Any] = {
    "status": lambda *each: worst_status(np.array(each)),
    "doubt": np.bitwise_or,
    SPIKES: np.add,
}


def placeholder(da: xr.DataArray) -> xr.DataArray:
    """For planning. To crop the real array, Dask would list every chunk."""
    return da.copy(deep=False, data=dask.array.empty(da.shape, dtype=da.dtype, chunks=-1))


def planned(stage: Stage, da: xr.DataArray, reader: Reader | None = None) -> Plan:
    return Plan.make(da, stage.operation, stage.keywords(da), reader, stage.is_recalibrated)


def result_of(plan: Plan, gives: str) -> xr.DataArray:
    return mapping.as_array(plan, gives, plan.job.operation.name_of(gives, plan.da))


class Jobs(NamedTuple):
    """What a worker does to each chunk."""

    jobs: tuple[Job, ...]
    passed_on: tuple[str | None, ...]  # the output of each that the next one gets; None leaves the spectra

    def on_threads(self, threads: int) -> "Jobs":
        return self._replace(jobs=tuple(each._replace(workers=threads) for each in self.jobs))

    def run(self, spectra: np.ndarray, *others: np.ndarray) -> dict[str, np.ndarray]:
        results: dict[str, np.ndarray] = {}
        arrays = iter(others)
        for job, passed_on in zip(self.jobs, self.passed_on, strict=True):
            values = run_array(spectra, *islice(arrays, len(job.per_point + job.per_pixel)), job=job)
            own = dict(zip(job.outputs, values if len(job.outputs) > 1 else [values], strict=True))
            spectra = own.pop(passed_on) if passed_on else spectra
            results |= {
                name: _MERGED[name](results[name], own[name]) if name in results else own[name]
                for name in own
            }
        if self.jobs[-1].bands:
            return results
        if "status" not in self.jobs[-1].outputs:
            is_lost = np.isnan(spectra).all(-1) & (results["status"] < min(status.UNUSABLE))
            results["status"] = np.where(is_lost, np.int8(status.FAILED), results["status"])
        return {"corrected": spectra, **results}


class Pipeline(NamedTuple):
    plans: list[Plan]
    jobs: Jobs
    template: xr.Dataset  # the result's names, types and labels; its values are placeholders

    @classmethod
    def make(
        cls, da: xr.DataArray, stages: list[Stage], reader: Reader, further: list[str], bands: Request | None
    ) -> "Pipeline":
        """`da` is a placeholder, with the spectral axis last. The last stage measures any `bands`.

        A sample goes through the steps by itself, which spares running them on the chunks that it lies in.
        """
        plans, jobs, passed_on = [], [], []
        variables: dict[str, xr.Variable] = {}
        for stage in stages:
            plans.append(plan := planned(stage, da, reader))
            if plan.axis.dim != da.dims[-1]:
                raise ValueError(
                    "the recipe runs along two dimensions, so it takes two passes: use its apply"
                )
            if plan.is_sweep:
                raise ValueError(
                    "correct_file takes one setting for each spectrum: run a sweep through the accessor"
                )
            if plan.new_axis and further and further[0] in variables:
                raise ValueError(
                    f"the {further[0]} cannot be stored, since the recipe changes the axis after it"
                )
            gives = stage.gives if plan.attributes else None
            if bands and stage is stages[-1]:
                measuring = Measuring.of(plan, bands)
                plan, outputs, gives, measured = measuring.plan, measuring.outputs, None, measuring.dataset()
            elif isinstance(stage.operation, Method):
                outputs = *_FLAGS, *further
                fit = mapping.as_dataset(plan, ("corrected", *outputs))
                variables |= {name: fit[name].variable for name in outputs}
            else:
                outputs = (SPIKES,) * (
                    SPIKES in stage.operation.outputs and SPIKES not in {*da.coords, *da.dims}
                )
                variables |= mapping.as_variables(plan, outputs) if outputs else {}
                reader = mapping.reader_through(plan)
            total = da.size // len(plan.axis.x)
            jobs.append(plan.job._replace(outputs=(*filter(None, [gives]), *outputs), total=total))
            passed_on.append(gives)
            da = result_of(plan, gives) if gives else da
        counted = {name: each for name, each in variables.items() if name == SPIKES}
        template = measured.assign(counted) if bands else _of_spectra(da, variables, plans)
        return cls(plans, Jobs(tuple(jobs), tuple(passed_on)), template)

    @property
    def fitting(self) -> Plan:
        """The first that runs a method."""
        return next(each for each in self.plans if isinstance(each.job.operation, Method))

    def keyword_arrays(self, pixels: tuple[Hashable, ...]) -> list[Any]:
        """In the jobs' order, along those dimensions. They have length one where they do not vary."""
        arrays = []
        for plan in self.plans:
            arrays += [
                each.variable.set_dims((*pixels, plan.axis.dim)).data for each in plan.per_point.values()
            ]
            arrays += [each.variable.set_dims(pixels).data for each in plan.per_pixel.values()]
        return arrays


def _of_spectra(da: xr.DataArray, variables: Mapping[str, xr.Variable], plans: list[Plan]) -> xr.Dataset:
    """The file's own attributes repeat those that say how the spectra were made."""
    made_by = {key for plan in plans for key in plan.attributes} - {"long_name", "standard_name", "units"}
    made_by |= {history.ATTRIBUTE, "cropped_to"}  # a first crop is done by reading less
    attrs = {key: value for key, value in da.attrs.items() if key in made_by}
    result = xr.Dataset({"corrected": da.variable, **variables}, da.coords, attrs)
    labels.forget_storage(result.coords)
    return result
