"""The groups and arrays of a Zarr store."""

import uuid
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import xarray as xr
import zarr

from ..files.identity import Identity
from ..files.locations import Remote
from ..files.regions import Region
from .shards import ZARR_JOINS_REQUESTS, ReadingAhead, fetched_ahead
from .variables import StoredArray


class _ShardedArray(StoredArray):
    def __init__(self, variable: xr.Variable, identity: Identity, array: zarr.Array) -> None:
        super().__init__(variable, identity)
        self._array = array

    def _during_read(self, region: Region) -> AbstractContextManager[Any]:
        return fetched_ahead(self._array, region)


class ZarrGroups:
    def __init__(
        self, store: Any, place: Path | Remote, root: str = "", is_consolidated: bool = False
    ) -> None:
        # Only a look at every chunk would show whether one has changed since the store was last opened.
        self.token = uuid.uuid4().hex
        self._store = store if ZARR_JOINS_REQUESTS else ReadingAhead(store)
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
        if da.encoding.get("shards") and not ZARR_JOINS_REQUESTS:
            return _ShardedArray(da.variable, identity, array)
        return StoredArray(da.variable, identity)
