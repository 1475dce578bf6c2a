"""Bruker OPUS, through brukeropus."""

import re
from pathlib import Path

import numpy as np
import xarray as xr

from .. import vocabulary
from ..extras import require
from .arrange import Column, labelled
from .errors import FormatError
from .source import Source

_AXES = {"WN": vocabulary.WAVENUMBER, "MI": vocabulary.MICROMETRES, "NM": vocabulary.NANOMETRES}
_PREFERRED = ("a", "t", "r", "atr", "km", "ra", "logr", "pas", "e", "sm")  # results before raw channels


def recognises(source: Source) -> bool:
    return source.start.startswith(b"\n\n\xfe\xfe")


def _block_places(path: Path) -> list[tuple[int, int]]:
    """Where each block lies. The library passes over those that a truncated file lacks."""
    parse = require("brukeropus.file.parse", "formats", "Reading Bruker OPUS")
    data = path.read_bytes()
    _, start, slots, _ = parse.parse_header(data)
    return [(begin, size) for _, size, begin in parse.parse_directory(data[start : start + 12 * slots])]


def read(source: Source, variable: str | None) -> xr.DataArray:
    path = source.path
    file = require("brukeropus", "formats", "Reading Bruker OPUS").read_opus(str(path))
    if any(start + size > path.stat().st_size for start, size in _block_places(path)):
        raise FormatError("it is a Bruker OPUS file that is truncated")
    blocks = {key: getattr(file, key) for key in (*file.data_keys, *file.series_keys)}
    if variable is None:
        found = [key for key in _PREFERRED if key in blocks]
    else:
        found = [key for key, block in blocks.items() if variable.lower() in (key, block.label.lower())]
    if not found:
        choices = ", ".join(f"{key!r} ({block.label})" for key, block in blocks.items()) or "none"
        raise FormatError(f"pick one of its data blocks with variable=: {choices}")
    block = blocks[found[0]]
    name, units = _AXES.get(block.params.dxu, vocabulary.UNKNOWN_AXIS)
    spectra = np.atleast_2d(block.y)
    axis = Column(name, np.asarray(block.x, dtype=float), units)
    return labelled(spectra, axis, [], re.sub(r"\W+", "_", block.label.lower()), long_name=block.label)
