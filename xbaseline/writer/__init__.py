"""`correct_file`: from a file to a corrected store, in bounded memory, resumable."""

import os
import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, Literal

from ..engine.declaring.keywords import UNSET
from ..engine.declaring.rules import FlagOr, Whole
from ..engine.running import calls
from ..methods.catalogue import DEFAULT_METHOD, named_method
from ..readers import open_spectra
from ..readers.files.locations import Remote, as_path, is_url
from . import bucket, partial, sources
from .counts import Counts
from .fingerprint import fingerprint
from .pipeline import split_keywords
from .run import Run
from .running import Runner
from .tiling import SHARD_CHUNKS

TARGET_KINDS = {".zarr": "zarr", ".nc": "netcdf", ".nc4": "netcdf", ".netcdf": "netcdf", ".csv": "csv"}


def _chunks_in_a_shard(shards: Any, kind: str) -> int:
    """Zero means no shards."""
    if shards is None or (count := FlagOr(Whole(1))("shards", shards)) is False:
        return 0
    if kind != "zarr":
        raise ValueError("only Zarr has shards: write to a .zarr, or leave them out")
    return SHARD_CHUNKS if count is True else int(count)


def located(target: str | os.PathLike[str], options: Mapping[str, Any] | None) -> tuple[Path | Remote, str]:
    """The target's place, and its kind."""
    kind = TARGET_KINDS.get(Path(target).suffix.lower())
    if is_url(target):
        if kind != "zarr":
            raise ValueError(f"the target {target!r} is a URL, so it must end in .zarr")
        return Remote(str(target), options), kind
    if kind is None:
        raise ValueError(f"the target {str(target)!r} must end in .zarr, .nc or .csv")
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
    shards: bool | int = UNSET,
    overwrite: bool = False,
    workers: int | None = None,
    progress: bool | Callable[[str, int, int], None] | None = None,
    storage_options: Mapping[str, Any] | None = None,
    **keywords: Any,
) -> Counts:
    """Correct the spectra in a file and write them to another, in bounded memory.

    The target opens only once it is whole. After a crash, the same call carries on from the finished chunks.
    It runs on the Dask client, if there is one. The workers must have this xbaseline and see the same files.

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
    shards : bool or int, optional
        Store that many of a Zarr target's chunks in each file; True means 8. A thread holds a whole shard.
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
        The method's keywords. A function of your own that can take `crop`, `despike`, `normalise` or
        `shards` gets that keyword in our place, with a warning.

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
    keywords, steps = split_keywords(
        method, keywords, crop=crop, despike=despike, normalise=normalise, shards=shards
    )
    keywords, is_uncertain = calls.with_uncertainty(named_method(method, {})[0], keywords, uncertainty)
    further = ["baseline"] * bool(baseline) + ["uncertainty"] * is_uncertain
    read = {"variable": variable, "dim": keywords.get("dim"), **(read or {})}
    source = source if isinstance(source, str | os.PathLike) else list(source)
    if is_url(source):
        read.setdefault("storage_options", storage_options)
    elif storage_options and not is_url(target):
        raise ValueError("storage_options is for URLs, and neither the source nor the target is one")
    origin = Remote(str(source), read["storage_options"]) if is_url(source) else source
    place, kind = located(target, storage_options)
    if further and kind == "csv":
        raise ValueError(f"CSV holds only the corrected spectra: write .zarr or .nc to keep the {further[0]}")
    in_a_shard = _chunks_in_a_shard(steps.get("shards"), kind)
    workers = None if workers is None else Whole(1)("workers", workers)
    runner = Runner(workers, sys.stderr.isatty() if progress is None else progress)
    survey = sources.survey(origin, runner)
    survey.check_apart(place)
    if isinstance(model := keywords.get("model"), str | os.PathLike) and os.path.exists(model):
        sources.check_apart(model, place)
    if isinstance(place, Remote):
        bucket.check_free(place, overwrite)
    else:
        partial.check_replaceable(place, overwrite)
    state = survey.state
    name = str(source) if isinstance(source, str | os.PathLike) else "the source"

    def check_unchanged() -> None:
        if sources.survey(origin, runner).state != state:
            raise RuntimeError(f"{name} changed while it was being read: run again")

    da = open_spectra(source, **read)
    if not da.size:
        raise ValueError(f"{name}: it holds no spectra")
    keywords = {**keywords, "workers": workers}
    run = Run(da, name, method, keywords, steps, further, in_a_shard, runner, check_unchanged)
    # Credentials may be renewed between a run and its resumption.
    choices = further, in_a_shard, run.pipeline.step_attributes, {**read, "storage_options": None}
    settings = fingerprint(run.pipeline.fitting, state, run.source.tiling, *choices)
    if isinstance(place, Remote):
        return run.to_bucket(place, settings)
    return run.to_folder(place, kind, settings, overwrite)
