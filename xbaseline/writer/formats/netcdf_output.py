"""A result as compressed netCDF, written a chunk at a time."""

import math
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import xarray as xr

from ...netcdf_access import LOCK, as_store, open_file
from ...readers.files.regions import Readable, pieces, whole
from ..tiling import Tiling, largest_divisor

_MOST_VALUES = 2**18  # in a stored chunk, which is unpacked whole to read one spectrum
_TRIAL_BYTES = 2**24  # more than HDF5 writes at once
_UNCLOSED: list[Any] = []  # otherwise Python would try again at any time, and without the lock


def _stored_chunks(chunk: tuple[int, ...], points: tuple[int, ...]) -> tuple[int, ...]:
    """Each divides our own chunk, so that none is compressed twice."""
    sizes = [*chunk, *points]
    for index, size in enumerate(chunk):
        sizes[index] = largest_divisor(size, _MOST_VALUES // math.prod(sizes[index + 1 :]))
    return tuple(sizes)


def _cause(path: Path) -> OSError | None:
    """HDF5 does not say why a write failed. One of our own, at the same place, does."""
    try:
        with path.open("ab") as file:
            file.write(bytes(_TRIAL_BYTES))
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        return error
    return None


@contextmanager
def _created(path: Path) -> Iterator[Any]:
    """No file may have had this name in this process: HDF5 never lets go of one that it could not close."""
    file = None
    try:
        with LOCK:
            file = open_file(str(path), False, "w")
        yield file
        with LOCK:
            file.close()
    except BaseException as error:
        cause = _cause(path) if isinstance(error, OSError | RuntimeError | AttributeError) else None
        with suppress(OSError):
            os.truncate(path, 0)  # which gives the room back even if the file stays open
        with LOCK:
            try:
                if file is not None and file.isopen():
                    file.close()
            except RuntimeError:
                _UNCLOSED.append(file)
        with suppress(OSError):
            path.unlink()
        if cause:
            raise cause from error
        raise


def write_small(dataset: xr.Dataset, path: Path) -> None:
    with _created(path) as file, LOCK:
        dataset.dump_to_store(as_store(file, mode="w"))


def write_netcdf(template: xr.Dataset, values: Mapping[str, Readable], tiling: Tiling, path: Path) -> None:
    """Of `template`, xarray writes all but the Dask arrays, for which it only makes the variables."""
    encoding = {
        name: {
            "zlib": True,
            "complevel": 1,
            "shuffle": True,
            "chunksizes": _stored_chunks(tiling.chunk, each.shape[len(tiling.chunk) :]),
        }
        for name, each in values.items()
        if each.shape
    }
    with _created(path) as file:
        with LOCK:
            template.dump_to_store(as_store(file, mode="w"), encoding=encoding)
            file.set_auto_maskandscale(False)
        for name, array in values.items():
            for region in pieces(whole(array.shape), (*tiling.chunk, tiling.shape[-1])[: len(array.shape)]):
                chunk = array[region]
                with LOCK:
                    file[name][region or ...] = chunk
