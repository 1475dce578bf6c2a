"""Galactic SPC: the current format in either byte order, and the old one of Spectra Calc and Lab Calc."""

import contextlib
from datetime import datetime
from typing import NamedTuple

import numpy as np
import xarray as xr

from ... import vocabulary
from ..arrange import Column, labelled
from ..errors import FormatError
from ..files.binary import Binary, open_binary
from ..files.source import Source

_BIG_ENDIAN, _OLD = b"LM"  # versions
# The header's flags.
_SHORT_VALUES, _MANY, _OWN_Z, _OWN_AXES, _LISTED_AXIS = 1, 4, 8 | 16, 64, 128
_FLOATS = -128  # as an exponent
_SUBHEADER = 32
_AXES = {
    1: vocabulary.WAVENUMBER,
    2: vocabulary.MICROMETRES,
    3: vocabulary.NANOMETRES,
    4: vocabulary.AxisLabel("time", "s"),
    5: vocabulary.AxisLabel("time", "min"),
    6: vocabulary.HERTZ,
    9: vocabulary.MASS_TO_CHARGE,
    10: vocabulary.CHEMICAL_SHIFT,
    13: vocabulary.RAMAN_SHIFT,
    14: vocabulary.ELECTRONVOLTS,
}
_SERIES = {
    4: ("time", "s"),
    5: ("time", "min"),
    20: ("temperature", "degC"),
    21: ("temperature", "K"),
    23: ("time", "ms"),
    30: ("time", "h"),
}
_SIGNALS = {2: "absorbance", 128: "transmittance", 129: "reflectance"}
_COUNTS = 4


class Header(NamedTuple):
    order: str
    is_old: bool
    flags: int
    exponent: int
    points: int
    ends: tuple[float, float]
    spectra: int
    x_kind: int
    y_kind: int
    date: tuple[int, ...]
    z_kind: int = 0
    z_step: float = 0
    planes: int = 0
    w_step: float = 0
    w_kind: int = 0


class Subfile(NamedTuple):
    z: float
    next_z: float
    w: float
    x: np.ndarray | None
    y: np.ndarray
    end: int


def recognises(source: Source) -> bool:
    """SPC has only a version byte to show for itself."""
    start = source.start
    return start[1:2] in (b"K", b"L", b"M") and b"\0\0" in start and not start.startswith(b"PK\3\4")


def _header(file: Binary, order: str) -> Header:
    flags, exponent, points, first, last, count, x, y, z, date = file.unpack(order + "B2xbIddIBBBxI", 0)
    moment = date >> 20, date >> 16 & 15, date >> 11 & 31, date >> 6 & 31, date & 63
    end = file.number(order + "I", 248) or file.size  # where the log starts
    if (
        not flags & _MANY
        and not 0 < count * (_SUBHEADER + points * (2 if flags & _SHORT_VALUES else 4)) <= end - 512
    ):
        count = 1
    planes = file.unpack(order + "fIfB", 312)
    return Header(order, False, flags, exponent, points, (first, last), count, x, y, moment, z, *planes)


