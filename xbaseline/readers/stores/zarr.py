"""Zarr stores, opened lazily: a folder, a zip archive of one, or a URL.

Zarr itself is slow to import, so that waits until there is a store to read.
"""

from pathlib import Path

import xarray as xr

from ..files.decoding import check_unpacked
from ..files.locations import Remote
from ..files.source import Source
from .variables import lazy_spectra

METADATA = ("zarr.json", ".zgroup", ".zarray")


def is_zarr(path: Path) -> bool:
    return any((path / name).is_file() for name in METADATA)


def _root_in_archive(source: Source) -> str | None:
    """An archive may hold the store's contents, or the store's folder."""
    places = (each.filename.rpartition("/") for each in source.members)
    return min((folder for folder, _, name in places if name in METADATA), key=len, default=None)


def recognises(source: Source) -> bool:
    return is_zarr(source.path) or (source.path.is_file() and _root_in_archive(source) is not None)


def read(source: Source, variable: str | None, dim: str | None) -> xr.DataArray:
    import zarr

    from .zarr_groups import ZarrGroups

    path = source.path.resolve()
    if path.is_dir():
        return lazy_spectra(ZarrGroups(zarr.storage.LocalStore(path, read_only=True), path), variable, dim)
    check_unpacked(max(each.file_size for each in source.members))
    archive = zarr.storage.ZipStore(path, mode="r")
    return lazy_spectra(ZarrGroups(archive, path, _root_in_archive(source) or ""), variable, dim)


def check_present(remote: Remote) -> None:
    if any(remote.has(f"{remote.path}/{name}") for name in METADATA):
        return
    if remote.has(remote.path):
        raise ValueError(f"{remote}: only Zarr stores are read from a URL: download this file first")
    raise FileNotFoundError(f"{remote}: there is no Zarr store there, or only an unfinished one")


def read_remote(remote: Remote, variable: str | None, dim: str | None) -> xr.DataArray:
    from .zarr_groups import ZarrGroups

    is_unlisted = remote.url.startswith(("http://", "https://"))
    return lazy_spectra(
        ZarrGroups(remote.store(read_only=True), remote, is_consolidated=is_unlisted), variable, dim
    )
