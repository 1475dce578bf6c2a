"""A Zarr target in an object store, where nothing can be renamed or locked.

Chunks go straight to their places. The metadata are held back, with the root's last of all, so the target
does not open until it is whole. Beside it, a claim says whose the chunks are, and markers which are finished.
"""

import json
import posixpath
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
import zarr
from zarr.storage import MemoryStore, StorePath

from ..readers.files.locations import Remote
from ..readers.listing import PARTIAL_SUFFIX
from ..readers.stores.zarr import METADATA
from .tiles import TileStore, write_skeleton

_ROOT = "zarr.json"


class _Claim:
    def __init__(self, target: Remote, fingerprint: str) -> None:
        self.target = target
        self.fingerprint = fingerprint
        self.folder = target.path + PARTIAL_SUFFIX
        self.markers = f"{self.folder}/run-{fingerprint}"
        self.spoiled = f"{self.folder}/spoiled"

    def read(self) -> dict[str, Any]:
        try:
            return json.loads(self.target.files.cat_file(f"{self.folder}/claim"))
        except FileNotFoundError:
            return {}

    def write(self, names: list[str]) -> None:
        claim = {"fingerprint": self.fingerprint, "names": names}
        self.target.files.pipe_file(f"{self.folder}/claim", json.dumps(claim).encode())

    def check_held(self) -> None:
        if self.read().get("fingerprint") != self.fingerprint:
            raise FileExistsError(f"another run has taken over {self.target}, or a worker cannot see it")

    def remove(self, path: str) -> None:
        self.target.remove([f"{path}/{name}" for name in self.target.objects(path)])


def check_free(target: Remote, overwrite: bool) -> None:
    """Only what an unfinished run left may be there."""
    if posixpath.normpath(target.path) != target.path:
        raise ValueError(f"the target {target} has '//', '.' or '..' in its path, which Zarr does not keep")
    names = {name.partition("/")[0] for name in target.objects()} - {""}
    if names - (set(_Claim(target, "").read().get("names", ())) - set(METADATA)) or target.has(target.path):
        why = "an object store cannot swap in a new one safely, so " if overwrite else ""
        raise FileExistsError(f"{target} exists: {why}delete it yourself, or write somewhere else")


def _write(
    targets: list[zarr.Array], claim: _Claim, number: int, region: tuple[slice, ...], *blocks: np.ndarray
) -> None:
    claim.check_held()
    for target, block in zip(targets, blocks, strict=True):
        target[region or ...] = block
    holder = claim.read().get("fingerprint")
    if holder is not None:
        # A run that was taken over meanwhile may have written on top of the new one's chunk.
        folder = claim.markers if holder == claim.fingerprint else claim.spoiled
        claim.target.files.pipe_file(f"{folder}/{number}", b"")


class BucketStore(TileStore):
    seconds_between_counts = 5

    def __init__(self, target: Remote, fingerprint: str) -> None:
        self._claim = _Claim(target, fingerprint)
        self._target = target
        self._held_back: dict[str, Any] = {}

    def create(self, result: xr.Dataset, is_compressed: bool) -> None:
        write_skeleton(result, MemoryStore(self._held_back), is_compressed)
        check_free(self._target, overwrite=False)
        earlier = self._claim.read()
        names = sorted({key.partition("/")[0] for key in self._held_back} - {_ROOT})
        if earlier.get("fingerprint") != self._claim.fingerprint:
            if earlier:
                warnings.warn(
                    f"the source or settings changed since the unfinished run for {self._target}: "
                    "starting afresh",
                    stacklevel=2,
                )
            # Without a fingerprint, the claim stops the earlier run and lets none resume from its chunks.
            _Claim(self._target, "").write(sorted({*names, *earlier.get("names", ())}))
            self._claim.remove(self._target.path)
            for name in {each.partition("/")[0] for each in self._target.objects(self._claim.folder)} - {
                "claim"
            }:
                self._claim.remove(f"{self._claim.folder}/{name}")
            self._claim.write(names)
        self._unmark_lost(result)

    def _unmark_lost(self, result: xr.Dataset) -> bool:
        """Forget the tiles that are spoiled, or whose chunks are gone. Whether there were any."""
        present = self._target.objects()
        spoiled = set(self._target.objects(self._claim.spoiled))
        arrays = {name: self.array(str(name)) for name in result.data_vars}
        done = self.finished()
        lost = [
            f"{self._claim.markers}/{number}"
            for number, index in enumerate(np.ndindex(result.status.data.numblocks))
            if str(number) in done
            and (
                str(number) in spoiled
                or any(
                    f"{name}/{each.metadata.encode_chunk_key((*index, 0)[: each.ndim])}" not in present
                    for name, each in arrays.items()
                )
            )
        ]
        self._target.remove(lost)
        self._target.remove([f"{self._claim.spoiled}/{name}" for name in spoiled])
        return bool(lost)

    def finished(self) -> set[str]:
        return set(self._target.objects(self._claim.markers))

    def array(self, name: str) -> zarr.Array:
        metadata = json.loads(self._held_back[f"{name}/{_ROOT}"].to_bytes())
        return zarr.Array.from_dict(StorePath(self._target.store(read_only=False), name), metadata)

    def writer(self, targets: list[zarr.Array]) -> Callable[..., None]:
        return partial(_write, targets, self._claim)

    def marker(self, number: int) -> int:
        return number

    def publish(self, result: xr.Dataset) -> None:
        self._claim.check_held()
        if self._unmark_lost(result) or len(self.finished()) < result.status.data.npartitions:
            raise RuntimeError(f"something else changed {self._target} while it was being written: run again")
        contents = {f"{self._target.path}/{key}": each.to_bytes() for key, each in self._held_back.items()}
        root = contents.pop(f"{self._target.path}/{_ROOT}")
        self._target.files.pipe(contents)
        self._claim.check_held()
        self._target.files.pipe_file(f"{self._target.path}/{_ROOT}", root)
        self._claim.remove(self._claim.folder)
