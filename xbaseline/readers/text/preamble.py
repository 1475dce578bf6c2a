"""What the lines around a table say: headings, units and vendors' metadata."""

import re

from ...vocabulary import AXES
from ..errors import FormatError, clipped
from .dialect import split
from .headings import Heading, read_heading
from .table import Table

_LINES_SEARCHED = 4


def _cells(line: str, table: Table) -> list[str] | None:
    """A line above the table, if it has a cell for each column."""
    width = table.values.shape[1]
    bare = line.strip("# \t")
    ways = [split(line.removeprefix("#"), table.delimiter), re.split(r"\s{2,}|\t", bare)]
    if table.delimiter.isspace():
        ways.append(re.split(r"\s+(?![\s(\[])", bare))
    for cells in ways:
        for candidate in (cells[:width] if not any(cells[width:]) else [], [cell for cell in cells if cell]):
            if len(candidate) == width and "=" not in candidate[0] and not candidate[0].endswith(":"):
                return candidate
    return None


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
    elif names and (
        _names_an_axis(names) or (last == len(table.above) - 1 and re.search(r"[^\W\d_]", "".join(names)))
    ):
        used = {last}
    else:
        names = units
        used = set()
    headings = [read_heading(name, unit.strip("()[]")) for name, unit in zip(names, units, strict=True)]
    return headings, [line for index, line in enumerate(table.above) if index not in used]


def vendor_hints(table: Table) -> tuple[Heading, Heading]:
    """What RRUFF's or Horiba's metadata say of the axis and of the signal."""
    header = "\n".join(table.above)
    if re.search(r"^##(NAMES|RRUFFID)=", header, re.MULTILINE):
        if not any(line.lstrip('"').startswith("##END") for line in table.below):
            raise FormatError("it has a RRUFF header but no ##END= line: the file is cut short")
        if "raman" in header.lower():
            return Heading("", "raman_shift", "cm-1"), Heading()
    signal, axis = (re.search(rf"#AxisUnit\[{index}\]=([\w/-]+)", header) for index in (0, 1))
    return read_heading("", axis[1] if axis else None), Heading(units=signal[1] if signal else None)
