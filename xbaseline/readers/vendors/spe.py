"""Princeton Instruments' SPE, versions 2 (WinSpec) and 3 (LightField), read lazily."""

import contextlib
from datetime import UTC, datetime
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np
import xarray as xr

from ... import vocabulary
from ...engine.checks import warn
from ..arrange import Column
from ..entries import pick
from ..errors import FormatError, numbers
from ..files.binary import Binary, open_binary
from ..files.lazy import Strided
from ..files.markup import parse_xml
from ..files.regions import Squeezed
from ..files.source import Source

_DATA = 4100
_TYPES = {0: "<f4", 1: "<i4", 2: "<i2", 3: "<u2", 5: "<f8", 6: "u1", 8: "<u4"}
_NAMED_TYPES = {"MonochromeUnsigned16": "<u2", "MonochromeUnsigned32": "<u4", "MonochromeFloating32": "<f4"}
_AXES = {3: vocabulary.WAVENUMBER, 4: vocabulary.NANOMETRES, 5: vocabulary.RAMAN_SHIFT}


class Region(NamedTuple):
    dtype: np.dtype
    offset: int
    shape: tuple[int, int, int]  # frames, rows and points
    frame_bytes: int

    def check(self, file: Binary) -> None:
        frames, rows, points = self.shape
        size = rows * points * self.dtype.itemsize
        if min(self.shape) < 1 or self.frame_bytes < size:
            raise file.damaged(f"it claims {frames} frames of {rows} × {points} pixels")
        file.check(self.offset, frames * self.frame_bytes - (self.offset - _DATA))


def recognises(source: Source) -> bool:
    start = source.start
    is_marked = start[2996:3000] == b"\x67\x45\x23\x01"
    return is_marked or (source.suffix == ".spe" and len(start) == _DATA and start.count(0) > _DATA // 2)


def _whole(element: ElementTree.Element, key: str, default: str = "") -> int:
    if not (text := element.get(key, default)).isdecimal() or len(text) > 18:
        raise FormatError(f"it is an SPE file that is damaged: its footer has no valid {key!r}")
    return int(text)


def _pixels(points: int) -> Column:
    return Column(vocabulary.UNKNOWN_AXIS.name, np.arange(float(points)))


def _of_winspec(file: Binary) -> tuple[Region, Column, str | None]:
    points, rows, frames = file.number("<H", 42), file.number("<H", 656), file.number("<i", 1446)
    if (code := file.number("<h", 108)) not in _TYPES:
        raise file.damaged(f"it has the unknown data type {code}")
    dtype = np.dtype(_TYPES[code])
    region = Region(dtype, _DATA, (frames, rows, points), rows * points * dtype.itemsize)
    region.check(file)
    acquired = None
    with contextlib.suppress(ValueError):
        acquired = datetime.strptime(f"{file.text(20, 10)} {file.text(172, 7)}", "%d%b%Y %H%M%S").isoformat()
    is_valid, unit, order = file.unpack("<Bx2B", 3098)
    terms = file.array("<f8", 6, 3263)[: order + 1]
    if not is_valid or not terms[1:].any() or np.trim_zeros(terms, "b").tolist() == [0, 1]:
        return region, _pixels(points), acquired
    # The polynomial is in the chip's pixels, counted from 1.
    start, end, binning = file.unpack("<3H", 1512)
    if not start or not binning or (end - start + 1) // binning != points:
        start = binning = 1
    if (start, binning) != (1, 1):
        warn(
            "this SPE file is binned or cropped, and its calibration is taken for the whole chip's: check it"
        )
    x = np.polynomial.polynomial.polyval(start + (binning - 1) / 2 + binning * np.arange(points), terms)
    name, units = _AXES.get(unit, vocabulary.UNKNOWN_AXIS)
    return region, Column(name, x, units), acquired


def _turns(element: ElementTree.Element) -> list[bool]:
    """Those changes of orientation that move the wavelengths."""
    return [each in element.get("orientation", "") for each in ("Horiz", "Rot")]


def _wavelengths(file: Binary, root: ElementTree.Element, block: ElementTree.Element, points: int) -> Column:
    mapping = root.find("{*}Calibrations/{*}WavelengthMapping")
    if mapping is None or not (listed := "".join(mapping.itertext()).strip()):
        return _pixels(points)
    if mapping.find("{*}WavelengthError") is not None:  # each with its error
        listed = ",".join(pair.partition(",")[0] for pair in listed.split())
    x = np.array(numbers(listed.split(","), "its list of wavelengths"))
    sensor = root.find("{*}Calibrations/{*}SensorInformation")
    if sensor is not None and _turns(sensor) != _turns(mapping):
        raise FormatError("it is an SPE file that was turned or flipped since its calibration: export CSV")
    for area in root.findall("{*}Calibrations/{*}SensorMapping") if len(x) != points else ():
        if area.get("id") in block.get("calibrations", "").split(","):
            start, binning = _whole(area, "x"), _whole(area, "xBinning", "1")
            if 0 < binning * points <= len(x) - start:
                x = x[start : start + binning * points].reshape(points, binning).mean(axis=1)
    if len(x) != points:
        raise file.damaged(f"it has {len(x)} wavelengths for {points} pixels")
    return Column("wavelength", x, "nm")


def _of_lightfield(file: Binary, variable: str | None) -> tuple[Region, Column, str | None]:
    start = file.number("<Q", 678)
    file.check(start, 1)
    footer = file.read(start, file.size - start).rstrip(b"\0").decode(errors="replace")
    root = parse_xml(footer, "its footer")
    frame = root.find("{*}DataFormat/{*}DataBlock")
    if frame is None or frame.get("pixelFormat") not in _NAMED_TYPES or not len(frame):
        raise file.damaged("its footer describes no frames")
    sizes = [f"{each.get('height')} × {each.get('width')}" for each in frame]
    index = pick(sizes, variable, "regions")
    offset = _DATA + sum(_whole(each, "stride") for each in frame[:index])
    block = frame[index]
    shape = _whole(frame, "count"), _whole(block, "height"), _whole(block, "width")
    region = Region(
        np.dtype(_NAMED_TYPES[frame.attrib["pixelFormat"]]), offset, shape, _whole(frame, "stride")
    )
    region.check(file)
    if _DATA + shape[0] * region.frame_bytes > start:
        raise file.damaged(f"it holds fewer than the {shape[0]:,} frames that it claims")
    acquired = None
    if (origin := root.find(".//{*}Origin")) is not None:
        with contextlib.suppress(ValueError):
            moment = datetime.fromisoformat(origin.get("created", ""))
            acquired = moment.astimezone(UTC).replace(tzinfo=None).isoformat()
    return region, _wavelengths(file, root, block, shape[2]), acquired


def read(source: Source, variable: str | None) -> xr.DataArray:
    with open_binary(source.path, "an SPE file") as file:
        if file.number("<f", 1992) >= 3:
            region, axis, acquired = _of_lightfield(file, variable)
        else:
            pick(["the only one"], variable, "regions")
            region, axis, acquired = _of_winspec(file)
    size = region.dtype.itemsize
    strides = region.frame_bytes, size * region.shape[2], size
    cube = Strided(source.path, region.dtype, region.offset, region.shape, strides)
    lone = [index for index in (0, 1) if cube.shape[index] == 1]
    dims = [name for index, name in enumerate(("frame", "row", axis.name)) if index not in lone]
    attrs = {"units": "counts", **({"acquired": acquired} if acquired else {})}
    return xr.DataArray(
        cube.lazy(Squeezed(cube, lone)), {axis.name: axis.on(axis.name)}, dims, "intensity", attrs
    )
