"""`correct_file`: from a file to a corrected store, in bounded memory, resumable."""

import math
import os
import sys
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import dask
import xarray as xr

from ..accessor import DEFAULT_METHOD, plan_call
from ..engine import mapping
from ..engine.chunking import shrink, working_values
from ..engine.plan import Plan
from ..kernels import status
from ..readers import open_spectra
from ..readers.stores import FORMAT_ATTRIBUTE, FORMAT_VERSION
from . import partial, staging
from .csv_output import write_csv
from .fingerprint import fingerprint
from .keeping import KeptChunks
from .tiles import Counts, TileStore, reading_with, run_tasks

TARGET_KINDS = {".zarr": "zarr", ".nc": "netcdf", ".nc4": "netcdf", ".netcdf": "netcdf", ".csv": "csv"}


def _tile_sizes(da: xr.DataArray) -> dict[Any, int]:
    """The chunks that are read, cut down if they are large. They depend on the file alone."""
    sizes = {dim: max(da.chunksizes.get(dim, (da.sizes[dim],))) for dim in da.dims[:-1]}
    return {**shrink(sizes, da.shape[-1], working_values(da.size)), da.dims[-1]: -1}


def _in_tiles(da: xr.DataArray, run: Path, workers: int | None, progress: bool) -> xr.DataArray:
    tiles = _tile_sizes(da)
    if da.chunks is None or len(da.chunks[-1]) == 1:
        return da.copy(deep=False, data=da.variable.chunk(tiles).data)
    folder = run / "staged"
    folder.mkdir(exist_ok=True)
    run_tasks(
        staging.saving_tasks(da.data, folder),
        workers,
        "reading" if progress else None,
        folder,
        da.data.npartitions,
    )
    return da.copy(deep=False, data=staging.gathered(da.data, folder, tuple(tiles.values())))


def _result(plan: Plan, outputs: tuple[str, ...]) -> xr.Dataset:
    result = mapping.as_dataset(plan, outputs).assign_attrs({FORMAT_ATTRIBUTE: FORMAT_VERSION})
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
            stored.to_netcdf(path, engine="netcdf4")
    return path


def correct_file(
    source: str | os.PathLike[str],
    target: str | os.PathLike[str],
    method: str | Callable[..., Any] = DEFAULT_METHOD,
    *,
    variable: str | None = None,
    read: Mapping[str, Any] | None = None,
    baseline: bool = False,
    overwrite: bool = False,
    workers: int | None = None,
    progress: bool | None = None,
    **keywords: Any,
) -> Counts:
    """Correct the spectra in a file and write them to another, in bounded memory.

    Work is done in a folder beside the target, which gets its name only when it is whole. After a crash,
    the same call carries on from the finished chunks. It runs on the Dask client, if there is one; the
    workers must then see the same files.

    Parameters
    ----------
    source : str or path
        Anything that `open_spectra` reads.
    target : str or path
        Ending in .zarr, .nc or .csv. Zarr and netCDF hold ``corrected``, ``status`` and ``doubt``,
        with the spectral dimension last. CSV holds only the corrected spectra.
    method : str or callable
        As for ``da.baseline.correct``.
    variable : str, optional
        Which of the source's variables to correct.
    read : dict, optional
        Further keywords for `open_spectra`.
    baseline : bool
        Also store ``baseline``.
    overwrite : bool
        Replace an existing target, once the new one is whole.
    workers : int, optional
        Threads, when there is no Dask client; by default one for each core.
    progress : bool, optional
        Show a progress bar; by default, only on a terminal.
    **keywords
        The method's keywords.

    Returns
    -------
    dict
        How many spectra got each ``status``, by its name. Its attribute ``doubtful`` is the number with any
        ``doubt``, and ``doubts`` has the number for each reason.

    Examples
    --------
    >>> import tempfile, xbaseline
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     xbaseline.synthetic.raman_image(3, 4, 512).intensity.to_netcdf(f"{folder}/map.nc")
    ...     correct_file(f"{folder}/map.nc", f"{folder}/flat.zarr", "arpls", lam=1e5)["converged"]
    12
    """
    if any("://" in str(path) for path in (source, target)):
        raise ValueError(
            "correct_file needs paths on a file system; for an object store, use the accessor and to_zarr"
        )
    kind = TARGET_KINDS.get(Path(target).suffix.lower())
    if kind is None:
        raise ValueError(f"the target {str(target)!r} must end in .zarr, .nc or .csv")
    if baseline and kind == "csv":
        raise ValueError("CSV holds only the corrected spectra: write .zarr or .nc to keep the baseline")
    source = Path(source).expanduser()
    target = Path(target).expanduser().resolve()
    if not source.exists():
        raise FileNotFoundError(f"{source}: no such file")
    partial.check_apart(source, target)
    if isinstance(model := keywords.get("model"), str | os.PathLike) and os.path.exists(model):
        partial.check_apart(Path(model), target)
    partial.check_replaceable(target, overwrite)
    state = partial.source_state(source.resolve())
    outputs = ("corrected", "status", "doubt", *(["baseline"] if baseline else []))
    progress = sys.stderr.isatty() if progress is None else progress

    da = open_spectra(source, **{"variable": variable, "dim": keywords.get("dim"), **(read or {})})
    if not da.size:
        raise ValueError(f"{source}: it holds no spectra")
    kept = KeptChunks(da)
    with reading_with(workers):
        plan = plan_call(kept.spectra, method, {**keywords, "workers": workers})
    kept.stop_keeping()
    if plan.is_sweep:
        raise ValueError("correct_file takes one setting for each spectrum: run a sweep through the accessor")
    with partial.claim(target, fingerprint(plan, state, outputs, dict(read or {}))) as run:
        spectra = _in_tiles(plan.da.transpose(..., plan.axis.dim), run, workers, progress)
        result = _result(replace(plan, da=spectra), outputs)
        store = TileStore(run)
        store.create(result, is_compressed=kind == "zarr")
        total = math.prod(result.status.data.numblocks)
        run_tasks(
            store.writing_tasks(result), workers, "correcting" if progress else None, store.markers, total
        )
        if partial.source_state(source.resolve()) != state:
            raise RuntimeError(f"{source} changed while it was being read: run again")
        counts = store.counts()
        if counts["failed"] and not any(counts[name] for name in status.MEANINGS[: status.CONSTANT]):
            raise RuntimeError(f"{plan.record.name} failed on every spectrum of {source}")
        store.tidy()
        finished = (
            store.path
            if kind == "zarr"
            else _convert(store.read_back(result), kind, plan.axis.name, run / "converted")
        )
        partial.publish(finished, target, overwrite)
    return counts
