"""netCDF and Zarr, opened lazily."""

import contextlib
import threading
from pathlib import Path
from typing import Any

import dask.array
import numpy as np
import xarray as xr
from dask.base import tokenize

from ..axis import find_axis
from ..chunking import reading_chunks
from .errors import FormatError

FORMAT_ATTRIBUTE, FORMAT_VERSION = "xbaseline_format_version", 1
_NETCDF_LOCK = threading.Lock()


def is_zarr(path: Path) -> bool:
    return any((path / name).is_file() for name in ("zarr.json", ".zgroup", ".zarray"))


def _has_spectral_axis(da: xr.DataArray) -> bool:
    try:
        find_axis(da.expand_dims("__other"), None)  # the extra dimension stops a lone one from counting
    except ValueError:
        return False
    return True


def _choose(dataset: xr.Dataset, variable: str | None) -> xr.DataArray:
    names = [name for name, each in dataset.data_vars.items() if each.ndim and each.dtype.kind in "biuf"]
    if variable is None:
        if FORMAT_ATTRIBUTE in dataset.attrs and "corrected" in names:
            return dataset["corrected"]
        # Tried on an empty slice, which loads nothing.
        spectral = [
            name
            for name in names
            if _has_spectral_axis(dataset[name].isel(dict.fromkeys(dataset[name].dims, slice(0))))
        ]
        if len(spectral or names) == 1:
            return dataset[(spectral or names)[0]]
        raise FormatError(
            f"pick one of its variables {names} with variable=" if names else "it holds no array of numbers"
        )
    if variable not in dataset.data_vars:
        raise FormatError(f"variable={variable!r} is not among its variables {list(dataset.data_vars)}")
    return dataset[variable]


def _check_whole(path: Path) -> None:
    """The netCDF library reads zeros past the end of a truncated netCDF 3 file."""
    with path.open("rb") as file:
        start = file.read(4)
    if start in (b"CDF\1", b"CDF\2"):
        from scipy.io import netcdf_file

        try:
            with path.open("rb") as file:
                netcdf_file(file, mmap=True).close()
        except (ValueError, TypeError, IndexError) as error:
            raise FormatError("it is a netCDF file that is truncated") from error


class _Reader:
    """A stored variable, as an array that takes a tuple of slices."""

    def __init__(self, variable: xr.Variable, store: Any) -> None:
        self.shape, self.dtype, self.ndim = variable.shape, variable.dtype, variable.ndim
        self._variable, self._store = variable, store

    def __getitem__(self, region: tuple[slice, ...]) -> np.ndarray:
        if self._store is None:
            return self._variable[region].values
        # Closed after each read: the library crashes if a file with text in it is opened while still open.
        with _NETCDF_LOCK, contextlib.closing(self._store):
            return self._variable[region].values


def _lazy_spectra(
    path: Path, dataset: xr.Dataset, variable: str | None, dim: str | None, store: Any = None
) -> xr.DataArray:
    if (version := dataset.attrs.get(FORMAT_ATTRIBUTE, 0)) > FORMAT_VERSION:
        raise FormatError(
            f"it has format version {version}, and this xbaseline reads up to {FORMAT_VERSION}: upgrade"
        )
    da, spectral = _choose(dataset, variable), None
    with contextlib.suppress(ValueError):  # the error comes when a method needs the axis
        spectral = find_axis(da, dim)[0]
    chunks = reading_chunks(da.variable, spectral)
    name = "spectra-" + tokenize(str(path.resolve()), path.stat().st_mtime_ns, da.name, chunks)
    meta = np.empty((0,) * da.ndim, da.dtype)
    data = dask.array.from_array(
        _Reader(da.variable, store), tuple(chunks.values()), name=name, fancy=False, meta=meta
    )
    da = xr.DataArray(data, da.coords.to_dataset().compute().coords, da.dims, da.name, da.attrs)
    return da if spectral is None else da.transpose(..., spectral)


def read_zarr(path: Path, variable: str | None, dim: str | None) -> xr.DataArray:
    return _lazy_spectra(path, xr.open_zarr(path.resolve(), chunks=None, consolidated=False), variable, dim)


def read_netcdf(path: Path, variable: str | None, dim: str | None) -> xr.DataArray:
    _check_whole(path)
    with _NETCDF_LOCK, contextlib.closing(xr.backends.NetCDF4DataStore.open(str(path.resolve()))) as store:
        return _lazy_spectra(path, xr.open_dataset(store, cache=False), variable, dim, store)
