"""What the lines around a table say: headings, units and vendors' metadata."""

import contextlib
import re
from datetime import datetime
from typing import NamedTuple

from ...vocabulary import AXES
from ..errors import FormatError, clipped
from .dialect import split
from .headings import SIGNALS, Heading, read_heading, read_loosely, words_of
from .table import Table

_LINES_SEARCHED = 4
_DATES = ("%d.%m.%Y %H:%M:%S", "%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%S", "%a %b %d %H:%M:%S %Y")
_OCEAN_COLUMNS = {"W": "Wavelength (nm)", "D": "Dark", "R": "Reference", "S": "Raw", "P": "Processed"}
_SIG_COLUMNS = ["Wavelength (nm)", "Reference", "Target", "Reflectance (%)"]


def _cells(line: str, table: Table) -> list[str] | None:
    """A line above the table, if it has a cell for each column."""
    width = table.values.shape[1]
    if line.lstrip('"').startswith(
        (">>>", "//")
    ):  # a banner or a remark, whose words may be as many as the columns
        return None
    line = re.sub(r"^# *Column ?Labels: *", "", line)
    bare = line.strip("# \t")
    ways = [split(line.removeprefix("#"), table.delimiter), re.split(r"\s{2,}|\t", bare)]
    if table.delimiter.isspace():
        ways.append(re.split(r"\s+(?![\s(\[])", bare))
    for cells in ways:
        filled = [cell for cell in cells if cell]
        # The last columns may have headings and no values.
        has_empty_columns = len(cells) == len(filled) == len(table.first_row)
        for candidate in (cells[:width] if has_empty_columns or not any(cells[width:]) else [], filled):
            if len(candidate) == width and "=" not in candidate[0] and not candidate[0].endswith(":"):
                return candidate
    cells = ways[0]
    if 1 < len(cells) < width and all(re.fullmatch(r"\[.*\]", cell) for cell in cells):
        return cells + [""] * (width - len(cells))  # the last columns have no units
    # R heads all columns but its row numbers.
    is_from_r = line.startswith('"') and len(cells) == width - 1 > 1 and table.values[0, 0] == 1
    return ["", *cells] if is_from_r and table.first_row[0] == "1" else None


def _names_an_axis(cells: list[str]) -> bool:
    """By a name, rather than by a bare unit."""
    return any(
        read_heading(cell).meaning in AXES and read_heading("", cell).meaning is None for cell in cells
    )


def _are_units(cells: list[str], names: list[str]) -> bool:
    if _names_an_axis(cells):
        return False
    is_bracketed = any(cells) and all(cell[:1] in "([" for cell in cells)
    return (
        _names_an_axis(names)
        or is_bracketed
        or (read_heading("", cells[0]).meaning is not None and all(names[1:]))
    )


def _is_title(cells: list[str]) -> bool:
    """As a spreadsheet fills it up with empty cells."""
    return len(cells) > 2 and not any(cells[1:]) and read_heading(cells[0]).meaning is None


def _with_samples(headings: list[Heading], above: list[str]) -> list[Heading]:
    """Where each sample has its own axis and the same headings, its name stands above the first of them."""
    starts = [index for index, each in enumerate(headings) if each.text == headings[0].text]
    if len(starts) < 2 or [index for index, cell in enumerate(above) if cell] != starts:
        return headings
    if starts != [*range(0, len(headings) - 1, 2)]:
        return headings
    return [each._replace(sample=above[i - 1]) if i % 2 else each for i, each in enumerate(headings)]


def column_headings(table: Table) -> tuple[list[Heading], list[str]]:
    """A heading for each column, from a row of names and perhaps one of units; and the other lines above."""
    first = max(len(table.above) - _LINES_SEARCHED, 0)
    found = {
        index: cells
        for index in range(first, len(table.above))
        if (cells := _cells(table.above[index], table))
    }
    last = max(found, default=-1)
    names = found.get(last)
    units = [""] * table.values.shape[1]
    if names and last - 1 in found and _are_units(names, found[last - 1]):
        if any(re.fullmatch(r"[-+]?[\d.,]{2,}", cell) for cell in names):
            raise FormatError(f"the line {clipped(table.above[last])} holds a value that is no number")
        names, units = found[last - 1], names
        used = {last - 1, last}
    elif (
        names
        and not _is_title(names)
        and (
            _names_an_axis(names) or (last == len(table.above) - 1 and re.search(r"[^\W\d_]", "".join(names)))
        )
    ):
        used = {last}
    else:
        names = units
        used = set()
    letters = [name.upper() for name in names]
    if letters[0] == "W" and len(set(letters)) == len(letters) and set(letters) <= set(_OCEAN_COLUMNS):
        names = [_OCEAN_COLUMNS[letter] for letter in letters]
    if len(names) == 4 and not any(names) and "Spectra Vista" in "".join(table.above[:1]):
        names = _SIG_COLUMNS
    headings = [read_heading(name, unit.strip("()[]")) for name, unit in zip(names, units, strict=True)]
    if top := min(used, default=0):
        headings = _with_samples(headings, split(table.above[top - 1], table.delimiter))
    return headings, [line for index, line in enumerate(table.above) if index not in used]


