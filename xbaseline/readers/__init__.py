"""`open_spectra`: tells formats apart by their content, and hands each to its reader."""

import inspect
import os
from pathlib import Path
from types import ModuleType
from typing import Any, Literal, NamedTuple

import xarray as xr

from ..engine.rules import OneOf
from . import jcamp, netcdf, opus, spc, text, wdf, zarr
from .errors import FormatError, NotTextError
from .source import Source

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "whitespace": " "}


class Format(NamedTuple):
    """`reader` has `recognises(source)`, and `read(source, ...)` with the keywords that it can use."""

    name: str
    reader: ModuleType
    is_text: bool = False


# They are asked in this order.
FORMATS = (
    Format("Zarr", zarr),
    Format("netCDF", netcdf),
    Format("Renishaw WDF", wdf),
    Format("Bruker OPUS", opus),
    Format("SPC", spc),
    Format("JCAMP-DX", jcamp, is_text=True),
    Format("text", text, is_text=True),
)


def _read(
    source: Source, kind: Format, variable: str | None, dim: str | None, for_text: dict[str, Any]
) -> xr.DataArray:
    taken = inspect.signature(kind.reader.read).parameters
    given = [name for name, value in for_text.items() if value is not None]
    if given and not kind.is_text:
        raise FormatError(f"{given[0]}= is for text files, and this is {kind.name}")
    if variable is not None and "variable" not in taken:
        raise FormatError(f"variable= has nothing to pick from in {kind.name}")
    keywords = {"variable": variable, "dim": dim, **for_text}
    da = kind.reader.read(source, **{name: value for name, value in keywords.items() if name in taken})
    return da if dim is None or "dim" in taken or dim in da.coords else da.rename({da.dims[-1]: dim})


def open_spectra(
    path: str | os.PathLike[str],
    *,
    variable: str | None = None,
    dim: str | None = None,
    layout: Literal["columns", "rows", "long"] | None = None,
    axis: str | int | None = None,
    delimiter: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
) -> xr.DataArray:
    """Open netCDF, Zarr, Renishaw WDF, SPC, Bruker OPUS, JCAMP-DX or a text export.

    The format is told from the content. Keywords are needed only where a file is ambiguous, and then the
    error names the one to pass. netCDF, Zarr and WDF open lazily. Vendors' formats need the extra
    ``formats``. Text may be compressed, and is limited to 1 GiB after decompression.

    Parameters
    ----------
    path : str or path
        A file or a Zarr store.
    variable : str, optional
        The netCDF or Zarr variable, the OPUS or JCAMP-DX block, or the text column of intensities.
    dim : str, optional
        In netCDF and Zarr, which dimension is spectral. In other formats, the name to give it.
    layout : {"columns", "rows", "long"}, optional
        Text: one spectrum a column, one a row, or one point a line after its position.
    axis : str or int, optional
        Text: the column that holds the spectral axis, by heading or by number from 0.
    delimiter, decimal, encoding : str, optional
        Text: the separator (" " for any blanks), the decimal mark and the character encoding.

    Returns
    -------
    DataArray
        With the spectral dimension last. A full grid is ``(y, x)``; other sets have one dimension.

    Raises
    ------
    ValueError
        If the file is empty, truncated, ambiguous or of another kind.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "spectrum.csv")
    ...     _ = path.write_text("Raman shift (cm-1);Counts\\n400,5;12\\n401,5;15\\n402,5;11\\n")
    ...     open_spectra(path).raman_shift.values
    array([400.5, 401.5, 402.5])
    """
    delimiter = _DELIMITER_NAMES.get(delimiter, delimiter) if isinstance(delimiter, str) else delimiter
    if delimiter is not None and (
        not isinstance(delimiter, str) or len(delimiter) != 1 or delimiter in '\n".+-0123456789'
    ):
        raise ValueError(f"delimiter must be one character that is no part of a number, not {delimiter!r}")
    if layout is not None:
        OneOf(("columns", "rows", "long"))("layout", layout)
    if decimal is not None:
        OneOf((".", ","))("decimal", decimal)
    source = Source(Path(path).expanduser(), encoding)
    if not source.path.exists():
        raise FileNotFoundError(f"{path}: no such file")
    for_text = {
        "layout": layout,
        "axis": axis,
        "delimiter": delimiter,
        "decimal": decimal,
        "encoding": encoding,
    }
    name = "spectra"
    try:
        kind = next(each for each in FORMATS if each.reader.recognises(source))
        name = kind.name
        return _read(source, kind, variable, dim, for_text)
    except NotTextError:
        *others, last = (each.name for each in FORMATS if not each.is_text)
        raise ValueError(f"{path}: it is not text, nor {', '.join(others)} or {last}") from None
    except FormatError as error:
        raise ValueError(f"{path}: {error}") from error.__cause__
    except (ImportError, PermissionError, MemoryError):
        raise
    except Exception as error:  # the libraries raise all kinds on a damaged file
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:200]
        raise ValueError(
            f"{path}: it cannot be read as {name}, and may be truncated or damaged ({cause})"
        ) from error
