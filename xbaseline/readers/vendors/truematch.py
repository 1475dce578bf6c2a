"""WITec TrueMatch's export, in [sections]. Each spectrum has its own axis, or shares that of [XData]."""

import re

import numpy as np
import xarray as xr

from ..arrange import Column, labelled
from ..entries import one_or_all
from ..errors import FormatError
from ..files.source import Source
from ..text.headings import axis_name, read_heading
from ..text.numbers import BLANKS, parse_numbers
from ..text.table import find_table

_SECTION = re.compile(r'^"?\[(\w+)\][" \t,;]*$', re.MULTILINE)


def recognises(source: Source) -> bool:
    start = source.first_lines
    return "[WITEC_TRUEMATCH_ASCII_HEADER]" in start or (
        "[SpectrumHeader]" in start and "[SpectrumData]" in start
    )


def _field(key: str, header: str) -> str:
    found = re.search(rf'^"?{key} *=(.*)', header, re.MULTILINE)
    return found[1].strip(' \t",;') if found else ""


def _column(body: str, decimal: str | None) -> np.ndarray:
    lines = [cell for line in body.split("\n") if (cell := line.strip(' \t",;'))]
    if any(len(each.split()) > 1 for each in lines):
        raise FormatError("it has an [XData] section, and yet more than one number on a line")
    return parse_numbers(lines, BLANKS, decimal, 1)[0][:, 0]


def read(source: Source, variable: str | None, delimiter: str | None, decimal: str | None) -> xr.DataArray:
    parts = _SECTION.split("".join(source.blocks()))
    latest: dict[str, str] = {}
    spectra = []
    for name, body in zip(parts[1::2], parts[2::2], strict=True):
        if name in ("XData", "SpectrumHeader"):
            latest[name] = body
        elif name == "SpectrumData":
            spectra.append((latest.get("SpectrumHeader", ""), latest.get("XData"), body))
    if not spectra:
        raise FormatError("it is a TrueMatch file with no [SpectrumData]: it may be cut short")
    titles = [_field("Title", header) for header, _, _ in spectra]

    def spectrum(index: int) -> xr.DataArray:
        header, shared_axis, body = spectra[index]
        if shared_axis is None:
            x, *others = find_table(body, delimiter, decimal)[0].values.T
        else:
            x, *others = _column(shared_axis, decimal), _column(body, decimal)
        if len(others) != 1 or not 0 < len(x) == len(others[0]):
            raise FormatError(f"its spectrum {titles[index]!r} does not fit its axis: it may be cut short")
        heading = read_heading("", _field("XDataKind", header))
        return labelled(
            others[0][None], Column(axis_name(heading), x, heading.units), [], title=titles[index]
        )

    return one_or_all(titles, spectrum, variable, "spectra")
