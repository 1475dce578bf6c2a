"""ENVI images and spectral libraries, read lazily. A text header describes a raw file beside it."""

import math
import re
from pathlib import Path

import numpy as np
import xarray as xr

from ... import vocabulary
from ...engine.checks import warn
from ..arrange import Column
from ..errors import FormatError, clipped, numbers
from ..files.lazy import Strided
from ..files.regions import Calibrated, Readable, Squeezed
from ..files.source import Source
from ..notes import listed, noted

_TYPES = {1: "u1", 2: "i2", 3: "i4", 4: "f4", 5: "f8", 12: "u2", 13: "u4", 14: "i8", 15: "u8"}
# The dimensions, from the slowest to the fastest.
_ORDERS = {
    "bsq": ("bands", "lines", "samples"),
    "bil": ("lines", "bands", "samples"),
    "bip": ("lines", "samples", "bands"),
}
_DATA_SUFFIXES = ("", ".img", ".dat", ".raw", ".bin", ".sli", ".hyspex", ".cube", ".bsq", ".bil", ".bip")
_AXES = {**vocabulary.UNITS, "wavenumber": vocabulary.WAVENUMBER, "um": vocabulary.MICROMETRES}
_TO_REFLECTANCE = (
    "reflectance scale factor",
    "data reflectance gain values",
    "data reflectance offset values",
)
_PADDING = 8  # bytes
_LONGEST_HEADER = 2**24
_LONGEST_KEPT = 500  # characters of a field that becomes an attribute


