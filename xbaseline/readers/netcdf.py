"""netCDF files, opened lazily."""

import contextlib
import functools
import threading
from typing import Any

import numpy as np
import xarray as xr

from .errors import FormatError
from .source import Source
from .stores import StoredArray, lazy_spectra

_LOCK = threading.Lock()


def recognises(source: Source) -> bool:
    return source.start.startswith((b"CDF\1", b"CDF\2", b"CDF\5", b"\x89HDF"))


def _check_whole(source: Source) -> None:
    """The netCDF library reads zeros past the end of a truncated netCDF 3 file."""
    if source.start.startswith((b"CDF\1", b"CDF\2")):
        from scipy.io import netcdf_file

        try:
            with source.path.open("rb") as file:
                netcdf_file(file, mmap=True).close()
        except (ValueError, TypeError, IndexError) as error:
            raise FormatError("it is a netCDF file that is truncated") from error


class _ClosingArray(StoredArray):
    """Closed after each read: the library crashes if a file with text in it is opened while still open."""

    def __init__(self, store: Any, variable: xr.Variable) -> None:
        super().__init__(variable)
        self._store = store

    def __getitem__(self, region: tuple[slice, ...]) -> np.ndarray:
        with _LOCK, contextlib.closing(self._store):
            return super().__getitem__(region)


def read(source: Source, variable: str | None, dim: str | None) -> xr.DataArray:
    _check_whole(source)
    with _LOCK, contextlib.closing(xr.backends.NetCDF4DataStore.open(str(source.path.resolve()))) as store:
        dataset = xr.open_dataset(store, cache=False)
        return lazy_spectra(source.path, dataset, variable, dim, functools.partial(_ClosingArray, store))
