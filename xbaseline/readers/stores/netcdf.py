"""netCDF files, opened lazily. A file is open only during a read, so it can be replaced meanwhile."""

import contextlib
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import CachingFileManager

from ...netcdf_access import LOCK, as_store, open_file
from ..files.identity import Identity, file_state
from ..files.regions import Region
from ..files.source import Source
from ..notes import noted
from . import andi
from .netcdf3 import check_whole
from .variables import StoredArray, lazy_spectra

_HDF5 = b"\x89HDF"


def recognises(source: Source) -> bool:
    return source.start.startswith((b"CDF\1", b"CDF\2", b"CDF\5", _HDF5))


def _walk(group: Any) -> Iterator[Any]:
    yield group
    for child in group.groups.values():
        yield from _walk(child)


def _default_fill(variable: xr.Variable, is_coordinate: bool) -> Any:
    """What netCDF gives for values that were never written, unless that may just as well be a measurement."""
    import netCDF4

    dtype = variable.dtype
    if dtype.kind not in "iuf" or dtype.itemsize == 1 or not variable.size:
        return None
    if "_FillValue" in variable.attrs or "_Unsigned" in variable.attrs:
        return None
    fill = dtype.type(netCDF4.default_fillvals[dtype.str[1:]])
    # A saturated 16-bit detector gives the same number, and whole-numbered labels should stay so.
    # A file that was stopped part way ends in it.
    needs_proof = dtype.str[1:] == "u2" or (is_coordinate and dtype.kind != "f")
    return None if needs_proof and variable[(-1,) * variable.ndim].values != fill else fill


def _decoded(manager: CachingFileManager, group: str) -> xr.Dataset:
    store = as_store(manager, group)
    raw = xr.open_dataset(store, engine="store", cache=False, decode_cf=False, create_default_indexes=False)
    listed = (
        each.get("coordinates", "") for each in (raw.attrs, *(each.attrs for each in raw.variables.values()))
    )
    coordinates = {*raw.dims, *(name for each in listed for name in str(each).split())}
    for name, variable in raw.variables.items():
        if (fill := _default_fill(variable, name in coordinates)) is not None:
            variable.attrs["_FillValue"] = fill
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*has multiple fill values")
        variables, attrs, names = xr.conventions.decode_cf_variables(
            raw.variables, raw.attrs, decode_timedelta=None
        )
    coords = {name: each for name, each in variables.items() if name in names or name in raw.dims}
    arrays = {name: each for name, each in variables.items() if name not in coords}
    return xr.Dataset(arrays, xr.Coordinates(coords, indexes={}), attrs)


class _ClosingArray(StoredArray):
    def __init__(self, manager: CachingFileManager, variable: xr.Variable, path: str) -> None:
        super().__init__(variable, Identity(Path(path)))
        self._manager = manager

    @contextlib.contextmanager
    def _during_read(self, region: Region) -> Iterator[None]:
        with LOCK, contextlib.closing(self._manager):
            yield


class _File:
    def __init__(self, path: Path, is_hdf5: bool) -> None:
        self.token = repr(file_state(path))
        self._path = str(path.resolve())
        self._is_hdf5 = is_hdf5
        self._manager = CachingFileManager(open_file, self._path, is_hdf5, mode="r")
        self._datasets: dict[str, xr.Dataset] = {}

    def close(self) -> None:
        self._manager.close()

    def groups(self) -> list[str]:
        return [each.path.strip("/") for each in _walk(self._manager.acquire())][1:]

    def open(self, group: str) -> xr.Dataset:
        if group not in self._datasets:
            self._datasets[group] = _decoded(self._manager, group)
        return self._datasets[group]

    def array(self, group: str, da: xr.DataArray) -> StoredArray:
        variables = (each for part in _walk(self._manager.acquire()) for each in part.variables.values())
        if not self._is_hdf5 or any(not isinstance(each.datatype, np.dtype) for each in variables):
            return _ClosingArray(self._manager, da.variable, self._path)
        # Plain reads are quicker than a map, and survive a file that is cut short under them.
        with contextlib.closing(CachingFileManager(open_file, self._path, False, mode="r")) as manager:
            return _ClosingArray(manager, _decoded(manager, group).variables[da.name], self._path)


def read(source: Source, variable: str | None, dim: str | None) -> xr.DataArray:
    if not (is_hdf5 := source.start.startswith(_HDF5)):
        check_whole(source.path)
    with LOCK, contextlib.closing(_File(source.path, is_hdf5)) as file:
        root = file.open("")
        if (trace := andi.trace_of(root)) and variable in (None, trace) and dim not in root.dims:
            da = noted(andi.along_time(root, lazy_spectra(file, trace, None)), "convention: ANDI")
            return da if dim is None else da.rename(time=dim)
        return lazy_spectra(file, variable, dim)
