"""Thermo's OMNIC: spectra (SPA), groups (SPG) and, lazily, maps (MAP). Each is a directory of blocks."""

from collections import defaultdict
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from ... import vocabulary
from ..arrange import Column, arrange, labelled
from ..entries import one_or_all
from ..errors import FormatError
from ..files.binary import Binary, open_binary
from ..files.lazy import Records
from ..files.source import Source

_DIRECTORY_ENTRIES = {b"Spectral Data File": "<HIIIH", b"Spectral Exte File": "<HQIII"}
# The keys of blocks.
_HEADER, _VALUES, _PLACES, _TITLE, _PIXEL, _PIXELS, _EXTENT = 2, 3, 6, 0x6B, 0x94, 0x12D, 0x145
_AHEAD_OF_PIXELS, _AHEAD_OF_EACH = 196, 100  # bytes, in the block of all pixels
_STAGE_ERROR = 0.5  # µm
_AXES = {
    1: vocabulary.WAVENUMBER,
    3: vocabulary.NANOMETRES,
    4: vocabulary.MICROMETRES,
    32: vocabulary.RAMAN_SHIFT,
}
_SIGNALS = {
    11: ("reflectance", "%"),
    12: ("log_inverse_reflectance", None),
    15: ("single_beam", None),
    16: ("transmittance", "%"),
    17: ("absorbance", None),
    20: ("kubelka_munk", None),
    21: ("reflectance", None),
    22: ("interferogram", "V"),
}


class Block(NamedTuple):
    offset: int
    size: int
    number: int


class Header(NamedTuple):
    axis: Column
    name: str
    units: str | None


Blocks = dict[int, list[Block]]


def recognises(source: Source) -> bool:
    return source.start[:18] in _DIRECTORY_ENTRIES


def _directory(file: Binary) -> Blocks:
    layout = _DIRECTORY_ENTRIES[file.read(0, 18)]
    step = 22 if "Q" in layout else 16
    blocks = defaultdict(list)
    for index in range(file.number("<H", 294)):
        key, offset, size, number, _ = file.unpack(layout, 304 + step * index)
        file.check(offset, size)
        blocks[key].append(Block(offset, size, number))
    if sum(each.size for each in blocks[_VALUES]) > file.size:
        raise file.damaged("its spectra overlap")
    return blocks


def _header(file: Binary, block: Block) -> Header:
    points, x_kind, y_kind, first, last = file.unpack("<4x3I2f", block.offset)
    if not 0 < 4 * points <= file.size:
        raise file.damaged(f"it claims spectra of {points:,} points")
    name, units = _AXES.get(x_kind, vocabulary.UNKNOWN_AXIS)
    axis = Column(name, np.linspace(first, last, points), units)
    return Header(axis, *_SIGNALS.get(y_kind, ("intensity", None)))


def _time(file: Binary, offset: int) -> str | None:
    """In UTC."""
    seconds = file.number("<I", offset)
    return (datetime(1899, 12, 31) + timedelta(seconds=seconds)).isoformat() if seconds else None


def _spectra(file: Binary, blocks: Blocks, variable: str | None) -> xr.DataArray:
    count = len(blocks[_VALUES])
    if not count or len(blocks[_HEADER]) < count:
        raise file.damaged("it lacks a spectrum or its header")
    # Where each title and each time lies.
    labels = [(each.offset, each.offset + 256) for each in blocks[_TITLE]]
    labels = labels if len(labels) == count else [(30, 296)] * count
    titles = [file.text(title, 256) for title, _ in labels]

    def spectrum(index: int) -> xr.DataArray:
        axis, name, units = _header(file, blocks[_HEADER][index])
        block = blocks[_VALUES][index]
        if block.size != 4 * len(axis.values):
            raise file.damaged(f"a spectrum has {block.size // 4} of {len(axis.values)} points")
        values = file.array("<f4", len(axis.values), block.offset)
        acquired = _time(file, labels[index][1])
        return labelled(values[None], axis, [], name, units=units, title=titles[index], acquired=acquired)

    return one_or_all(titles, spectrum, variable, "spectra")


