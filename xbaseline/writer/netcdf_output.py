"""A result as compressed netCDF."""

import math
from pathlib import Path

import xarray as xr

_MOST_VALUES = 2**18  # in a stored chunk, which is unpacked whole to read one spectrum


def _stored_chunks(da: xr.DataArray, whole: int) -> tuple[int, ...]:
    """Each divides a tile, so that none is compressed twice. The last `whole` dimensions are not cut."""
    sizes = [each[0] for each in da.data.chunks]
    for index, size in enumerate(sizes[: len(sizes) - whole]):
        most = _MOST_VALUES // math.prod(sizes[index + 1 :])
        sizes[index] = next((each for each in range(min(most, size), 0, -1) if size % each == 0), 1)
    return tuple(sizes)


def write_netcdf(result: xr.Dataset, path: Path) -> None:
    encoding = {
        name: {
            "zlib": True,
            "complevel": 1,
            "shuffle": True,
            "chunksizes": _stored_chunks(each, whole=each.ndim - result.status.ndim),
        }
        for name, each in result.data_vars.items()
        if each.ndim
    }
    result.to_netcdf(path, engine="netcdf4", encoding=encoding)
