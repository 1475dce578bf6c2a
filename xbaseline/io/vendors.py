"""SPC, Bruker OPUS and JCAMP-DX, each through its library."""

import contextlib
import io
import re
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ..extras import require
from .arrange import Column, labelled
from .errors import FormatError
from .headings import SIGNALS, UNKNOWN_AXIS, axis_name, read_heading

_SPC_AXES = {
    "XWAVEN": ("wavenumber", "cm-1"),
    "XRAMANS": ("raman_shift", "cm-1"),
    "XNMETR": ("wavelength", "nm"),
    "XUMETR": ("wavelength", "µm"),
    "XEV": ("energy", "eV"),
    "XMUNITS": ("mz", None),
    "XPPM": ("chemical_shift", "ppm"),
    "XHERTZ": ("frequency", "Hz"),
    "XSECS": ("time", "s"),
    "XMINUTS": ("time", "min"),
}
_SPC_SERIES = {
    **{
        kind: ("time", units)
        for kind, units in {"XSECS": "s", "XMINUTS": "min", "XMSEC": "ms", "XHOURS": "h"}.items()
    },
    "XDEGRC": ("temperature", "degC"),
    "XDEGRK": ("temperature", "K"),
}
_SPC_SIGNALS = {"YABSRB": "absorbance", "YTRANS": "transmittance", "YREFLEC": "reflectance"}
_OPUS_AXES = {"WN": ("wavenumber", "cm-1"), "MI": ("wavelength", "µm"), "NM": ("wavelength", "nm")}
_OPUS_PREFERRED = ("a", "t", "r", "atr", "km", "ra", "logr", "pas", "e", "sm")  # results before raw channels


def read_spc(path: Path) -> xr.DataArray:
    # The library's high-level class reorders the spectra and mislabels their positions.
    raw = require("spc_io.low_level.spc_raw", "formats", "Reading SPC").SpcRaw.from_bytes_io(
        io.BytesIO(path.read_bytes())
    )
    header, subs = raw.main_header, raw.subs
    if not header.ftflgs.TMULTI:
        subs[0].header.subexp = header.fexp  # the format scales a lone spectrum by the main header
    if header.ftflgs.TXYXYS:
        x = subs[0].xarray
        if not all(np.array_equal(sub.xarray, x) for sub in subs):
            raise FormatError("it is an SPC file whose spectra each have their own axis")
    else:
        x = raw.xarray if header.ftflgs.TXVALS else np.linspace(header.ffirst, header.flast, header.fnpts)
    name, units = _SPC_AXES.get(str(header.fxtype), (UNKNOWN_AXIS, None))
    positions: list[Column] = []
    for letter, kind in (("z", header.fztype), ("w", header.fwtype)):
        values = [getattr(sub, letter) for sub in subs]
        if None not in values and values != list(range(len(subs))):
            label, label_units = _SPC_SERIES.get(str(kind), (letter, None))
            is_taken = label in (name, *(each.name for each in positions))
            positions.append(
                Column(letter if is_taken else label, np.array(values, dtype=float), label_units)
            )
    signal = str(header.fytype)
    spectra, axis = np.array([sub.yarray for sub in subs]), Column(name, np.array(x, dtype=float), units)
    return labelled(
        spectra, axis, positions, _SPC_SIGNALS.get(signal, "intensity"), units="counts" * (signal == "YCOUNT")
    )


def read_opus(path: Path, variable: str | None) -> xr.DataArray:
    file = require("brukeropus", "formats", "Reading Bruker OPUS").read_opus(str(path))
    if any(start + size > path.stat().st_size for start, size in _opus_blocks(path)):
        raise FormatError("it is a Bruker OPUS file that is truncated")
    blocks = {key: getattr(file, key) for key in (*file.data_keys, *file.series_keys)}
    if variable is None:
        found = [key for key in _OPUS_PREFERRED if key in blocks]
    else:
        found = [key for key, block in blocks.items() if variable.lower() in (key, block.label.lower())]
    if not found:
        choices = ", ".join(f"{key!r} ({block.label})" for key, block in blocks.items()) or "none"
        raise FormatError(f"pick one of its data blocks with variable=: {choices}")
    block = blocks[found[0]]
    name, units = _OPUS_AXES.get(block.params.dxu, (UNKNOWN_AXIS, None))
    spectra, axis = np.atleast_2d(block.y), Column(name, np.asarray(block.x, dtype=float), units)
    return labelled(spectra, axis, [], re.sub(r"\W+", "_", block.label.lower()), long_name=block.label)


def _opus_blocks(path: Path) -> list[tuple[int, int]]:
    """Where each block lies. The library passes over those that a truncated file lacks."""
    parse, data = require("brukeropus.file.parse", "formats", "Reading Bruker OPUS"), path.read_bytes()
    _, start, slots, _ = parse.parse_header(data)
    return [(begin, size) for _, size, begin in parse.parse_directory(data[start : start + 12 * slots])]


def is_jcamp(text: str) -> bool:
    return bool(
        re.search(r"^\s*##\s*(JCAMP.?DX|XYDATA|XYPOINTS)\s*=", text[:100_000], re.MULTILINE | re.IGNORECASE)
    )


def _jcamp_spectrum(block: dict[str, Any]) -> xr.DataArray:
    if not len(block["x"]) == len(block["y"]) == block.get("npoints", len(block["y"])):
        raise FormatError(f"it is a JCAMP-DX file with {len(block['y'])} of {block.get('npoints')} points")
    heading, signal = (
        read_heading("", str(block.get("xunits", ""))),
        read_heading(str(block.get("yunits", ""))),
    )
    name = axis_name(heading)
    if name == "wavenumber" and "raman" in str(block.get("data type", "")).lower():
        name = "raman_shift"
    kind = str(signal.meaning) if signal.meaning in SIGNALS else "intensity"
    attrs = {
        "title": str(block.get("title", "")).partition("$$")[0].strip(),
        "long_name": signal.text.lower(),
    }
    return labelled(np.atleast_2d(block["y"]), Column(name, block["x"], heading.units), [], kind, **attrs)


def read_jcamp(text: str, variable: str | None) -> xr.DataArray:
    jcamp = require("jcamp", "formats", "Reading JCAMP-DX")
    # The library trips over comments and blanks after values, and reports failed checks only by printing.
    lines = [line for each in text.split("\n") if (line := each.partition("$$")[0].strip())]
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
        return _jcamp_spectrum(blocks[0])
    if variable not in titles:
        raise FormatError(f"pick one of its blocks {titles} with variable=")
    return _jcamp_spectrum(blocks[titles.index(variable)])
