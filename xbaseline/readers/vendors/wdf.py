"""Renishaw WDF, read lazily."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ... import vocabulary
from ...extras import require
from ..arrange import Column, arrange
from ..errors import FormatError
from ..files.lazy import Records
from ..files.source import Source

_BLOCK_HEADER = 16
_NEEDED = (b"WDF1", b"DATA", b"XLST", b"ORGN")
_AXES = {
    "RamanShift": vocabulary.RAMAN_SHIFT,
    "Wavenumber": vocabulary.WAVENUMBER,
    "Nanometre": vocabulary.NANOMETRES,
    "Micron": vocabulary.MICROMETRES,
    "ElectronVolt": vocabulary.ELECTRONVOLTS,
}
_POSITIONS = {
    "Spatial_X": "x",
    "Spatial_Y": "y",
    "Spatial_Z": "z",
    "Temperature": "temperature",
    "Time": "time",
    "ElapsedTime": "elapsed_time",
}
_UNITS = {
    "Micron": "µm",
    "Millimetres": "mm",
    "Celcius": "degC",
    "Kelvin": "K",
    "Seconds": "s",
    "Arbitrary": None,
}


def recognises(source: Source) -> bool:
    return source.start.startswith(b"WDF1")


def _units(unit: Any) -> str | None:
    return _UNITS.get(unit.name, unit.name.lower())


def _block_sizes(wdf: Any, file: Any, size: int) -> dict[int, int]:
    """Walk the blocks first: the library never returns from one of size zero."""
    position = 0
    sizes = {}
    while position < size:
        file.fd.seek(position)
        block = wdf.WdfBlock.fromstream(file.fd) if position + _BLOCK_HEADER <= size else None
        # WiRE itself has left the last of its blocks of notes a little short.
        slack = 0 if block is None or block.id.to_bytes(4, "little") in _NEEDED else _BLOCK_HEADER
        if block is None or not _BLOCK_HEADER <= block.size <= size - position + slack:
            raise FormatError("it is a Renishaw WDF file that is truncated or damaged")
        position = position + block.size
        sizes[block.id] = block.size
    return sizes


def _position(origin: Any, count: int) -> Column:
    name = _POSITIONS[origin.datatype.name]
    values = origin[:count]
    if origin.dataunit.name == "FileTime":
        return Column(name, pd.DatetimeIndex(values).tz_localize(None).to_numpy())
    return Column(name, np.array(values), _units(origin.dataunit))


def read(source: Source) -> xr.DataArray:
    path = source.path
    wdf = require("wdf", "formats", "Reading Renishaw WDF")
    stat = path.stat()
    with wdf.Wdf(str(path)) as file:
        sizes = _block_sizes(wdf, file, stat.st_size)
        header = file.hdr
        count = header.ncollected  # a map may have been stopped part way
        points = header.npoints
        if not 0 < 4 * count * points <= sizes.get(wdf.WdfBlockId.DATA, 0) - _BLOCK_HEADER:
            raise FormatError("it is a Renishaw WDF file with no spectra, or fewer than it declares")
        if header.xlistcount != points or header.flags & wdf.WdfFlags.Multitrack:
            raise FormatError(
                "it is a Renishaw WDF file of detector images or several tracks, which cannot be read"
            )
        claimed = {b"XLST": 8 + 4 * points, b"ORGN": header.origincount * (24 + 8 * header.nspectra)}
        if count > header.nspectra or any(
            size > sizes.get(int.from_bytes(key, "little"), 0) for key, size in claimed.items()
        ):
            raise FormatError("it is a Renishaw WDF file that is truncated or damaged: it lacks an axis")
        offset = file.find_section(wdf.WdfBlockId.DATA)[1] + _BLOCK_HEADER
        x = file.xlist()
        origins = file.origins.values() if header.origincount else []
        known = sorted(
            (each for each in origins if each.datatype.name in _POSITIONS),
            key=lambda each: not each.is_primary,
        )
        arrangement = arrange(count, [_position(origin, count) for origin in known])
    data = Records(path, "<f4", offset + 4 * points * arrangement.records, points).lazy()
    name, units = _AXES.get(x.units.name, vocabulary.UNKNOWN_AXIS)
    attrs = {"units": _units(header.units), "title": header.title}
    return arrangement.label(data, Column(name, np.array(x), units), "intensity", attrs)
