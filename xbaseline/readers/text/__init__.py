"""Text exports, from a table and its headings to a labelled array."""

import re

import numpy as np
import xarray as xr

from ...vocabulary import AXES
from ..errors import FormatError, NoTableError, clipped
from ..files.source import Source
from .columns import by_columns
from .form import FORM
from .headings import Heading, read_heading
from .layout import axis_in_headings, detect_layout, has_zero_corner
from .long import by_points, sample_by_sample
from .numbers import MISSING
from .preamble import Hints, column_headings, vendor_hints
from .rows import by_rows, under_axis
from .streaming import read_table
from .table import Table

_LONGEST_HEADER = 20_000  # characters kept as an attribute


def _corner(table: Table, headings: list[Heading]) -> Heading | None:
    """The start of a first row that holds labels: a name, or else a gap with no headings above."""
    first = table.first_row[0]
    is_headed = any(each.text for each in headings)
    if not is_headed and has_zero_corner(table.values):
        table.values[0, 0] = np.nan
        table.first_row[0] = ""
        return Heading()
    is_label = np.isnan(table.values[0, 0]) and first not in MISSING and len(headings) > 2
    if is_label and headings[0].meaning in AXES and re.search(r"\d\d", first):
        raise FormatError(f"its spectral axis starts with {clipped(first)}, which is no number")
    return read_heading(first) if is_label and (first or not is_headed) else None


def _without_margin(table: Table, headings: list[Heading]) -> tuple[Table, list[Heading]]:
    """The empty columns to the left of a table that was put in the middle of a sheet."""
    margin = 0
    while (
        margin < len(headings) - 2
        and not (table.has_label_column or headings[margin].text or table.first_row[margin])
        and np.isnan(table.values[:, margin]).all()
    ):
        margin += 1
    return table._replace(values=table.values[:, margin:], first_row=table.first_row[margin:]), headings[
        margin:
    ]


def _spectra(
    table: Table,
    headings: list[Heading],
    hints: Hints,
    given: str | None,
    axis: str | int | None,
    variable: str | None,
) -> xr.DataArray:
    if axis is None and given in (None, "long"):
        table = sample_by_sample(table, headings)
    in_headings = (
        axis is None
        and given in (None, "rows")
        and axis_in_headings(headings, table.values[:, 0], given == "rows")
    )
    corner = None if in_headings else _corner(table, headings)
    is_stated = bool(hints.positions) and not any(table.first_row[: len(hints.positions)])
    layout = given or ("columns" if axis is not None else "rows" if in_headings or is_stated else None)
    layout = layout or detect_layout(table, headings, corner)
    if (layout != "columns" and axis is not None) or (layout == "rows" and variable is not None):
        raise FormatError(f"axis= and variable= pick columns, but its layout is {layout!r}")
    if in_headings:
        x, units = in_headings
        cells = [each.text for each in headings]
        return under_axis(table, x, cells, hints._replace(axis=read_heading("", units)))
    if layout == "rows":
        return by_rows(table, hints, given is not None)
    if layout == "long":
        return by_points(table, headings, variable)
    if corner is not None:
        headings = [corner, *(Heading(cell) for cell in table.first_row[1 : len(headings)])]
    if headings[0].meaning not in AXES and hints.axis.meaning:
        signals = [each if each.text and len(headings) > 2 else hints.signal for each in headings[1:]]
        headings = [hints.axis, *signals]
        if len(hints.channels) == len(headings) - 2 > 0:
            headings[2:] = hints.channels
            variable = "1" if variable is None and given is None else variable
    values = table.values if corner is None else table.values[1:]
    return by_columns(values, headings, axis, variable, takes_all=given is not None)


def from_table(
    table: Table, layout: str | None, axis: str | int | None, variable: str | None
) -> xr.DataArray:
    headings, header = column_headings(table)
    if axis is None and not str(variable).isdecimal():  # which count the file's own columns
        table, headings = _without_margin(table, headings)
    hints = vendor_hints(table)
    with np.errstate(all="ignore"):  # huge or infinite values fail the tests of a layout anyway
        result = _spectra(table, headings, hints, layout, axis, variable)
    if result.shape[-1] < 3:
        raise NoTableError("it holds no table of spectra with three or more points")
    if hints.points and result.shape[-1] < hints.points:
        raise FormatError(f"it has {result.shape[-1]} of {hints.points} points: the file is cut short")
    if notes := "\n".join(header + table.below)[:_LONGEST_HEADER].replace("\0", ""):
        result.attrs["header"] = notes
    if hints.acquired:
        result.attrs["acquired"] = hints.acquired
    form = result.encoding[FORM]
    if len(table.above) - len(header) < 2:  # the units had no row of their own
        form = form._replace(fields=[each and each._replace(units="") for each in form.fields])
    result.encoding[FORM] = form._replace(delimiter=table.delimiter, decimal=table.decimal or ".")
    return result


def recognises(source: Source) -> bool:
    """Whatever no other reader takes is tried as a table."""
    return True


def read(
    source: Source,
    layout: str | None,
    axis: str | int | None,
    variable: str | None,
    delimiter: str | None,
    decimal: str | None,
) -> xr.DataArray:
    da = from_table(read_table(source.blocks, delimiter, decimal), layout, axis, variable)
    da.encoding[FORM] = da.encoding[FORM]._replace(source=source.afresh())
    return da
