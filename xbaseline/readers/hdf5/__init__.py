"""HDF5 files that are not netCDF: HyperSpy's, NeXus, and plain arrays."""

import xarray as xr

from ..files.source import Source
from ..named_arrays import spectra_among
from ..notes import noted
from ..stores import netcdf
from . import hyperspy, nexus
from .tree import MAGIC, File, open_tree

_NETCDF_MARKS = (b"_NCProperties", b"_Netcdf4Dimid")


def recognises(source: Source) -> bool:
    """The netCDF library knows no axes in other HDF5 files, and crashes on some."""
    if not source.start.startswith(MAGIC) or any(mark in source.start for mark in _NETCDF_MARKS):
        return False
    with open_tree(source.path) as file:
        return not file.is_netcdf()


def _read(
    file: File, variable: str | None, dim: str | None, axis: str | int | None, layout: str | None
) -> xr.DataArray:
    if axis is None and hyperspy.recognises(file):
        return noted(hyperspy.read(file, variable), "convention: HyperSpy")
    if axis is None and (da := nexus.read(file, variable, dim)) is not None:
        return noted(da, "convention: NeXus")
    return spectra_among(file.arrays(), variable, axis, layout, file.token)


def read(
    source: Source, variable: str | None, dim: str | None, axis: str | int | None, layout: str | None
) -> xr.DataArray:
    if str(dim).startswith("phony_dim_"):  # as the netCDF library names them, and programs may rely on
        return netcdf.read(source, variable, dim)
    with open_tree(source.path) as file:
        da = _read(file, variable, dim, axis, layout)
    return da if dim is None or dim in da.dims or dim in da.coords else da.rename({da.dims[-1]: dim})
