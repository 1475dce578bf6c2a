"""`correct_file`: from a file to a corrected store, in bounded memory, resumable."""

import os
import sys
import tempfile
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, Literal

import dask
import xarray as xr

from ..engine.axis import labels
from ..engine.declaring.keywords import UNSET
from ..engine.running import calls
from ..engine.running.chunking import shrink, working_values
from ..kernels import status
from ..methods.catalogue import DEFAULT_METHOD, named_method
from ..readers import open_spectra
from ..readers.files.locations import Remote, as_path, is_url
from ..readers.stores.variables import FORMAT_ATTRIBUTE, FORMAT_VERSION, GLOBAL_ATTRIBUTES
from . import bucket, partial, sources, staging
from .counts import Counts
from .csv_output import write_csv
from .fingerprint import fingerprint
from .keeping import KeptChunks
from .netcdf_output import write_netcdf
from .pipeline import Pipeline, cropped, split_keywords
from .running import Progress, Watcher, reading_with, run_tasks
from .tiles import FolderStore, TileStore

TARGET_KINDS = {".zarr": "zarr", ".nc": "netcdf", ".nc4": "netcdf", ".netcdf": "netcdf", ".csv": "csv"}


def _tile_sizes(da: xr.DataArray) -> dict[Any, int]:
    """The chunks that are read, cut down if they are large. They depend on the file alone."""
    sizes = {dim: max(da.chunksizes.get(dim, (da.sizes[dim],))) for dim in da.dims[:-1]}
    return {**shrink(sizes, da.shape[-1], working_values(da.size)), da.dims[-1]: -1}


def _in_tiles(da: xr.DataArray, run: Path, workers: int | None, progress: bool | Watcher) -> xr.DataArray:
    tiles = _tile_sizes(da)
    if da.chunks is None or len(da.chunks[-1]) == 1:
        return da.copy(deep=False, data=da.variable.chunk(tiles).data)
    folder = run / "staged"
    folder.mkdir(exist_ok=True)
    stage = Progress("reading", lambda: staging.count_saved(folder), da.data.npartitions)
    run_tasks(staging.saving_tasks(da.data, folder), workers, stage, progress)
    return da.copy(deep=False, data=staging.gathered(da.data, folder, tuple(tiles.values())))


def _to_store(result: xr.Dataset, global_attributes: Mapping[Any, Any]) -> xr.Dataset:
    kept = labels.without_earlier_fit(labels.inherited(global_attributes))
    result.attrs = {**kept, **result.attrs, FORMAT_ATTRIBUTE: FORMAT_VERSION}
    # Zarr 3 has no settled form for text of fixed width.
    text = {
        name: each.astype(object) for name, each in result.coords.variables.items() if each.dtype.kind in "US"
    }
    return result.assign_coords(text)


def _convert(stored: xr.Dataset, kind: str, axis: Any, path: Path) -> Path:
    with dask.config.set(scheduler=dask.get):
        if kind == "csv":
            write_csv(stored.corrected, axis, path)
        else:
            write_netcdf(stored, path)
    return path


def _target(
    target: str | os.PathLike[str], options: Mapping[str, Any] | None, further: list[str]
) -> tuple[Path | Remote, str]:
    kind = TARGET_KINDS.get(Path(target).suffix.lower())
    if is_url(target):
        if kind != "zarr":
            raise ValueError(f"the target {target!r} is a URL, so it must end in .zarr")
        return Remote(str(target), options), kind
    if kind is None:
        raise ValueError(f"the target {str(target)!r} must end in .zarr, .nc or .csv")
    if further and kind == "csv":
        raise ValueError(f"CSV holds only the corrected spectra: write .zarr or .nc to keep the {further[0]}")
    return as_path(target).resolve(), kind