class Hints(NamedTuple):
    """What an instrument's own header says."""

    axis: Heading = Heading()
    signal: Heading = Heading()
    positions: tuple[Heading, ...] = ()  # in the order of their columns
    channels: tuple[Heading, ...] = ()  # beyond the signal
    points: int | None = None
    acquired: str | None = None
    readings: int | None = None  # of a chromatogram, which may have been trimmed on purpose
    first_wavelength: float | None = None
    is_abridged: bool = False  # whether its headings are to be read loosely


def _field(key: str, header: str) -> str:
    """The value after a key, however a spreadsheet has quoted and padded the line."""
    found = re.search(
        rf'^[#"]*{key}"?[ ]*[=:\t,;][=\t,; "]*([^\t,;"\n]*)', header, re.MULTILINE | re.IGNORECASE
    )
    return found[1].strip() if found else ""


def _count(key: str, header: str) -> int | None:
    found = re.fullmatch(r"([0-9]{1,9})(?:\.0*)?", _field(key, header))
    return found and int(found[1])


def _acquired(header: str) -> str | None:
    """Only from dates whose day and month cannot be confused."""
    for key in ("Acquired", "Date(?:.?time)?", "Timestamp"):
        written = re.sub(r" [A-Z]{3,5}(?= \d{4}$)", "", _field(key, header))  # a time zone, in Ocean's files
        for spelling in _DATES if written else ():
            with contextlib.suppress(ValueError):
                return datetime.strptime(written, spelling).isoformat()
    return None


def _of_labspec(header: str) -> Hints:
    positions = []
    for index in range(2, 8):
        if kind := _field(rf"AxisType\[{index}\]", header):
            positions.append(read_heading(kind, _field(rf"AxisUnit\[{index}\]", header)))
    signal, axis = (_field(rf"AxisUnit\[{index}\]", header) for index in (0, 1))
    # It lists X before Y, but writes the last axis into the first column.
    return Hints(read_heading("", axis), Heading(units=signal or None), tuple(positions[::-1]))


def _of_jasco(header: str) -> Hints:
    axis = read_heading(_field("X.?UNITS", header))
    if axis.meaning == "wavenumber" and "raman" in _field("DATA TYPE", header).lower():
        axis = axis._replace(meaning="raman_shift")
    channels = tuple(map(read_heading, filter(None, (_field(f"Y{n}UNITS", header) for n in (2, 3, 4)))))
    return Hints(
        axis, read_heading(_field("Y.?UNITS", header)), channels=channels, points=_count("NPOINTS", header)
    )


def of_block(header: str, headings: list[Heading], hints: Hints) -> tuple[list[Heading], Hints]:
    """One of several blocks is surely an instrument's, so more of its header and its headings is believed."""
    axis = read_loosely(headings[0])
    if axis.meaning == "energy" and re.search("(binding|kinetic) energy", header, re.IGNORECASE):
        axis = axis._replace(units=axis.units or "eV")
    headings = [axis, *headings[1:]]
    if len(headings) == 2:
        factor, units = (_field(f"Intensity {key}", header) for key in ("Multiplier", "Units"))
        units = units if factor in ("", "1") or not units else f"{factor} {units}"
        signal = read_loosely(headings[1], SIGNALS)
        headings[1] = signal._replace(units=signal.units or units or None)
    points = hints.points or hints.readings or _count(" ?Values/Curve", header)
    return headings, hints._replace(points=points, is_abridged=True)


def vendor_hints(table: Table) -> Hints:
    header = "\n".join(table.above)
    hints = _of_labspec(header) if "AxisUnit[" in header else _of_jasco(header)
    if re.search(r'^"?##(NAMES|RRUFFID)=', header, re.MULTILINE):
        if not any(line.lstrip('"').startswith("##END") for line in table.below):
            raise FormatError("it has a RRUFF header but no ##END= line: the file is cut short")
        if "raman" in header.lower():
            hints = Hints(Heading("", "raman_shift", "cm-1"))
    section = header[max(header.rfind("\n["), 0) :]
    start = re.fullmatch(r"\d{3}(?:\.\d+)?", _field(r"Start Wavelength\(nm\)", section))
    is_in_time = any("time" in words_of(line) for line in table.above[-1:])
    return hints._replace(
        acquired=_acquired(header),
        readings=_count("(?: of Points|Data Points)", section) if is_in_time else None,
        first_wavelength=start and float(start[0]),
        is_abridged=table.has_settings,
    )
