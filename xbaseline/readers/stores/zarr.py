"""Zarr stores, opened lazily: a folder, a zip archive of one, or a URL."""

import uuid
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
import zarr

from ..files.decoding import check_unpacked
from ..files.locations import Remote
from ..files.source import Source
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


class _SeenArray(StoredArray):
    """Zarr reads absent chunks as missing values, so a worker that cannot see the store would not say so."""

    def __init__(self, variable: xr.Variable, store: Any, path: str) -> None:
        super().__init__(variable)
        self._place = store, path
        self._is_seen = True

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_is_seen": False}

    def __getitem__(self, region: tuple[slice, ...]) -> np.ndarray:
        if not self._is_seen:
            zarr.open_array(self._place[0], path=self._place[1], mode="r")
            self._is_seen = True
        return super().__getitem__(region)


class _Store:
    def __init__(self, store: Any, root: str = "", is_consolidated: bool = False) -> None:
        # Only a look at every chunk would show whether one has changed since the store was last opened.
        self.token = uuid.uuid4().hex
        self._store = store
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
        return _SeenArray(
            da.variable, self._store, f"{self._root}/{group}/{da.name}".replace("//", "/").strip("/")
        )


def read(source: Source, variable: str | None, dim: str | None) -> xr.DataArray:
    path = source.path.resolve()
    if path.is_dir():
        return lazy_spectra(_Store(path), variable, dim)
    check_unpacked(max(each.file_size for each in source.members))
    archive = zarr.storage.ZipStore(path, mode="r")
    return lazy_spectra(_Store(archive, _root_in_archive(source) or ""), variable, dim)


def check_present(remote: Remote) -> None:
    if any(remote.has(f"{remote.path}/{name}") for name in METADATA):
        return
    if remote.has(remote.path):
        raise ValueError(f"{remote}: only Zarr stores are read from a URL: download this file first")
    raise FileNotFoundError(f"{remote}: there is no Zarr store there, or only an unfinished one")


def read_remote(remote: Remote, variable: str | None, dim: str | None) -> xr.DataArray:
    is_unlisted = remote.url.startswith(("http://", "https://"))
    return lazy_spectra(_Store(remote.store(read_only=True), is_consolidated=is_unlisted), variable, dim)
