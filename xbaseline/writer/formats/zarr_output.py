"""A result as the files of a Zarr store. They are encoded in memory, so any store can take them whole.

Zarr itself is slow to import, so that waits until it is needed.
"""

import json
import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import xarray as xr

from ...readers.files.regions import Region, shape_of, within
from ..store import Contents
from ..tiling import Tiling, sizes_for

ROOT = "zarr.json"


def _codec(dtype: np.dtype) -> Any:
    """On measured spectra this is quicker than Zarr's default, and smaller too."""
    from zarr import codecs

    return codecs.BloscCodec(cname="lz4", clevel=1, shuffle="bitshuffle", typesize=dtype.itemsize)


def _contents(buffers: dict[str, Any]) -> dict[str, memoryview]:
    return {key: each.as_numpy_array().data for key, each in buffers.items()}


def _parsed_metadata(contents: Contents) -> dict[str, Any]:
    return {
        key.removesuffix(ROOT).rstrip("/"): json.loads(bytes(content))
        for key, content in sorted(contents.items())  # Zarr writes them in any order
        if key.rpartition("/")[2] == ROOT
    }


def labels_of(template: xr.Dataset, tiling: Tiling, is_sharded: bool) -> Contents:
    """The metadata and the coordinates."""
    import zarr

    encoding = {}
    for name, each in template.data_vars.items():
        chunks, shards = (sizes_for(sizes, each.shape) for sizes in (tiling.chunk, tiling.tile))
        encoding[name] = {"compressors": _codec(each.dtype), "chunks": chunks}
        if is_sharded and each.ndim:
            encoding[name]["shards"] = shards
    buffers: dict[str, Any] = {}
    template.to_zarr(
        zarr.storage.MemoryStore(buffers),
        compute=False,
        encoding=encoding,
        zarr_format=3,
        consolidated=False,
        safe_chunks=False,
        write_empty_chunks=True,  # an absent one would let an earlier run's show through
    )
    contents = _contents(buffers)
    # Zarr warns when it consolidates, and a warning cannot be filtered for one thread alone.
    arrays = _parsed_metadata(contents)
    root = arrays.pop("")
    root["consolidated_metadata"] = {"kind": "inline", "must_understand": False, "metadata": arrays}
    return {**contents, ROOT: memoryview(json.dumps(root, indent=2).encode())}


class ZarrOutput:
    def __init__(self, labels: Contents, names: Iterable[str]) -> None:
        metadata = _parsed_metadata(labels)
        self._metadata = {name: {**metadata[name], "attributes": {}} for name in names}

    def _array(self, name: str, buffers: dict[str, Any]) -> Any:
        import zarr

        place = zarr.storage.StorePath(zarr.storage.MemoryStore(buffers), name)
        array = zarr.Array.from_dict(place, self._metadata[name])
        return array.with_config({"write_empty_chunks": True})

    def names(self) -> Iterator[str]:
        """Of all the chunks' or shards' files."""
        for name in self._metadata:
            array = self._array(name, {})
            counts = (
                math.ceil(a / b) for a, b in zip(array.shape, array.shards or array.chunks, strict=True)
            )
            yield from (f"{name}/{array.metadata.encode_chunk_key(index)}" for index in np.ndindex(*counts))

    def _encode(self, region: Region, results: dict[str, np.ndarray]) -> Contents:
        buffers: dict[str, Any] = {}
        while results:  # each is freed once it is compressed
            name, values = results.popitem()
            self._array(name, buffers)[region[:-1] or ...] = values
        return _contents(buffers)

    def encoded(
        self, tile: Region, chunks: Iterable[tuple[Region, dict[str, np.ndarray]]]
    ) -> Iterator[Contents]:
        if not self._array(next(iter(self._metadata)), {}).shards:
            yield from (self._encode(region, results) for region, results in chunks)
            return
        shard: dict[str, np.ndarray] = {}
        for region, results in chunks:
            for name, values in results.items():
                if name not in shard:
                    shard[name] = np.empty(sizes_for(shape_of(tile[:-1]), values.shape), values.dtype)
                shard[name][within(region, tile)[:-1]] = values
        yield self._encode(tile, shard)
