"""A result as compressed netCDF, written a chunk at a time."""

import io
import math
import os
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ...kernels.interrupts import mapped
from ...netcdf_access import LOCK, as_store, usable_name
from ...readers.files.regions import Readable, Region, pieces, whole, within
from ..tiling import Tiling, largest_divisor, sizes_for
from .deflate import shuffled_and_deflated

_MOST_VALUES = 2**18  # in a stored chunk, which is unpacked whole to read one spectrum
_MOST_THREADS = 8  # each holds a chunk, and so many already outrun a disk
_TRIAL_BYTES = 2**24  # more than HDF5 writes at once
_UNCLOSED: list[Any] = []  # otherwise Python would try again at any time, and without the lock


def _stored_chunks(chunk: tuple[int, ...], shape: tuple[int, ...]) -> tuple[int, ...]:
    """Each divides our own chunk, so that none is compressed twice."""
    sizes = list(sizes_for(chunk, shape))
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
def _removed_on_error(path: Path) -> Iterator[None]:
    try:
        yield
    except BaseException:
        with suppress(OSError):
            os.truncate(path, 0)  # which gives the room back even if the file stays open
            path.unlink()
        raise


def _create(dataset: xr.Dataset, path: Path, encoding: Mapping[str, Any] | None) -> None:
    """No file may have had this name in this process: HDF5 never lets go of one that it could not close."""
    import netCDF4

    file = None
    with _removed_on_error(path), LOCK:
        try:
            file = netCDF4.Dataset(path, "w")
            dataset.dump_to_store(as_store(file, mode="w"), encoding=encoding)
            file.close()
        except BaseException as error:
            cause = _cause(path) if isinstance(error, OSError | RuntimeError | AttributeError) else None
            with suppress(OSError):
                os.truncate(path, 0)  # closing needs room
            try:
                if file is not None and file.isopen():
                    file.close()
            except RuntimeError:
                _UNCLOSED.append(file)
            if cause:
                raise cause from error
            raise


def write_small(dataset: xr.Dataset, path: Path, encoding: Mapping[str, Any] | None = None) -> None:
    """A file that the library cannot name is made in the temporary folder, and copied."""
    if usable_name(str(path)) == str(path):
        return _create(dataset, path, encoding)
    with tempfile.TemporaryDirectory() as folder, _removed_on_error(path):
        if not (name := usable_name(folder)):
            raise ValueError(
                f"netCDF can write neither to {path} nor in {folder}: set TEMP to a path in ASCII"
            )
        _create(dataset, Path(name, "small.nc"), encoding)
        shutil.copyfile(Path(name, "small.nc"), path)


class _KeepingErrors(io.FileIO):
    """HDF5 cannot close a file once it knows that a write has failed, so it is not told."""

    error: OSError | None = None

    def write(self, data: Any) -> int:
        rest = whole_of_it = memoryview(data).cast("B")
        try:
            while rest:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.error = error
        return len(whole_of_it)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.error = error
            return self.tell()

    def check(self) -> None:
        if self.error:
            raise self.error


def _stored(array: Readable, sizes: tuple[int, ...], region: Region) -> list[tuple[tuple[int, ...], bytes]]:
    """The corner and content of each stored chunk in a region. Those at the edges have the full size too."""
    values, chunks = array[region], []
    for part in pieces(region, sizes):
        chunk = values[within(part, region)]
        if chunk.shape != sizes:
            chunk = np.pad(chunk, [(0, a - b) for a, b in zip(sizes, chunk.shape, strict=True)])
        chunks.append((tuple(each.start for each in part), shuffled_and_deflated(chunk)))
    return chunks


def _fill(path: Path, arrays: Mapping[str, Readable], tiling: Tiling, threads: int) -> None:
    """netCDF's library would compress on one thread. h5py takes chunks that are compressed already.

    The two may share one HDF5, so h5py's objects are made, used and dropped under the lock.
    """
    with _KeepingErrors(path, "r+") as raw:
        with LOCK:
            import h5py

            file = h5py.File(raw, "r+")
        try:
            for name, array in arrays.items():
                stored = partial(_stored, array, _stored_chunks(tiling.chunk, array.shape))
                regions = pieces(whole(array.shape), sizes_for(tiling.chunk, array.shape))
                while some := list(islice(regions, threads)):
                    for corner, content in chain.from_iterable(mapped(stored, some, threads)):
                        with LOCK:
                            file[name].id.write_direct_chunk(corner, content)
                        raw.check()
        finally:
            with LOCK:
                file.close()
                del file
        raw.check()


def write_netcdf(
    template: xr.Dataset, values: Mapping[str, Readable], tiling: Tiling, path: Path, threads: int
) -> None:
    """Of `template`, xarray writes all but the Dask arrays, for which it only makes the variables."""
    arrays = {name: each for name, each in values.items() if each.shape}
    scalars = {name: template[name].copy(data=each[()]) for name, each in values.items() if not each.shape}
    filters = {"zlib": True, "complevel": 1, "shuffle": True}
    encoding = {
        name: {**filters, "chunksizes": _stored_chunks(tiling.chunk, each.shape)}
        for name, each in arrays.items()
    }
    write_small(template.assign(scalars), path, encoding)
    with _removed_on_error(path):
        _fill(path, arrays, tiling, min(threads, _MOST_THREADS))