def correct_file(
    source: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    target: str | os.PathLike[str],
    method: str | Callable[..., Any] = DEFAULT_METHOD,
    *,
    crop: tuple[Any, Any] | None = UNSET,
    despike: bool | float | Mapping[str, Any] = UNSET,
    normalise: Literal["area", "max", "vector"] | tuple[Any, Any] | None = UNSET,
    variable: str | None = None,
    read: Mapping[str, Any] | None = None,
    baseline: bool = False,
    uncertainty: bool = UNSET,
    overwrite: bool = False,
    workers: int | None = None,
    progress: bool | Callable[[str, int, int], None] | None = None,
    storage_options: Mapping[str, Any] | None = None,
    **keywords: Any,
) -> Counts:
    """Correct the spectra in a file and write them to another, in bounded memory.

    The target opens only once it is whole. After a crash, the same call carries on from the finished chunks.
    It runs on the Dask client, if there is one; the workers must then see the same files.

    Parameters
    ----------
    source : str, path or list of them
        Anything that `open_spectra` reads: a file, a series of files, or a URL.
    target : str or path
        Ending in .zarr, .nc or .csv; or an fsspec URL ending in .zarr. Zarr and netCDF hold ``corrected``,
        ``status`` and ``doubt``, with the spectral dimension last. CSV holds only the corrected spectra.
    method : str or callable
        As for ``da.baseline.correct``.
    crop : (low, high), optional
        First keep only this range of the axis.
    despike : bool, float or dict, optional
        Then remove cosmic rays, as `despike` does. A number is its `threshold`, and a dict holds any of
        its keywords. Zarr and netCDF then also hold ``spikes_removed``, for each spectrum.
    normalise : {"area", "max", "vector"} or (low, high), optional
        Last scale the corrected spectra, as `normalise` does. One that cannot be scaled is NaN, with the
        status "failed". ``baseline`` and ``uncertainty`` keep the source's units.
    variable : str, optional
        Which of the source's variables to correct.
    read : dict, optional
        Further keywords for `open_spectra`.
    baseline : bool
        Also store ``baseline``.
    uncertainty : bool, optional
        Also store the baseline's ``uncertainty``, as ``da.baseline.fit`` gives it.
    overwrite : bool
        Replace an existing target, once the new one is whole. A target at a URL is never replaced.
    workers : int, optional
        Threads, when there is no Dask client; by default one for each core.
    progress : bool or callable, optional
        Show a progress bar; by default, only on a terminal. A function is called instead, from another
        thread, with the stage and the numbers of chunks that are finished and in all.
    storage_options : dict, optional
        fsspec's options for a source or target that is a URL. Those in `read` come first for the source.
    **keywords
        The method's keywords. A function of your own that can take `crop`, `despike` or `normalise` gets
        those in place of that step, with a warning.

    Returns
    -------
    Counts
        A dict of how many spectra got each ``status``, with the doubts and the spikes as attributes.

    Examples
    --------
    >>> import tempfile, xbaseline
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     xbaseline.synthetic.raman_image(3, 4, 512).intensity.to_netcdf(f"{folder}/map.nc")
    ...     correct_file(f"{folder}/map.nc", f"{folder}/flat.zarr", "arpls", lam=1e5)["converged"]
    12
    """
    keywords, steps = split_keywords(method, keywords, crop=crop, despike=despike, normalise=normalise)
    keywords, is_uncertain = calls.with_uncertainty(named_method(method, {})[0], keywords, uncertainty)
    further = ["baseline"] * bool(baseline) + ["uncertainty"] * is_uncertain
    read = {"variable": variable, "dim": keywords.get("dim"), **(read or {})}
    source = source if isinstance(source, str | os.PathLike) else list(source)
    if is_url(source):
        read.setdefault("storage_options", storage_options)
    elif storage_options and not is_url(target):
        raise ValueError("storage_options is for URLs, and neither the source nor the target is one")
    origin = Remote(str(source), read["storage_options"]) if is_url(source) else source
    place, kind = _target(target, storage_options, further)
    sources.check_apart(origin, place)
    if isinstance(model := keywords.get("model"), str | os.PathLike) and os.path.exists(model):
        sources.check_apart(model, place)
    if isinstance(place, Remote):
        bucket.check_free(place, overwrite)
    else:
        partial.check_replaceable(place, overwrite)
    state = sources.state(origin)
    outputs = ("corrected", "status", "doubt", *further)
    progress = sys.stderr.isatty() if progress is None else progress
    name = source if isinstance(source, str | os.PathLike) else "the source"

    da = open_spectra(source, **read)
    if not da.size:
        raise ValueError(f"{name}: it holds no spectra")
    part, keywords = cropped(da, steps.get("crop"), keywords)
    kept = KeptChunks(part)
    with reading_with(workers):
        pipeline = Pipeline.make(kept.spectra, method, {**keywords, "workers": workers}, steps)
    kept.stop_keeping()
    plan = pipeline.fitting
    if plan.is_sweep:
        raise ValueError("correct_file takes one setting for each spectrum: run a sweep through the accessor")
    if is_uncertain:
        plan.check_uncertainty()
    plan.warn_of_doubts()
    # Credentials may be renewed between a run and its resumption.
    settings = fingerprint(plan, state, outputs, pipeline.step_attributes, {**read, "storage_options": None})

    def fill(store: TileStore, scratch: Path) -> tuple[xr.Dataset, Counts]:
        spectra = _in_tiles(plan.da.transpose(..., plan.axis.dim), scratch, workers, progress)
        result = _to_store(pipeline.result(spectra, outputs), da.encoding.get(GLOBAL_ATTRIBUTES, {}))
        is_final = kind == "zarr"
        store.create(result if is_final else result.drop_vars(list(result.coords)), is_compressed=is_final)
        total = result.status.data.npartitions
        stage = Progress("correcting", lambda: len(store.finished()), total, store.seconds_between_counts)
        run_tasks(store.writing_tasks(result), workers, stage, progress)
        if sources.state(origin) != state:
            raise RuntimeError(f"{name} changed while it was being read: run again")
        counts = store.counts(result)
        if counts["failed"] and not any(counts[each] for each in status.MEANINGS[: status.CONSTANT]):
            culprit = plan.record.name + (", or normalising," if pipeline.normalising else "")
            raise RuntimeError(f"{culprit} failed on every spectrum of {name}")
        return result, counts

    if isinstance(place, Remote):
        with tempfile.TemporaryDirectory() as scratch:
            result, counts = fill(remote := bucket.BucketStore(place, settings), Path(scratch))
        remote.publish(result)
        return counts
    with partial.claim(place, settings) as run:
        result, counts = fill(local := FolderStore(run), run)
        local.tidy()
        finished = (
            local.path
            if kind == "zarr"
            else _convert(local.read_back(result), kind, plan.axis.name, run / "converted")
        )
        partial.publish(finished, place, overwrite)
    return counts
