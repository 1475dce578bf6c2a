"""What netCDF and Zarr share: choosing a variable, and reading it in chunks that suit spectra."""

import contextlib
from collections.abc import Callable
from pathlib import Path

import dask.array
import numpy as np
import xarray as xr
from dask.base import tokenize

from ..engine.axis import find_axis
from ..engine.chunking import reading_chunks
from .errors import FormatError

FORMAT_ATTRIBUTE = "xbaseline_format_version"
FORMAT_VERSION = 1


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


class StoredArray:
    """A stored variable, as an array that takes a tuple of slices."""

    def __init__(self, variable: xr.Variable) -> None:
        self.shape = variable.shape
        self.dtype = variable.dtype
        self.ndim = variable.ndim
        self._variable = variable

    def __getitem__(self, region: tuple[slice, ...]) -> np.ndarray:
        return self._variable[region].values


def lazy_spectra(
    path: Path,
    dataset: xr.Dataset,
    variable: str | None,
    dim: str | None,
    as_array: Callable[[xr.Variable], StoredArray],
) -> xr.DataArray:
    if (version := dataset.attrs.get(FORMAT_ATTRIBUTE, 0)) > FORMAT_VERSION:
        raise FormatError(
            f"it has format version {version}, and this xbaseline reads up to {FORMAT_VERSION}: upgrade"
        )
    da = _choose(dataset, variable)
    spectral = None
    with contextlib.suppress(ValueError):  # the error comes when a method needs the axis
        spectral = find_axis(da, dim)[0]
    chunks = reading_chunks(da.variable, spectral)
    name = "spectra-" + tokenize(str(path.resolve()), path.stat().st_mtime_ns, da.name, chunks)
    meta = np.empty((0,) * da.ndim, da.dtype)
    data = dask.array.from_array(
        as_array(da.variable), tuple(chunks.values()), name=name, fancy=False, meta=meta
    )
    da = xr.DataArray(data, da.coords.to_dataset().compute().coords, da.dims, da.name, da.attrs)
    return da if spectral is None else da.transpose(..., spectral)
