"""`correct_file`: from a file to a corrected store, in bounded memory, resumable."""

import os
from collections.abc import Callable, Mapping
from typing import Any, Literal

from ..engine.declaring.keywords import UNSET
from ..engine.running import calls
from ..methods.catalogue import DEFAULT_METHOD, named_method
from ..methods.outside.keywords import split_keywords
from ..recipes import Recipe
from .counts import Counts
from .orders import Order, Running, Source, write


def correct_file(
    source: Source,
    target: str | os.PathLike[str],
    method: str | Callable[..., Any] = DEFAULT_METHOD,
    *,
    recipe: Recipe | str | os.PathLike[str] | None = UNSET,
    crop: tuple[Any, Any] | None = UNSET,
    despike: bool | float | Mapping[str, Any] = UNSET,
    normalise: Literal["area", "max", "vector"] | tuple[Any, Any] | None = UNSET,
    variable: str | None = None,
    read: Mapping[str, Any] | None = None,
    baseline: bool = False,
    uncertainty: bool = UNSET,
    shards: bool | int = UNSET,
    like_source: bool = UNSET,
    orientation: Literal["rows", "columns"] | None = UNSET,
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
    source : str, path, list of them, or DataArray
        Anything that `open_spectra` reads: a file, a series of files, or a URL. Or spectra that you have
        opened yourself, in memory or lazy.
    target : str or path
        Ending in .zarr, .nc, .csv or .xlsx; or an fsspec URL ending in .zarr. Zarr and netCDF hold
        ``corrected``, ``status`` and ``doubt``, with the spectral dimension last. A workbook, which needs the
        extra ``formats``, has sheets for those and for the record. CSV holds only the corrected spectra.
    method : str or callable
        As for ``da.baseline.correct``.
    recipe : Recipe or path, optional
        Run this, in place of a method and the three steps below. A path is that of a saved recipe, or of an
        earlier result.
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
    like_source : bool, optional
        If the source is a table, give a CSV target its orientation, separator, decimal mark, headings and
        order of columns. For a workbook this is the default.
    orientation : {"rows", "columns"}, optional
        Whether a table has one spectrum in each row or in each column.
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
        The method's keywords. A function of your own that can take `recipe`, `crop`, `despike`, `normalise`,
        `shards`, `like_source` or `orientation` gets that keyword in our place, with a warning.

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
    ours = {"recipe": recipe, "crop": crop, "despike": despike, "normalise": normalise, "shards": shards}
    keywords, ours = split_keywords(
        method, keywords, **ours, like_source=like_source, orientation=orientation
    )
    keywords, is_uncertain = calls.with_uncertainty(named_method(method, {})[0], keywords, uncertainty)
    further = ["baseline"] * bool(baseline) + ["uncertainty"] * is_uncertain
    running = Running(overwrite, workers, progress, storage_options)
    read = {"variable": variable, **(read or {})}
    return write(source, target, Order(method, keywords, ours, further), read, running)
