"""PerkinElmer spectra (SP) and, lazily, Spotlight images (FSM). Each is a run of blocks."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ... import vocabulary
from ..arrange import Column, arrange, labelled
from ..errors import FormatError
from ..files.binary import Binary, open_binary
from ..files.lazy import Records
from ..files.source import Source

# The keys of blocks, and of those within a spectrum's.
_SPECTRUM, _IMAGE, _PIXEL = 120, 5100, 5105
_ENDS, _POINTS, _X_UNITS, _Y_UNITS, _VALUES = 35698, 35701, 35703, 35704, 35708
_SIGNALS = {
    "A": ("absorbance", None),
    "%T": ("transmittance", "%"),
    "T": ("transmittance", None),
    "%R": ("reflectance", "%"),
    "KM": ("kubelka_munk", None),
    "K-M": ("kubelka_munk", None),
}


def recognises(source: Source) -> bool:
    return source.start.startswith(b"PEPE") and b"\0" in source.start


def _blocks(file: Binary, offset: int, end: int) -> Iterator[tuple[int, int, int]]:
    """The key of each, where its contents start, and their size."""
    while offset + 6 <= end:
        key, size = file.unpack("<Hi", offset)
        file.check(offset + 6, size)
        yield key, offset + 6, size
        offset += 6 + size


def _text(file: Binary, offset: int) -> tuple[str, int]:
    """And where it ends."""
    size = file.number("<H", offset)
    return file.text(offset + 2, size), offset + 2 + size


def _labels(x: np.ndarray, x_units: str, y_units: str) -> tuple[Column, str, dict[str, Any]]:
    axis = vocabulary.UNITS.get(vocabulary.plain(x_units)) or vocabulary.UNKNOWN_AXIS._replace(units=x_units)
    name, units = _SIGNALS.get(y_units, ("intensity", y_units))
    return Column(axis.name, x, axis.units), name, {"units": units}


def _spectrum(file: Binary, offset: int, size: int) -> xr.DataArray:
    # Each member starts with two bytes for its type.
    members = {key: start + 2 for key, start, _ in _blocks(file, offset, offset + size)}
    if not {_ENDS, _POINTS, _VALUES} <= set(members):
        raise file.damaged("it lacks its axis or its values")
    points, length = file.number("<I", members[_POINTS]), file.number("<I", members[_VALUES])
    if not points or length != 8 * points:
        raise file.damaged(f"it has {length // 8:,} of {points:,} points")
    values = file.array("<f8", points, members[_VALUES] + 4)
    units = (_text(file, members[key])[0] if key in members else "" for key in (_X_UNITS, _Y_UNITS))
    first, last = file.unpack("<2d", members[_ENDS])
    axis, name, attrs = _labels(np.linspace(first, last, points), *units)
    return labelled(values[None], axis, [], name, **attrs)


def _image(path: Path, file: Binary, offset: int, pixels: list[tuple[int, int]]) -> xr.DataArray:
    title, offset = _text(file, offset)
    across, down, first, last, left, top, columns, rows, points = file.unpack("<2d8x2d16x2d8x3I", offset)
    offset += 92
    texts = []
    for _ in range(4):
        text, offset = _text(file, offset)
        texts.append(text)
    if not points or not 0 < len(pixels) == rows * columns or any(size != 4 * points for _, size in pixels):
        raise file.damaged(
            f"it has {len(pixels):,} spectra, and claims {rows * columns:,} of {points:,} points"
        )
    row, column = np.divmod(np.arange(len(pixels)), columns)
    places = [Column("x", left + across * column, "µm"), Column("y", top + down * row, "µm")]
    arrangement = arrange(len(pixels), places)
    data = Records(path, "<f4", np.array(pixels)[arrangement.records, 0], points).lazy()
    axis, name, attrs = _labels(np.linspace(first, last, points), *texts[2:])
    return arrangement.label(data, axis, name, {**attrs, "title": title})


def read(source: Source) -> xr.DataArray:
    with open_binary(source.path, "a PerkinElmer file") as file:
        image = None
        pixels = []
        for key, offset, size in _blocks(file, 44, file.size):
            if key == _SPECTRUM and image is None:
                return _spectrum(file, offset, size)
            if key == _IMAGE:
                image = offset
            elif key == _PIXEL:
                pixels.append((offset, size))
        if image is None:
            raise FormatError(
                f"it is a PerkinElmer file ({file.text(4, 40)!r}) that is truncated, or holds no spectrum or "
                "image: export SP, FSM or CSV"
            )
        return _image(source.path, file, image, pixels)
