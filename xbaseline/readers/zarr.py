"""Zarr stores, opened lazily."""

from pathlib import Path

import xarray as xr

from .source import Source
from .stores import StoredArray, lazy_spectra


def is_zarr(path: Path) -> bool:
    return any((path / name).is_file() for name in ("zarr.json", ".zgroup", ".zarray"))


def recognises(source: Source) -> bool:
    return is_zarr(source.path)


def read(source: Source, variable: str | None, dim: str | None) -> xr.DataArray:
    dataset = xr.open_zarr(source.path.resolve(), chunks=None, consolidated=False)
    return lazy_spectra(source.path, dataset, variable, dim, StoredArray)
