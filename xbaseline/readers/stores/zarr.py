"""Zarr stores, opened lazily: a folder, a zip archive of one, or a URL."""

import uuid
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import xarray as xr
import zarr

from ..files.decoding import check_unpacked
from ..files.identity import Identity
from ..files.locations import Remote
from ..files.regions import Region
from ..files.source import Source
from .shards import ReadingAhead, fetched_ahead
from .variables import StoredArray, lazy_spectra

METADATA = ("zarr.json", ".zgroup", ".zarray")


def is_zarr(path: Path) -> bool:
    return any((path / name).is_file() for name in METADATA)


def _root_in_archive(source: Source) -> str | None:
    """An archive may hold the store's contents, or the store's folder."""
    places = (each.filename.rpartition("/") for each in source.members)
    return min((folder for folder, _, name in places if name in METADATA), key=len, default=None)


def recognises(source: Source) -> bool:
    return is_zarr(source.path) or (source.path.is_file() and _root_in_archive(source) is not None)


class _ShardedArray(StoredArray):
    def __init__(self, variable: xr.Variable, identity: Identity, array: zarr.Array) -> None:
        super().__init__(variable, identity)
        self._array = array

    def _during_read(self, region: Region) -> AbstractContextManager[Any]:
        return fetched_ahead(self._array, region)


class _Store:
    def __init__(
        self, store: Any, place: Path | Remote, root: str = "", is_consolidated: bool = False
    ) -> None:
        # Only a look at every chunk would show whether one has changed since the store was last opened.
        self.token = uuid.uuid4().hex
        self._store = ReadingAhead(store)
        self._place = place
        self._root = root
        self._is_consolidated = is_consolidated
        self._datasets: dict[str, xr.Dataset] = {}

    def groups(self) -> list[str]:
        root = zarr.open_group(self._store, path=self._root, mode="r", use_consolidated=self._is_consolidated)
        return sorted(name for name, each in root.members(max_depth=None) if isinstance(each, zarr.Group))

    def open(self, group: str) -> xr.Dataset:
        if group not in self._datasets:
            self._datasets[group] = xr.open_zarr(
                self._store,
                group=f"{self._root}/{group}".strip("/") or None,
                chunks=None,
                consolidated=self._is_consolidated,
                create_default_indexes=False,
            )
        return self._datasets[group]

    def array(self, group: str, da: xr.DataArray) -> StoredArray:
        path = f"{self._root}/{group}/{da.name}".replace("//", "/").strip("/")
        array = zarr.open_array(self._store, path=path, mode="r")
        # Zarr reads absent chunks as missing values, so a worker that cannot see the store would not say so.
        metadata = f"{path}/{'zarr.json' if array.metadata.zarr_format == 3 else '.zarray'}"
        is_archive = isinstance(self._place, Path) and self._place.is_file()
        identity = Identity(self._place, "" if is_archive else metadata)
        if da.encoding.get("shards"):
            return _ShardedArray(da.variable, identity, array)
        return StoredArray(da.variable, identity)


def read(source: Source, variable: str | None, dim: str | None) -> xr.DataArray:
    path = source.path.resolve()
    if path.is_dir():
        return lazy_spectra(_Store(zarr.storage.LocalStore(path, read_only=True), path), variable, dim)
    check_unpacked(max(each.file_size for each in source.members))
    archive = zarr.storage.ZipStore(path, mode="r")
    return lazy_spectra(_Store(archive, path, _root_in_archive(source) or ""), variable, dim)


def check_present(remote: Remote) -> None:
    if any(remote.has(f"{remote.path}/{name}") for name in METADATA):
        return
    if remote.has(remote.path):
        raise ValueError(f"{remote}: only Zarr stores are read from a URL: download this file first")
    raise FileNotFoundError(f"{remote}: there is no Zarr store there, or only an unfinished one")


def read_remote(remote: Remote, variable: str | None, dim: str | None) -> xr.DataArray:
    is_unlisted = remote.url.startswith(("http://", "https://"))
    return lazy_spectra(
        _Store(remote.store(read_only=True), remote, is_consolidated=is_unlisted), variable, dim
    )
