"""What netCDF and Zarr share: choosing a group and a variable, and chunks that suit spectra."""

import contextlib
import math
from collections.abc import Hashable, Sequence
from pathlib import PurePosixPath
from typing import Any, Protocol

import numpy as np
import xarray as xr
from dask.base import tokenize

from ...engine.axis.finding import find_axis
from ...engine.running.chunking import MOST_VALUES, reading_chunks
from ..errors import FormatError
from ..files.identity import Identity
from ..files.lazy import as_dask
from ..files.regions import Readable, Region, Transposed
from ..notes import left_out, noted

FORMAT_ATTRIBUTE = "xbaseline_format_version"
FORMAT_VERSION = 1
GLOBAL_ATTRIBUTES = "xbaseline_global_attributes"  # a key of the array's encoding
# A few bytes can declare any size, since what was never written takes no room.
LONGEST = 2**26  # values of a dimension or a coordinate
_MOST_CHUNKS = 2**22


class StoredArray:
    """A stored variable, as an array that takes a tuple of slices."""

    def __init__(self, variable: xr.Variable, identity: Identity) -> None:
        self.shape = variable.shape
        self.dtype = variable.dtype
        self.ndim = variable.ndim
        self._variable = variable
        self._identity = identity

    def _during_read(self, region: Region) -> contextlib.AbstractContextManager[Any]:
        return contextlib.nullcontext()

    def __getitem__(self, region: Region) -> np.ndarray:
        self._identity.check()
        with self._during_read(region):
            return self._variable[region].values


class Store(Protocol):
    token: str  # changes with the contents

    def groups(self) -> list[str]:
        """The paths of all but the root, which is ''."""

    def open(self, group: str) -> xr.Dataset:
        """With nothing loaded, not even its coordinates."""

    def array(self, group: str, da: xr.DataArray) -> StoredArray: ...


def _has_spectral_axis(da: xr.DataArray) -> bool:
    # The extra dimension stops a lone one from counting. An empty slice loads nothing.
    try:
        find_axis(da.isel(dict.fromkeys(da.dims, slice(0))).expand_dims("__other"), None)
    except ValueError:
        return False
    return True


def _candidates(dataset: xr.Dataset) -> dict[Hashable, bool]:
    """Each array of numbers, and whether it plainly holds spectra."""
    if FORMAT_ATTRIBUTE in dataset.attrs and "corrected" in dataset.data_vars:
        return {"corrected": True}
    arrays = dataset.data_vars.items()
    return {
        name: _has_spectral_axis(each) for name, each in arrays if each.ndim and each.dtype.kind in "biuf"
    }


def _path(group: str, name: Hashable) -> str:
    return f"{group}/{name}".lstrip("/")


def _choose(store: Store, variable: str | None, dim: str | None) -> tuple[str, Hashable]:
    """A group, and a variable in it. A group is looked into only if the one above it has no spectra."""
    top = (variable or "").strip("/")
    if variable is not None:
        group, _, name = top.rpartition("/")
        if (not group or group in store.groups()) and name in store.open(group).data_vars:
            return group, name
        if top and top not in store.groups():
            names = [
                _path(each, name) for each in ("", *store.groups()) for name in store.open(each).data_vars
            ]
            raise FormatError(f"variable={variable!r} is not among its variables {names}")
    dataset = store.open(top)
    found = {(top, name): is_plain for name, is_plain in _candidates(dataset).items()}
    below: dict[tuple[str, Hashable], bool] = {}
    for group in () if any(found.values()) or (found and dim in dataset.dims) else store.groups():
        if not top or group.startswith(top + "/"):
            below |= {(group, name): is_plain for name, is_plain in _candidates(store.open(group)).items()}
    # Spectra further down may be only a calibration for what is here, so then the user must say.
    is_contested = bool(found) and any(below.values())
    found = found | below if is_contested else found or below
    if len(likely := [key for key in found if found[key]] or list(found)) == 1 and not is_contested:
        return likely[0]
    names = [_path(*key) for key in found]
    raise FormatError(
        f"pick one of its variables {names} with variable=" if names else "it holds no array of numbers"
    )