def _pixels(file: Binary, blocks: Blocks) -> tuple[Header, np.ndarray]:
    """And where the values of each begin."""
    if blocks[_PIXELS]:
        block = blocks[_PIXELS][0]
        header = _header(file, block)
        step = _AHEAD_OF_EACH + 4 * len(header.axis.values)
        count, rest = divmod(block.size - _AHEAD_OF_PIXELS, step)
        if rest or count < 1:
            raise file.damaged("it does not hold whole spectra")
        return header, block.offset + _AHEAD_OF_PIXELS + _AHEAD_OF_EACH + step * np.arange(count)
    # Number 0 is the background.
    headers, values = ([each for each in blocks[key] if each.number] for key in (_HEADER, _VALUES))
    if not headers or not values:
        raise FormatError("it is an OMNIC map with no spectra")
    header = _header(file, headers[0])
    if any(each.size != 4 * len(header.axis.values) for each in values):
        raise file.damaged("it does not hold whole spectra")
    return header, np.array([each.offset for each in sorted(values, key=lambda each: each.number)])


def _snapped(places: np.ndarray) -> np.ndarray:
    """The stage comes back to a row or a column only nearly."""
    ordered = np.sort(places)
    levels = ordered[np.diff(ordered, prepend=-np.inf) > _STAGE_ERROR]
    return levels[np.searchsorted(levels, places, "right") - 1] if len(levels) else places


def _places(file: Binary, blocks: Blocks, count: int) -> list[Column]:
    for block in blocks[_PLACES]:
        if (
            block.number == 1
            and block.size >= 6 + 8 * count
            and file.unpack("<2H", block.offset) == (count % 2**16, 2)
        ):
            x, y = file.array("<f4", 2 * count, block.offset + 6).astype(float).reshape(-1, 2).T
            snapped = [Column("x", _snapped(x), "µm"), Column("y", _snapped(y), "µm")]
            is_grid = len(arrange(count, snapped).dims) == 2
            return snapped if is_grid else [Column("x", x, "µm"), Column("y", y, "µm")]
    for block in blocks[_EXTENT]:
        top, bottom, down, left, right, across = np.array(file.unpack("<6f", block.offset + 66))
        rows, columns = np.rint([(bottom - top) / down, (right - left) / across]) + 1
        if min(rows, columns) > 0 and rows * columns == count:
            row, column = np.divmod(np.arange(count), int(columns))
            return [Column("x", left + across * column, "µm"), Column("y", top + down * row, "µm")]
    return []


def _map(path: Path, file: Binary, blocks: Blocks) -> xr.DataArray:
    (axis, name, units), offsets = _pixels(file, blocks)
    arrangement = arrange(len(offsets), _places(file, blocks, len(offsets)))
    data = Records(path, "<f4", offsets[arrangement.records], len(axis.values)).lazy()
    attrs = {"units": units, "title": file.text(30, 256), "acquired": _time(file, 296)}
    # Unlike a lone spectrum, a pixel runs from the header's last value to its first.
    return arrangement.label(data, axis._replace(values=axis.values[::-1]), name, attrs)


def read(source: Source, variable: str | None) -> xr.DataArray:
    is_series = FormatError("it is an OMNIC series (SRS), which cannot be read: split it into SPA files")
    if source.suffix == ".srs":
        raise is_series
    with open_binary(source.path, "an OMNIC file") as file:
        blocks = _directory(file)
        if not (blocks[_PIXELS] or blocks[_PIXEL]):
            return _spectra(file, blocks, variable)
        if not (blocks[_PLACES] or blocks[_EXTENT] or source.suffix == ".map"):
            raise is_series
        if variable is not None:
            raise FormatError("variable= has nothing to pick from in an OMNIC map")
        return _map(source.path, file, blocks)