def _old_header(file: Binary) -> Header:
    flags, exponent, points, first, last, x, y, year, *moment = file.unpack("<BxhfffBBH4B", 0)
    if not 0 < points < file.size or points % 1 or flags & (_OWN_AXES | _LISTED_AXIS):
        raise file.damaged("its header is not valid")
    size = _SUBHEADER + int(points) * (2 if flags & _SHORT_VALUES else 4)
    count = -((224 - file.size) // size) if flags & _MANY else 1  # rounded up, so that a cut shows
    date = year & 0xFFF, *moment
    return Header("<", True, flags, exponent, int(points), (first, last), count, x, y, date, year >> 12)


def _subfile(file: Binary, header: Header, offset: int) -> Subfile:
    exponent, z, next_z, points, w = file.unpack(header.order + "xb2xff4xI4xf4x", offset)
    offset += _SUBHEADER
    x = None
    if header.flags & _OWN_AXES:
        x = file.array(header.order + "f4", points, offset)
        offset += x.nbytes
    else:
        points = header.points
    if {exponent, header.exponent} & {_FLOATS, -_FLOATS}:  # some writers say so in only one of the two
        y = file.array(header.order + "f4", points, offset)
        return Subfile(z, next_z, w, x, y, offset + y.nbytes)
    whole = file.array(header.order + ("i2" if header.flags & _SHORT_VALUES else "i4"), points, offset)
    if header.is_old and whole.itemsize == 4:  # the high word comes first
        whole = whole << 16 | whole >> 16 & 0xFFFF
    exponent = exponent if header.flags & _MANY else header.exponent
    y = np.ldexp(whole.astype(float), exponent - 8 * whole.itemsize)
    return Subfile(z, next_z, w, x, y, offset + whole.nbytes)


def _subfiles(file: Binary, header: Header, offset: int) -> list[Subfile]:
    file.check(offset, header.spectra * _SUBHEADER)
    has_directory = header.flags & _OWN_AXES and header.points
    found = []
    left = file.size
    for index in range(header.spectra):
        if has_directory:
            offset = file.number(header.order + "I", header.points + 12 * index)
        found.append(_subfile(file, header, offset))
        if (left := left - (found[-1].end - offset)) < 0:
            raise file.damaged("its spectra overlap")
        offset = found[-1].end
    if not found or not len(found[0].y):
        raise file.damaged("it holds no spectra")
    return found


def _planes(header: Header, w: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each subfile, its plane's level and its own place in that plane."""
    size, rest = divmod(len(w), header.planes or 1)
    plane, within = np.divmod(np.arange(len(w)), size + bool(rest))
    if header.w_step:
        return w[0] + plane * header.w_step, within
    first = w[within == 0][plane]
    # Where planes are of one size, only the first subfile of each need give the level.
    if not rest and ((w == first) | (w == 0) & (within > 0)).all():
        return first, within
    starts = np.flatnonzero(np.diff(w, prepend=np.nan) != 0) if header.planes else np.array([0])
    return w, np.arange(len(w)) - np.repeat(starts, np.diff(starts, append=len(w)))


def _positions(header: Header, subs: list[Subfile], axis: str) -> list[Column]:
    z, w = np.array([(each.z, each.w) for each in subs]).T
    w, within = _planes(header, w)
    if not header.flags & _OWN_Z:
        z = z[0] + within * (header.z_step or subs[0].next_z - z[0])
    positions: list[Column] = []
    for letter, kind, values in (("z", header.z_kind, z), ("w", header.w_kind, w))[
        : 2 if header.planes else 1
    ]:
        if not np.array_equal(values, np.arange(len(subs))):
            label, units = _SERIES.get(kind, (letter, None))
            is_taken = label in (axis, *(each.name for each in positions))
            positions.append(Column(letter if is_taken else label, values, units))
    return positions


def _acquired(year: int, month: int, day: int, hour: int, minute: int) -> str | None:
    with contextlib.suppress(ValueError):
        if 1970 <= year < 2200:
            return datetime(year, month, day, hour, minute).isoformat()
    return None


def read(source: Source) -> xr.DataArray:
    with open_binary(source.path, "an SPC file") as file:
        version = source.start[1]
        header = (
            _old_header(file) if version == _OLD else _header(file, ">" if version == _BIG_ENDIAN else "<")
        )
        offset = 224 if header.is_old else 512
        x = None
        if header.flags & _LISTED_AXIS and not header.flags & _OWN_AXES:
            x = file.array(header.order + "f4", header.points, offset)
            offset += x.nbytes
        subs = _subfiles(file, header, offset)
        name, units = _AXES.get(header.x_kind, vocabulary.UNKNOWN_AXIS)
        positions = _positions(header, subs, name)
    if subs[0].x is not None:
        x = subs[0].x
        if not all(np.array_equal(np.asarray(each.x), x) for each in subs):
            raise FormatError("it is an SPC file whose spectra each have their own axis")
    return labelled(
        np.array([each.y for each in subs]),
        Column(name, np.linspace(*header.ends, header.points) if x is None else x.astype(float), units),
        positions,
        _SIGNALS.get(header.y_kind, "intensity"),
        units="counts" if header.y_kind == _COUNTS else None,
        acquired=_acquired(*header.date),
    )
