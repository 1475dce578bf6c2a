"""Reads a sharded Zarr array in a few requests for each shard.

Unless a region covers all of a shard, Zarr 3.1 asks for the inner chunks one after another, and no region
covers a shard at the array's edge. So we first fetch the runs of bytes that it is about to ask for.
"""

import asyncio
import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import product
from typing import Any

import numpy as np
import zarr
from zarr.abc.store import RangeByteRequest, Store, SuffixByteRequest
from zarr.core.buffer import default_buffer_prototype
from zarr.core.sync import sync
from zarr.storage import WrapperStore

ZARR_JOINS_REQUESTS = hasattr(Store, "get_ranges")  # later versions do this themselves
_WIDEST_GAP = 2**18  # bytes, that are quicker to read and drop than to ask around
_ABSENT = 2**64 - 1  # in a shard's index
_INDEX_CHECKSUM_BYTES = {("bytes",): 0, ("bytes", "crc32c"): 4}
# By key and request. Zarr's own thread runs a read in the context of the thread that asked for it.
_fetched: ContextVar[dict[tuple[str, str], Any] | None] = ContextVar("fetched", default=None)


class ReadingAhead(WrapperStore[Any]):
    """Answers from what `fetched_ahead` holds, and passes any other request on."""

    async def get(self, key: str, prototype: Any, byte_range: Any = None) -> Any:
        fetched = _fetched.get() or {}
        if (request := (key, repr(byte_range))) in fetched:
            return fetched[request]
        return await self._store.get(key, prototype, byte_range)


def _runs(spans: list[tuple[int, int]]) -> list[list[tuple[int, int]]]:
    """Groups spans of bytes that lie close together."""
    runs: list[list[tuple[int, int]]] = []
    for span in sorted(spans):
        if not runs or span[0] - runs[-1][-1][1] > _WIDEST_GAP:
            runs.append([])
        runs[-1].append(span)
    return runs


async def _fetch(store: Any, key: str, request: Any, counts: list[int], wanted: Any) -> dict[Any, Any]:
    """The shard's index, which `request` asks for, and the `wanted` of its `counts` inner chunks."""
    prototype = default_buffer_prototype()
    index = await store.get(key, prototype, request)
    fetched = {(key, repr(request)): index}
    if index is None:
        return fetched
    table = np.frombuffer(index.to_bytes(), "<u8", 2 * math.prod(counts)).reshape(*counts, 2)
    entries = table[np.ix_(*wanted)].reshape(-1, 2).tolist()
    for run in _runs([(start, start + size) for start, size in entries if start != _ABSENT]):
        first = run[0][0]
        data = await store.get(key, prototype, RangeByteRequest(first, max(stop for _, stop in run)))
        for start, stop in run if data is not None else ():
            fetched[key, repr(RangeByteRequest(start, stop))] = data[start - first : stop - first]
    return fetched


async def _fetch_all(array: zarr.Array, region: tuple[Any, ...]) -> dict[Any, Any]:
    codec: Any = array.metadata.codecs[0]  # type: ignore[union-attr]
    checksum = _INDEX_CHECKSUM_BYTES.get(tuple(each.to_dict()["name"] for each in codec.index_codecs))
    if checksum is None or array.shards is None:
        return {}
    counts = [shard // chunk for shard, chunk in zip(array.shards, array.chunks, strict=True)]
    size = 16 * math.prod(counts) + checksum
    is_first = codec.to_dict()["configuration"]["index_location"] == "start"
    request = RangeByteRequest(0, size) if is_first else SuffixByteRequest(size)
    along = []  # each dimension's shards, with the inner chunks that are wanted of them
    for part, length, chunk, count in zip(region, array.shape, array.chunks, counts, strict=True):
        span = range(length)[part]
        points = np.arange(span.start, span.stop, span.step) if isinstance(span, range) else np.array([span])
        shards, inner = np.divmod(np.unique(points // chunk), count)
        along.append([(int(each), inner[shards == each]) for each in np.unique(shards)])
    fetches = []
    for parts in product(*along):
        index, wanted = zip(*parts, strict=True)
        if list(map(len, wanted)) != counts:
            key = (array.store_path / array.metadata.encode_chunk_key(index)).path
            fetches.append(_fetch(array.store, key, request, counts, wanted))
    return {key: value for each in await asyncio.gather(*fetches) for key, value in each.items()}


@contextmanager
def fetched_ahead(array: zarr.Array, region: tuple[Any, ...]) -> Iterator[None]:
    """For one read of that region of a sharded array, from a store that is `ReadingAhead`."""
    token = _fetched.set(sync(_fetch_all(array, region)))
    try:
        yield
    finally:
        _fetched.reset(token)