def check_length(name: Hashable, size: int) -> None:
    if size > LONGEST:
        raise FormatError(f"its {name!r} claims {size:,} values, which is past the limit of {LONGEST:,}")


def _chunks(stored: xr.Variable, spectral: Hashable | None) -> dict[Hashable, int]:
    chunks = reading_chunks(stored, spectral)
    if math.prod(math.ceil(size / chunks[dim]) for dim, size in stored.sizes.items()) > _MOST_CHUNKS:
        raise FormatError(
            f"it claims the shape {stored.shape}, which is past the limit of {_MOST_CHUNKS:,} chunks"
        )
    return chunks


def lazy_array(
    array: Readable, dims: Sequence[str], own_chunks: Sequence[int] | None, spectral: str | None, token: str
) -> Any:
    """For an array that xarray has not opened."""
    for dim, size in zip(dims, array.shape, strict=True):
        check_length(dim, size)
    if math.prod(array.shape) > _MOST_CHUNKS * MOST_VALUES:
        raise FormatError(
            f"it claims the shape {array.shape}, which is past the limit of {_MOST_CHUNKS:,} chunks"
        )
    encoding = {"preferred_chunks": dict(zip(dims, map(min, own_chunks or (), array.shape), strict=False))}
    chunks = _chunks(xr.Variable(dims, np.broadcast_to(False, array.shape), encoding=encoding), spectral)
    return as_dask(array, tuple(chunks[each] for each in dims), tokenize(token, array.shape, chunks))


def _coordinates(da: xr.DataArray, above: list[xr.Dataset]) -> dict[Hashable, xr.Variable]:
    """Its own, and those that it inherits from the groups above."""
    coords = dict(da.coords.variables)
    for dataset in above:
        for name, each in dataset.coords.variables.items():
            if all(da.sizes.get(dim) == size for dim, size in each.sizes.items()):
                coords.setdefault(name, each)
    for name, size in {**{name: each.size for name, each in coords.items()}, **da.sizes}.items():
        check_length(name, size)
    return {name: each.compute() for name, each in coords.items()}


def lazy_spectra(store: Store, variable: str | None, dim: str | None) -> xr.DataArray:
    group, name = _choose(store, variable, dim)
    datasets = [
        store.open(each) for each in (group, *(str(up).strip(".") for up in PurePosixPath(group).parents))
    ]
    if (version := datasets[0].attrs.get(FORMAT_ATTRIBUTE, 0)) > FORMAT_VERSION:
        raise FormatError(
            f"it has format version {version}, and this xbaseline reads up to {FORMAT_VERSION}: upgrade"
        )
    stored = datasets[0][name]
    coords = _coordinates(stored, datasets[1:])
    blank = xr.DataArray(np.broadcast_to(False, stored.shape), coords, stored.dims)
    spectral = None
    with contextlib.suppress(ValueError):  # the error comes when a method needs the axis
        spectral = find_axis(blank, dim)[0]
    chunks = _chunks(stored.variable, spectral)
    token = tokenize(store.token, group, name, chunks, spectral)
    if spectral is not None:
        blank = blank.transpose(..., spectral)
    array: Readable = store.array(group, stored)
    if blank.dims != stored.dims:
        array = Transposed(array, stored.get_axis_num(blank.dims))
    data = as_dask(array, tuple(chunks[each] for each in blank.dims), token)
    da = xr.DataArray(data, blank.coords, blank.dims, name, stored.attrs)
    if attributes := {key: value for each in datasets[::-1] for key, value in each.attrs.items()}:
        da.encoding[GLOBAL_ATTRIBUTES] = attributes
    others = (each for each in datasets[0].data_vars if each != name)
    return noted(da, f"spectra: {_path(group, name)!r}", left_out("other variables", others))
