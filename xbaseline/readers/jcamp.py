"""JCAMP-DX, through jcamp."""

import contextlib
import io
import re
from typing import Any

import numpy as np
import xarray as xr

from ..extras import require
from .arrange import Column, labelled
from .errors import FormatError
from .source import Source
from .text.headings import SIGNALS, axis_name, read_heading

_LABEL = re.compile(r"^\s*##\s*(JCAMP.?DX|XYDATA|XYPOINTS)\s*=", re.MULTILINE | re.IGNORECASE)


def recognises(source: Source) -> bool:
    return bool(_LABEL.search(source.text[:100_000]))


def _spectrum(block: dict[str, Any]) -> xr.DataArray:
    if not len(block["x"]) == len(block["y"]) == block.get("npoints", len(block["y"])):
        raise FormatError(f"it is a JCAMP-DX file with {len(block['y'])} of {block.get('npoints')} points")
    heading = read_heading("", str(block.get("xunits", "")))
    signal = read_heading(str(block.get("yunits", "")))
    name = axis_name(heading)
    if name == "wavenumber" and "raman" in str(block.get("data type", "")).lower():
        name = "raman_shift"
    kind = str(signal.meaning) if signal.meaning in SIGNALS else "intensity"
    attrs = {
        "title": str(block.get("title", "")).partition("$$")[0].strip(),
        "long_name": signal.text.lower(),
    }
    return labelled(np.atleast_2d(block["y"]), Column(name, block["x"], heading.units), [], kind, **attrs)


def read(source: Source, variable: str | None) -> xr.DataArray:
    jcamp = require("jcamp", "formats", "Reading JCAMP-DX")
    # The library trips over comments and blanks after values, and reports failed checks only by printing.
    lines = [line for each in source.text.split("\n") if (line := each.partition("$$")[0].strip())]
    if not any(line.upper().startswith("##END") for line in lines[-5:]):
        raise FormatError("it is a JCAMP-DX file with no ##END= line: the file is cut short")
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        file = jcamp.read(lines)
    if "Y-Check failed" in printed.getvalue():
        raise FormatError("it is a JCAMP-DX file whose values fail their own check")
    blocks = [block for block in file.get("children", [file]) if len(block["y"])]
    titles = [str(block.get("title", "")) for block in blocks]
    if not blocks:
        raise FormatError("it is a JCAMP-DX file with no XYDATA or XYPOINTS table")
    if variable is None and len(blocks) == 1:
        return _spectrum(blocks[0])
    if variable not in titles:
        raise FormatError(f"pick one of its blocks {titles} with variable=")
    return _spectrum(blocks[titles.index(variable)])
