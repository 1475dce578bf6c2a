"""The one way into the netCDF and HDF5 libraries.

They crash if two threads are inside at once, even on different files. xarray takes its lock to read or write
values, but not for names and attributes. So we hold that same lock around all of a visit, from opening to
closing. It is not reentrant, so the xarray objects that are used meanwhile must not take it again.
"""

import ctypes
import mmap
import sys
from contextlib import closing
from pathlib import Path
from typing import Any, Literal

import xarray as xr
from xarray.backends import NetCDF4DataStore
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

LOCK = NETCDF4_PYTHON_LOCK
_LONGEST_NAME = 260  # on Windows, unless it is set to allow more


def usable_name(path: str) -> str | None:
    """On Windows the library reads a name in the system's code page, and xarray as UTF-8. Both must agree."""
    if sys.platform == "win32":
        short = ctypes.create_unicode_buffer(path, 2**15)
        ctypes.windll.kernel32.GetShortPathNameW(path, short, len(short))
        names = (each for each in (path, short.value) if len(each) < _LONGEST_NAME and "?" not in each)
        return next((each for each in names if each.encode("mbcs", "replace") == each.encode()), None)
    return path


def open_file(path: str, is_mapped: bool, mode: Literal["r"] = "r") -> Any:
    """HDF5 shares one handle among all who open a file. If the file holds text, closing one crashes another.

    Handed a map of the file instead, it sees a file of its own.
    """
    import netCDF4

    if not is_mapped and (name := usable_name(path)):
        return netCDF4.Dataset(name, mode)
    with open(path, "rb") as file:
        return netCDF4.Dataset("mapped.nc", mode, memory=mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))


def as_store(file: Any, group: str = "", mode: Literal["r", "w"] = "r") -> NetCDF4DataStore:
    """xarray's view of an open file, or of a manager of one, for use while `LOCK` is held."""
    return NetCDF4DataStore(file, group or None, mode=mode, lock=False)


def load(path: Path) -> xr.Dataset:
    """All of a small file."""
    with LOCK, closing(open_file(str(path), False)) as file:
        dataset = xr.open_dataset(as_store(file), engine="store").load()
        dataset.set_close(None)
    return dataset


def attributes(path: Path) -> dict[str, Any]:
    """The global ones."""
    with LOCK, closing(open_file(str(path), True)) as file:
        return {name: file.getncattr(name) for name in file.ncattrs()}
