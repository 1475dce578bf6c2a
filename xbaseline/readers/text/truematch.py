"""WITec TrueMatch's export: for each spectrum, a header of keys and a table of two columns."""

import re

import xarray as xr

from ..arrange import Column, labelled
from ..entries import one_or_all
from ..errors import FormatError
from ..source import Source
from .headings import axis_name, read_heading
from .table import find_table

_HEADER, _DATA = "[SpectrumHeader]", "[SpectrumData]"


def recognises(source: Source) -> bool:
    return _HEADER in source.first_lines and _DATA in source.first_lines


def _field(key: str, header: str) -> str:
    found = re.search(rf'^"?{key} *=(.*)', header, re.MULTILINE)
    return found[1].strip(' \t",;') if found else ""


def read(source: Source, variable: str | None, delimiter: str | None, decimal: str | None) -> xr.DataArray:
    sections = [each.partition(_DATA)[::2] for each in "".join(source.blocks()).split(_HEADER)[1:]]
    titles = [_field("Title", header) for header, _ in sections]

    def spectrum(index: int) -> xr.DataArray:
        header, body = sections[index]
        values = find_table(body.partition("\n")[2] or "-", delimiter, decimal)[0].values
        if values.shape[1] != 2:
            raise FormatError(f"its spectrum {titles[index]!r} does not have two columns")
        heading = read_heading("", _field("XDataKind", header))
        axis = Column(axis_name(heading), values[:, 0], heading.units)
        return labelled(values[None, :, 1], axis, [], title=titles[index])

    return one_or_all(titles, spectrum, variable, "spectra")
