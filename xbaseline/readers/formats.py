"""The table of formats. They are told apart by content, and each is handed to its reader."""

import inspect
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from . import hdf5, jcamp, matlab, text, unreadable
from .errors import FormatError, NotTextError
from .files.source import Source
from .notes import noted
from .standards import emsa, vamas, xrdml
from .stores import netcdf, zarr
from .vendors import agilent, asp, envi, omnic, opus, perkinelmer, spc, spe, truematch, wdf, witec, xlsx


class Format(NamedTuple):
    """`reader` has `recognises(source)`, and `read(source, ...)` with the keywords that it can use.

    If the format takes several files, `parts(source)` lists them, with the one to open first.
    """

    name: str
    reader: ModuleType
    is_text: bool = False


# They are asked in this order.
FORMATS = (
    Format("Zarr", zarr),
    Format("HDF5", hdf5),
    Format("netCDF", netcdf),
    Format("Renishaw WDF", wdf),
    Format("Bruker OPUS", opus),
    Format("OMNIC", omnic),
    Format("PerkinElmer", perkinelmer),
    Format("WITec", witec),
    Format("MATLAB", matlab),
    Format("Agilent", agilent),
    Format("ENVI", envi),
    Format("Princeton SPE", spe),
    Format("xlsx", xlsx, is_text=True),
    Format("a format that we know", unreadable, is_text=True),
    Format("SPC", spc),
    Format("JCAMP-DX", jcamp, is_text=True),
    Format("EMSA", emsa, is_text=True),
    Format("VAMAS", vamas, is_text=True),
    Format("XRDML", xrdml, is_text=True),
    Format("WITec TrueMatch", truematch, is_text=True),
    Format("Agilent ASP", asp, is_text=True),
    Format("text", text, is_text=True),
)


@contextmanager
def naming(place: object, kind: str) -> Iterator[None]:
    """Whatever goes wrong in a reader becomes a ValueError that names the file."""
    try:
        with np.errstate(all="ignore"):  # a damaged header may hold any number
            yield
    except NotTextError:
        *others, last = (each.name for each in FORMATS if not each.is_text)
        raise ValueError(f"{place}: it is not text, nor xlsx, {', '.join(others)} or {last}") from None
    except FormatError as error:
        raise ValueError(f"{place}: {error}") from error.__cause__
    except (ImportError, PermissionError, MemoryError, Warning):
        raise
    except Exception as error:  # the libraries raise all kinds on a damaged file
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:200]
        cause = "".join(filter(str.isprintable, cause))  # it may quote the file
        raise ValueError(
            f"{place}: it cannot be read as {kind}, and may be truncated or damaged ({cause})"
        ) from error


def parts_of(path: Path) -> list[Path]:
    """All the files that are read with this one."""
    source = Source(path)
    with suppress(FormatError, OSError):  # opening it will say what is wrong
        for each in FORMATS if path.is_file() else ():
            if hasattr(each.reader, "parts") and each.reader.recognises(source):
                return each.reader.parts(source)
    return [path]


def refuse_for_text(for_text: dict[str, Any], kind: str) -> None:
    if given := [name for name, value in for_text.items() if value is not None]:
        raise FormatError(f"{given[0]}= is for text files, and this is {kind}")


def read_file(path: Path, variable: str | None, dim: str | None, for_text: dict[str, Any]) -> xr.DataArray:
    source = Source(path, for_text["encoding"])
    with naming(path, "spectra"):
        kind = next(each for each in FORMATS if each.reader.recognises(source))
    with naming(path, kind.name):
        taken = inspect.signature(kind.reader.read).parameters
        if not kind.is_text:
            refuse_for_text({key: each for key, each in for_text.items() if key not in taken}, kind.name)
        if variable is not None and "variable" not in taken and kind.reader is not unreadable:
            raise FormatError(f"variable= has nothing to pick from in {kind.name}")
        keywords = {"variable": variable, "dim": dim, **for_text}
        da = kind.reader.read(source, **{name: value for name, value in keywords.items() if name in taken})
        noted(da, f"format: {kind.name}")
        return da if dim is None or "dim" in taken or dim in da.coords else da.rename({da.dims[-1]: dim})
