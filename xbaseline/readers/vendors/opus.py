"""Bruker OPUS, through brukeropus."""

import contextlib
import re
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ... import vocabulary
from ...extras import require
from ..arrange import Column, labelled
from ..errors import FormatError
from ..files.binary import Binary, decoded, open_binary
from ..files.source import Source

_AXES = {"WN": vocabulary.WAVENUMBER, "MI": vocabulary.MICROMETRES, "NM": vocabulary.NANOMETRES}
_PREFERRED = ("a", "t", "r", "atr", "km", "ra", "logr", "pas", "e", "sm")  # results before raw channels


def recognises(source: Source) -> bool:
    return source.start.startswith(b"\n\n\xfe\xfe")


def _check_settings(file: Binary, offset: int, end: int) -> None:
    while offset + 8 <= end and (key := file.read(offset, 3)) != b"END":
        words = file.number("<h", offset + 6)
        if words < 0 or (key == b"NPT" and not 0 <= file.number("<i", offset + 8) <= file.size):
            raise file.damaged(f"its setting {decoded(key)!r} does not fit")
        offset += 8 + 2 * words


def _check_blocks(path: Path) -> None:
    """The library passes over blocks that a cut file lacks, and believes any size, even a negative one."""
    parse = require("brukeropus.file.parse", "formats", "Reading Bruker OPUS")
    with open_binary(path, "a Bruker OPUS file") as file:
        start, slots = file.unpack("<2i", 12)
        for kind, size, offset in parse.parse_directory(file.read(start, 12 * slots)):
            file.check(offset, size)
            is_settings, is_series = (
                kind[2] or kind == (0, 0, 0, 0, 0, 1),
                kind[3] not in (0, 13) and kind[5] == 2,
            )
            if is_settings:
                _check_settings(file, offset, offset + size)
            elif is_series:
                spectra, _, each = file.unpack("<3I", offset + 4)
                # One that was stopped early holds fewer than it planned, so only the absurd is refused.
                if not 0 < spectra * max(each, 64) <= max(100 * size, 2**26):
                    raise file.damaged(f"it claims a series of {spectra:,} spectra")


def _acquired(block: Any) -> str | None:
    """By the instrument's clock."""
    with contextlib.suppress(AttributeError, KeyError, TypeError, ValueError):
        return block.params.datetime.isoformat()
    return None


def read(source: Source, variable: str | None) -> xr.DataArray:
    _check_blocks(source.path)
    file = require("brukeropus", "formats", "Reading Bruker OPUS").read_opus(str(source.path))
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
    signal = re.sub(r"\W+", "_", block.label.lower())
    return labelled(spectra, axis, [], signal, long_name=block.label, acquired=_acquired(block))