def _is_header(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return bool(re.match(rb"(\xef\xbb\xbf)?\s*ENVI\s*[\r\n]", file.read(100)))


def _header_of(path: Path) -> Path | None:
    beside = [path.with_name(path.name + suffix) for suffix in (".hdr", ".HDR")]
    if path.suffix.lower() in _DATA_SUFFIXES:
        beside += [path.with_suffix(suffix) for suffix in (".hdr", ".HDR")]
    return next(filter(_is_header, [path, *beside]), None)


def _data_files(header: Path) -> list[Path]:
    names = (header.stem + each for suffix in _DATA_SUFFIXES for each in (suffix, suffix.upper()))
    found: list[Path] = []
    for path in map(header.with_name, names):
        if path.is_file() and not any(map(path.samefile, [header, *found])):
            found.append(path)
    return found


def recognises(source: Source) -> bool:
    return _header_of(source.path) is not None


def parts(source: Source) -> list[Path]:
    header = _header_of(source.path)
    return [header, *(_data_files(header) if header == source.path else [source.path])] if header else []


def _fields(header: Path) -> dict[str, str]:
    if header.stat().st_size > _LONGEST_HEADER:
        raise FormatError(f"its ENVI header is longer than the limit of {_LONGEST_HEADER >> 20} MiB")
    fields: dict[str, str] = {}
    lines = (line for line in Source(header).lines() if not line.startswith(";"))
    for line in lines:
        key, _, value = (each.strip() for each in line.partition("="))
        if line.startswith("{"):  # the value of the key on the line above
            key, value = next(reversed(fields), ""), line
        pieces = [value]
        while value.startswith("{") and "}" not in pieces[-1]:
            if (more := next(lines, None)) is None:
                raise FormatError(f"its ENVI header is cut short in {clipped(key)}")
            pieces.append(more)
        fields[" ".join(key.lower().split())] = " ".join(pieces).strip("{} ,")
    return fields


def _whole(fields: dict[str, str], key: str, least: int, default: str = "") -> int:
    text = fields.get(key, default)
    if not (text.isdecimal() and len(text) < 19 and int(text) >= least):
        raise FormatError(f"its ENVI header has no valid {key!r}")
    return int(text)


def _axis(fields: dict[str, str], points: int) -> Column:
    units = fields.get("wavelength units", "")
    if written := fields.get("wavelength"):
        x = np.array(numbers(written.replace(",", " ").split(), "its list of wavelengths"))
        if len(x) != points:
            raise FormatError(f"its ENVI header lists {len(x)} wavelengths for {points} bands")
    else:
        names = [
            re.fullmatch(r" *(\d+\.?\d*) *(\D*1?)", each) for each in fields.get("band names", "").split(",")
        ]
        if len(names) != points or not all(names):
            return Column(vocabulary.UNKNOWN_AXIS.name, np.arange(float(points)))
        x = np.array([each[1] for each in names if each], dtype=float)
        units = units or next(each[2] for each in names if each)
    name, spelt = _AXES.get(vocabulary.plain(units)) or vocabulary.UNKNOWN_AXIS
    return Column(name, x, spelt)


def _cube(path: Path, fields: dict[str, str]) -> Strided:
    """As (lines, samples, bands)."""
    sizes = {key: _whole(fields, key, 1) for key in _ORDERS["bip"]}
    order = _ORDERS.get(fields.get("interleave", "").lower())
    if (code := _whole(fields, "data type", 1)) not in _TYPES or order is None:
        raise FormatError("its ENVI header gives a complex or unknown 'data type', or no known 'interleave'")
    if any(
        fields.get(key, "").strip("0, ")
        for key in ("file compression", "major frame offsets", "minor frame offsets")
    ):
        raise FormatError("it is an ENVI image that is compressed or has frame offsets: save it without")
    dtype = np.dtype((">" if _whole(fields, "byte order", 0, "0") else "<") + _TYPES[code])
    offset = _whole(fields, "header offset", 0, "0")
    if (claimed := offset + dtype.itemsize * math.prod(sizes.values())) > (size := path.stat().st_size):
        raise FormatError(
            f"its ENVI header claims {claimed:,} bytes, and {path.name} holds {size:,}: it is truncated"
        )
    if size - claimed >= (claimed - offset) / max(sizes.values()) and size - claimed > _PADDING:
        warn(f"{path.name} holds {size:,} bytes, and its ENVI header claims {claimed:,}: check the header")
    strides = (
        dtype.itemsize * math.prod(sizes[each] for each in order[order.index(key) + 1 :]) for key in sizes
    )
    return Strided(path, dtype, offset, tuple(sizes.values()), tuple(strides))


def _for_each_band(fields: dict[str, str], key: str, points: int, neutral: float) -> np.ndarray | None:
    """None if the header has no such list, or one that changes nothing."""
    values = np.array(numbers(fields.get(key, "").replace(",", " ").split(), f"its {key!r}"))
    if (values == neutral).all():
        return None
    if len(values) not in (1, points) or not np.isfinite(values).all():
        raise FormatError(f"its ENVI header's {key!r} is not a finite number for each of {points} bands")
    return np.broadcast_to(values, points)


def _calibrated(data: Readable, fields: dict[str, str]) -> tuple[Readable, list[str]]:
    """Also notes of what was done."""
    points = data.shape[-1]
    gains = _for_each_band(fields, "data gain values", points, 1)
    offsets = _for_each_band(fields, "data offset values", points, 0)
    is_good = _for_each_band(fields, "bbl", points, 1)
    if is_good is not None and not is_good.any():
        warn("its ENVI header marks every band as bad ('bbl'), so that list was not applied")
        is_good = None
    ignored = fields.get("data ignore value")
    notes = [
        "applied: the gain and offset of each band" * (gains is not None or offsets is not None),
        "" if is_good is None else f"made NaN: {np.count_nonzero(is_good == 0)} bad bands",
        f"made NaN: the value {ignored}" if ignored else "",
    ]
    if any(notes):
        gains = np.ones(points) if gains is None else gains
        data = Calibrated(
            data,
            gains if is_good is None else np.where(is_good, gains, np.nan),
            np.zeros(points) if offsets is None else offsets,
            numbers([ignored or "nan"], "its 'data ignore value'")[0],
        )
    if unused := [key for key in _TO_REFLECTANCE if key in fields]:
        notes.append(f"not applied: {listed(unused)}")
    return data, notes


def read(source: Source) -> xr.DataArray:
    header, *found = parts(source)
    if len(found) != 1:
        raise FormatError(
            f"it is an ENVI header: open one of {[each.name for each in found]}"
            if found
            else f"it is an ENVI header, and no data file such as {header.stem}.img lies beside it"
        )
    fields = _fields(header)
    data: Readable = (cube := _cube(found[0], fields))
    dims: tuple[str, ...] = ("y", "x")
    coords = {}
    if "library" in fields.get("file type", "").lower():
        data, dims = Squeezed(data, [2]), ("spectrum",)
        if len(names := fields.get("spectra names", "").split(",")) == data.shape[0]:
            coords["spectrum"] = np.array([each.strip() for each in names], dtype=object)
    axis = _axis(fields, data.shape[-1])
    data, notes = _calibrated(data, fields)
    kept = "\n".join(f"{key} = {value}" for key, value in fields.items() if 0 < len(value) <= _LONGEST_KEPT)
    da = xr.DataArray(cube.lazy(data, fields), coords, (*dims, axis.name), "intensity", {"header": kept})
    return noted(da.assign_coords({axis.name: axis.on(axis.name)}), *notes)
