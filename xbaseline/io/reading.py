"""`open_spectra`: tells formats apart by their content, and hands each to its reader."""

import os
from pathlib import Path
from typing import Any, Literal

import xarray as xr

from ..parameters import OneOf
from .decoding import read_text
from .errors import FormatError
from .stores import is_zarr, read_netcdf, read_zarr
from .text import read_export
from .vendors import is_jcamp, read_jcamp, read_opus, read_spc
from .wdf import read_wdf

_MAGIC = {
    b"CDF\1": "netCDF",
    b"CDF\2": "netCDF",
    b"CDF\5": "netCDF",
    b"\x89HDF": "netCDF",
    b"WDF1": "Renishaw WDF",
}
_MAGIC[b"\n\n\xfe\xfe"] = "Bruker OPUS"
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "whitespace": " "}


def _format_of(path: Path) -> str:
    if path.is_dir():
        if not is_zarr(path):
            raise FormatError("it is a folder, but not a Zarr store")
        return "Zarr"
    if not path.stat().st_size:
        raise FormatError("it is empty")
    with path.open("rb") as file:
        start = file.read(256)
    if start[:4] in _MAGIC:
        return _MAGIC[start[:4]]
    # SPC has only a version byte to show for itself.
    is_spc = start[1:2] in (b"K", b"L", b"M") and b"\0\0" in start and not start.startswith(b"PK\3\4")
    return "SPC" if is_spc else "text"


def _read(
    path: Path, kind: str, variable: str | None, dim: str | None, text_options: dict[str, Any]
) -> xr.DataArray:
    if kind == "text":
        text = read_text(path, text_options.pop("encoding"))
        if not text.strip():
            raise FormatError("it is empty")
        return (
            read_jcamp(text, variable)
            if is_jcamp(text)
            else read_export(text, variable=variable, **text_options)
        )
    if given := [name for name, value in text_options.items() if value is not None]:
        raise FormatError(f"{given[0]}= is for text files, and this is {kind}")
    if kind in ("netCDF", "Zarr"):
        return (read_zarr if kind == "Zarr" else read_netcdf)(path, variable, dim)
    if kind == "Bruker OPUS":
        return read_opus(path, variable)
    if variable is not None:
        raise FormatError(f"variable= has nothing to pick from in {kind}")
    return read_spc(path) if kind == "SPC" else read_wdf(path)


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
    for name, value, choices in (
        ("layout", layout, ("columns", "rows", "long")),
        ("decimal", decimal, (".", ",")),
    ):
        if value is not None:
            OneOf(choices)(name, value)
    file, kind = Path(path).expanduser(), "spectra"
    if not file.exists():
        raise FileNotFoundError(f"{path}: no such file")
    text_options = {
        "layout": layout,
        "axis": axis,
        "delimiter": delimiter,
        "decimal": decimal,
        "encoding": encoding,
    }
    try:
        kind = _format_of(file)
        da = _read(file, kind, variable, dim, text_options)
    except FormatError as error:
        raise ValueError(f"{path}: {error}") from error.__cause__
    except (ImportError, PermissionError, MemoryError):
        raise
    except Exception as error:  # the libraries raise all kinds on a damaged file
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:200]
        raise ValueError(
            f"{path}: it cannot be read as {kind}, and may be truncated or damaged ({cause})"
        ) from error
    return (
        da if dim is None or kind in ("netCDF", "Zarr") or dim in da.coords else da.rename({da.dims[-1]: dim})
    )
