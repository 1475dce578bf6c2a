"""One run of `correct_file`, from the opened source to the published target."""

import tempfile
import uuid
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from ..engine.axis import labels
from ..kernels import status
from ..methods.catalogue import MethodName
from ..readers.files.lazy import as_dask, beneath
from ..readers.files.locations import Remote
from ..readers.stores.variables import FORMAT_ATTRIBUTE, FORMAT_VERSION, GLOBAL_ATTRIBUTES
from ..steps.spikes.despike import SPIKES
from . import bucket, finished, keeping, partial, sampling, staging
from .counts import Counts, as_counts
from .formats.csv_output import write_csv
from .formats.netcdf_output import write_netcdf
from .formats.raw import RawOutput
from .formats.zarr_output import ZarrOutput, labels_of
from .pipeline import Pipeline, cropped, points_within
from .running import Runner
from .store import Contents, TileStore
from .tiles import correct_tiles
from .tiling import TiledSource


def _in_one_chunk(da: xr.DataArray) -> xr.DataArray:
    """For planning, which reads through `sampling`. To crop the real array, Dask would list every chunk."""
    return da.copy(deep=False, data=as_dask(beneath(da.data), -1, uuid.uuid4().hex)) if da.chunks else da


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
        method: MethodName,
        keywords: Mapping[str, Any],
        steps: Mapping[str, Any],
        further: list[str],
        chunks_in_a_shard: int,
        runner: Runner,
        check_unchanged: Callable[[], None],
    ) -> None:
        self._name, self._runner, self._check_unchanged = name, runner, check_unchanged
        self._is_sharded = bool(chunks_in_a_shard)
        dim, points = points_within(da, steps.get("crop"), keywords.get("dim"))
        source = TiledSource.of(da, dim, points, chunks_in_a_shard)
        kept = keeping.KeptBlocks(source) if runner.is_threaded and keeping.is_worthwhile(source) else None
        self.source = source._replace(array=kept) if kept else source
        part, keywords = cropped(_in_one_chunk(da), steps.get("crop"), keywords)
        reader = None if source.is_in_memory else sampling.reader_of(self.source, part, dim, runner)
        self.pipeline = Pipeline.make(part, method, keywords, steps, reader)
        if kept:
            kept.is_keeping = False
        plan = self.pipeline.fitting
        if plan.is_sweep:
            raise ValueError(
                "correct_file takes one setting for each spectrum: run a sweep through the accessor"
            )
        if "uncertainty" in further:
            plan.check_uncertainty()
        plan.warn_of_doubts()
        template = self.pipeline.template(("corrected", "status", "doubt", *further))
        self._template = _to_store(template, da.encoding.get(GLOBAL_ATTRIBUTES, {}))

    def _fill(self, store: TileStore, output: ZarrOutput | RawOutput, kept: Path, scratch: Path) -> Counts:
        source, pipeline, template = self.source, self.pipeline, self._template
        spectra = (
            staging.staged(source, kept / "staged", scratch, self._runner)
            if source.is_split
            else source.array
        )
        arrays = [spectra, *pipeline.keyword_arrays(template.corrected.dims)]
        total = correct_tiles(arrays, pipeline.jobs(template), source.tiling, output, store, self._runner)
        self._check_unchanged()
        counts = as_counts(total, SPIKES in template.data_vars)
        if counts["failed"] and not any(counts[each] for each in status.MEANINGS[: status.CONSTANT]):
            culprit = pipeline.fitting.record.name + (", or normalising," if pipeline.normalising else "")
            raise RuntimeError(f"{culprit} failed on every spectrum of {self._name}")
        return counts

    def _as_zarr(self) -> tuple[ZarrOutput, Contents]:
        stored_labels = labels_of(self._template, self.source.tiling, self._is_sharded)
        return ZarrOutput(stored_labels, map(str, self._template.data_vars)), stored_labels

    def to_bucket(self, target: Remote, fingerprint: str) -> Counts:
        output, stored_labels = self._as_zarr()
        store = bucket.BucketStore(target)
        store.claim(fingerprint, output, stored_labels)
        with tempfile.TemporaryDirectory() as scratch:
            counts = self._fill(store, output, Path(scratch), Path(scratch))
        store.publish(output, stored_labels)
        return counts

    def to_folder(self, target: Path, kind: str, fingerprint: str, overwrite: bool) -> Counts:
        with partial.claim(target, fingerprint, self._runner) as store:
            if kind == "zarr":
                store.check_apart(self._template.variables)
                output, stored_labels = self._as_zarr()
                counts = self._fill(store, output, store.run, store.scratch)
                store.put(stored_labels)
                store.publish(store.path, overwrite)
                return counts
            counts = self._fill(store, raw := RawOutput(self.source.tiling), store.run, store.scratch)
            values, converted = raw.read_back(store.path, self._template), store.scratch / "converted"
            if kind == "csv":
                write_csv(
                    self._template.corrected, values["corrected"], self.pipeline.fitting.axis.name, converted
                )
            else:
                write_netcdf(self._template, values, self.source.tiling, converted, self._runner.threads)
            store.publish(converted, overwrite)
            return counts
