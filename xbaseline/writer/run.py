"""One run of `correct_file`, from the opened source to the published target."""

import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..engine.axis import Axis, labels
from ..engine.checks import warnings_as_notes
from ..engine.declaring.operation import Step
from ..engine.running import pixels
from ..engine.running.measuring import Request
from ..kernels import status
from ..readers.files.locations import Remote
from ..readers.files.regions import Readable
from ..readers.stores.variables import FORMAT_ATTRIBUTE, FORMAT_VERSION, GLOBAL_ATTRIBUTES
from ..recipes.stages import Stage
from ..steps.spikes.despike import SPIKES
from . import bucket, finished, keeping, partial, sampling, staging
from .counts import Counts, as_counts
from .formats.netcdf_output import write_netcdf
from .formats.raw import RawOutput
from .formats.zarr_output import ZarrOutput, labels_of
from .pipeline import Pipeline, placeholder, planned, result_of
from .running import Runner
from .store import Contents, TileStore
from .tiles import correct_tiles
from .tiling import TiledSource

Converter = Callable[[Mapping[str, Readable], Path], None]  # from a result's values to its file


class Wanted(NamedTuple):
    """What a run is to give."""

    stages: list[Stage]
    further: list[str]  # outputs of the method, beside the spectra
    bands: Request | None = None  # in place of the spectra


def _first_crop(da: xr.DataArray, stages: list[Stage]) -> tuple[xr.DataArray, np.ndarray, list[Stage]]:
    """It is done by reading less. Returns a placeholder with the axis last, its points and the rest."""
    da = placeholder(da)
    with warnings_as_notes():  # the stage gives them in its turn
        axis = Axis.of(da, stages[0].keywords(da).get("dim"), uses_coordinate=False)
    spectra, points = da.transpose(..., axis.dim), np.arange(len(axis.x))
    if isinstance(step := stages[0].operation, Step) and step.new_axis:
        plan = planned(stages[0], spectra)
        if plan.job.picks is not None:
            return result_of(plan, "spectra"), points[plan.job.picks], stages[1:]
    return spectra, points, stages


def _to_store(result: xr.Dataset, global_attributes: Mapping[Any, Any]) -> xr.Dataset:
    kept = labels.without_earlier_fit(labels.inherited(global_attributes))
    kept.pop(finished.ATTRIBUTE, None)
    result.attrs = {**kept, **result.attrs, **finished.attributes(), FORMAT_ATTRIBUTE: FORMAT_VERSION}
    # Zarr 3 has no settled form for text of fixed width.
    text = {
        name: each.astype(object) for name, each in result.coords.variables.items() if each.dtype.kind in "US"
    }
    return result.assign_coords(text)


class Run:
    """Making one checks the settings and learns what they leave open. Nothing is written yet."""

    def __init__(
        self,
        da: xr.DataArray,
        name: str,
        wanted: Wanted,
        chunks_in_a_shard: int,
        runner: Runner,
        check_unchanged: Callable[[], None],
    ) -> None:
        self._name, self._runner, self._check_unchanged = name, runner, check_unchanged
        self._is_sharded = bool(chunks_in_a_shard)
        part, points, stages = _first_crop(da, wanted.stages)
        self._pixels, dim = part.dims[:-1], part.dims[-1]
        source = TiledSource.of(da, dim, points, chunks_in_a_shard)
        kept = keeping.KeptBlocks(source) if runner.is_threaded and keeping.is_worthwhile(source) else None
        self.source = source._replace(array=kept) if kept else source
        if source.is_in_memory:
            reader = pixels.reader_of(part.copy(deep=False, data=source.array), dim)
        else:
            reader = sampling.reader_of(self.source, part, dim, runner)
        self.pipeline = Pipeline.make(part, stages, reader, wanted.further, wanted.bands)
        if kept:
            kept.is_keeping = False
        if "uncertainty" in wanted.further:
            self.pipeline.fitting.check_uncertainty()
        for plan in self.pipeline.plans:
            plan.warn_of_doubts()
        self.template = _to_store(self.pipeline.template.copy(), da.encoding.get(GLOBAL_ATTRIBUTES, {}))

    def _fill(self, store: TileStore, output: ZarrOutput | RawOutput, kept: Path, scratch: Path) -> Counts:
        source, pipeline = self.source, self.pipeline
        spectra = (
            staging.staged(source, kept / "staged", scratch, self._runner)
            if source.is_split
            else source.array
        )
        arrays = [spectra, *pipeline.keyword_arrays(self._pixels)]
        total = correct_tiles(arrays, pipeline.jobs, source.tiling, output, store, self._runner)
        self._check_unchanged()
        counts = as_counts(total, SPIKES in self.template.data_vars)
        if counts["failed"] and not any(counts[each] for each in status.MEANINGS[: status.CONSTANT]):
            later = ", or a step after it," if pipeline.fitting is not pipeline.plans[-1] else ""
            raise RuntimeError(
                f"{pipeline.fitting.record.name}{later} failed on every spectrum of {self._name}"
            )
        return counts

    def _as_zarr(self) -> tuple[ZarrOutput, Contents]:
        stored_labels = labels_of(self.template, self.source.tiling, self._is_sharded)
        return ZarrOutput(stored_labels, map(str, self.template.data_vars)), stored_labels

    def to_bucket(self, target: Remote, fingerprint: str) -> Counts:
        output, stored_labels = self._as_zarr()
        store = bucket.BucketStore(target)
        store.claim(fingerprint, output, stored_labels)
        with tempfile.TemporaryDirectory() as scratch:
            counts = self._fill(store, output, Path(scratch), Path(scratch))
        store.publish(output, stored_labels)
        return counts

    def as_netcdf(self, values: Mapping[str, Readable], path: Path) -> None:
        write_netcdf(self.template, values, self.source.tiling, path, self._runner.threads)

    def to_folder(self, target: Path, convert: Converter | None, fingerprint: str, overwrite: bool) -> Counts:
        """With nothing to `convert` it, the result is Zarr."""
        with partial.claim(target, fingerprint, self._runner) as store:
            if convert is None:
                store.check_apart(self.template.variables)
                output, stored_labels = self._as_zarr()
                counts = self._fill(store, output, store.run, store.scratch)
                store.put(stored_labels)
                store.publish(store.path, overwrite)
                return counts
            counts = self._fill(store, raw := RawOutput(self.source.tiling), store.run, store.scratch)
            convert(raw.read_back(store.path, self.template), converted := store.scratch / "converted")
            store.publish(converted, overwrite)
            return counts
