"""EMSA/MAS spectral data (ISO 22029): lines of '#KEYWORD: value', and then one spectrum."""

import re

import numpy as np
import xarray as xr

from ...engine.checks import warn
from ...vocabulary import UNKNOWN_AXIS
from .. import text
from ..arrange import Column, labelled
from ..errors import FormatError, numbers
from ..files.source import Source
from ..notes import noted
from ..text.headings import axis_name, read_heading, read_loosely, signal_labels

LIMIT = 2**26  # bytes
_FORMAT = re.compile(r'\s*"?#FORMAT *:\s*EMSA', re.IGNORECASE)
# Units may stand between a keyword and its colon.
_FIELD = re.compile(r'^"?#([A-Z]+)[^:\n]*:(.*)', re.MULTILINE | re.IGNORECASE)
_START, _END = (
    re.compile(f'^"?#{key}\\b.*', re.MULTILINE | re.IGNORECASE) for key in ("SPECTRUM", "ENDOFDATA")
)


def recognises(source: Source) -> bool:
    return bool(_FORMAT.match(source.first_lines))


def _number(fields: dict[str, str], key: str) -> float | None:
    if not (written := fields.get(key)):
        return None
    value = numbers([written.replace(" ", "").replace(",", ".")], f"its #{key}")[0]
    if not np.isfinite(value):
        raise FormatError(f"it is damaged: its #{key} is {value}")
    return value


def _check_count(count: int, fields: dict[str, str]) -> None:
    stated = _number(fields, "NPOINTS")
    if count < max(stated or 0, 1):
        raise FormatError(f"it has {count} of {stated or 0:.0f} points: the file is cut short")
    if stated and count > stated:
        # Some writers fill up the last line, or count from zero.
        if count - stated > max(_number(fields, "NCOLUMNS") or 1, 1):
            raise FormatError(f"it has {count} values for {stated:.0f} points: check its #DATATYPE")
        warn(f"took all of its {count} points, though its header says {stated:.0f}")


def read(
    source: Source,
    layout: str | None,
    axis: str | int | None,
    variable: str | None,
    delimiter: str | None,
    decimal: str | None,
) -> xr.DataArray:
    content = source.text(LIMIT, "an EMSA file")
    if not (start := _START.search(content)):
        raise FormatError("it is an EMSA file with no #SPECTRUM line: it may be cut short")
    header, end = content[: start.end()], _END.search(content, start.end())
    fields = {key.upper(): value.strip(' \t",;') for key, value in _FIELD.findall(header)}
    body = content[start.end() : end and end.start()].strip()
    has_pairs = fields.get("DATATYPE", "").upper() == "XY"
    is_table = has_pairs and (_number(fields, "NCOLUMNS") or 1) < 2
    is_table |= has_pairs and body.count("\n") + 1 >= (_number(fields, "NPOINTS") or np.inf)
    if is_table:  # with one pair a line, in any spelling
        da = text.read(source, layout, axis, variable, delimiter, decimal)
        if not end:
            warn("it is an EMSA file with no #ENDOFDATA line: its last value may be cut short")
        return da
    if not end:
        raise FormatError("it is an EMSA file with no #ENDOFDATA line: it is cut short")
    if variable is not None:
        raise FormatError("variable= has nothing to pick from in an EMSA file")
    cells = (body.replace(",", ".") if decimal == "," else body).translate(str.maketrans(',;"', "   "))
    y = np.array(numbers(cells.split(), "its spectrum"))
    along = read_heading(fields.get("XUNITS", ""))
    if not along.meaning:
        along = read_loosely(read_heading(fields.get("XLABEL", ""), fields.get("XUNITS")))
    name, units = axis_name(along), along.units
    if has_pairs:
        if len(y) % 2:
            raise FormatError("it has an axis value without its intensity: the file is damaged")
        x, y, origin = y[::2], y[1::2], "the first of each pair"
    elif step := _number(fields, "XPERCHAN"):
        x, origin = (_number(fields, "OFFSET") or 0) + step * np.arange(len(y)), "from #OFFSET and #XPERCHAN"
    else:
        warn("it is an EMSA file with no #XPERCHAN, so its points are only numbered")
        x, origin, (name, units) = np.arange(float(len(y))), "none", UNKNOWN_AXIS
    _check_count(len(y), fields)
    signal = read_heading(fields.get("YUNITS", ""))
    labels = signal_labels([signal._replace(units=signal.units or signal.text)])
    labels |= {"title": fields.get("TITLE"), "header": text.as_attribute(header)}
    return noted(labelled(y[None], Column(name, x, units), [], **labels), f"spectral axis: {origin}")
