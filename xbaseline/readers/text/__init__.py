"""Text exports, from a table and its headings to a labelled array."""

import re
from typing import NamedTuple

import numpy as np
import xarray as xr

from ...engine.checks import warn, warnings_as_notes
from ...vocabulary import AXES
from ..entries import axis_of, one_or_all
from ..errors import FormatError, NoTableError, NotTextError, clipped
from ..files.source import Source
from ..notes import left_out, listed, noted
from .blocks import Block, Split, find_blocks
from .form import FORM
from .headings import Heading, read_heading
from .layouts.columns import by_columns
from .layouts.detection import axis_in_headings, detect_layout, has_zero_corner, index_columns
from .layouts.ends import check_end, check_lines_around
from .layouts.long import by_points, sample_by_sample
from .layouts.rows import by_rows, under_axis
from .numbers import MISSING
from .preamble import Hints, column_headings, of_block, vendor_hints
from .streaming import Blocks, read_table
from .table import Table

_LONGEST_HEADER = 20_000  # characters kept as an attribute


class Keywords(NamedTuple):
    layout: str | None
    axis: str | int | None
    variable: str | None
    delimiter: str | None
    decimal: str | None


def as_attribute(header: str) -> str:
    return header[:_LONGEST_HEADER].replace("\0", "")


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
    return table.from_column(margin), headings[margin:]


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
        axis is None and given in (None, "rows") and axis_in_headings(headings, table.values, given == "rows")
    )
    corner = None if in_headings else _corner(table, headings)
    is_stated = bool(hints.positions) and not any(table.first_row[: len(hints.positions)])
    layout = given or ("columns" if axis is not None else "rows" if in_headings or is_stated else None)
    if skipped := 0 if layout == "rows" or axis == 0 or corner is None else index_columns(table):
        corner = read_heading(table.first_row[skipped])
    layout = layout or detect_layout(table.from_column(skipped), headings[skipped:], corner)
    if (layout != "columns" and axis is not None) or (layout == "rows" and variable is not None):
        raise FormatError(f"axis= and variable= pick columns, but its layout is {layout!r}")
    if in_headings:
        x, units = in_headings
        cells = [each.text for each in headings]
        return under_axis(table, x, cells, hints._replace(axis=read_heading("", units)), given is not None)
    if layout == "rows":
        return by_rows(table, hints, given is not None)
    if layout == "long":
        return by_points(table, headings, variable)
    if corner is not None:
        headings = [Heading(cell) for cell in table.first_row[: len(headings)]]
        headings[skipped] = corner
        if not skipped:
            check_end(corner.text, table.values[0, 1:], table.values[1:, 0], table.values[1:, 1:])
    check_lines_around(table)
    if headings[0].meaning not in AXES and hints.axis.meaning:
        signals = [each if each.text and len(headings) > 2 else hints.signal for each in headings[1:]]
        headings = [hints.axis, *signals]
        if len(hints.channels) == len(headings) - 2 > 0:
            headings[2:] = hints.channels
            variable = "1" if variable is None and given is None else variable
    values = table.values if corner is None else table.values[1:]
    return by_columns(values, headings, axis, variable, takes_all=given is not None)


def _in_nanometres(da: xr.DataArray) -> xr.DataArray:
    """A diode array's wavelengths are written in hundredths."""
    x = axis_of(da) / 100
    da = da.rename({da.dims[-1]: "wavelength"}).assign_coords(wavelength=("wavelength", x, {"units": "nm"}))
    da.encoding[FORM] = da.encoding[FORM]._replace(x=x)
    return noted(da, "applied: the axis is divided by 100, to start where the header says")


def _from_table(table: Table, keywords: Keywords, block: Block | None = None) -> xr.DataArray:
    layout, axis, variable, _, _ = keywords
    headings, header = column_headings(table)
    if axis is None and not str(variable).isdecimal():  # which count the file's own columns
        table, headings = _without_margin(table, headings)
    hints = vendor_hints(table)
    if block:
        headings, hints = of_block("\n".join(block.header), headings, hints)
        header = block.header
    with np.errstate(all="ignore"):  # huge or infinite values fail the tests of a layout anyway
        result = _spectra(table, headings, hints, layout, axis, variable)
    if result.shape[-1] < 3:
        raise NoTableError("it holds no table of spectra with three or more points")
    if hints.points and result.shape[-1] < hints.points:
        raise FormatError(f"it has {result.shape[-1]} of {hints.points} points: the file is cut short")
    if hints.readings and result.ndim == 1 and result.size < hints.readings:
        warn(f"it has {result.size} of {hints.readings} points: the file may be cut short")
    if hints.first_wavelength and np.isclose(axis_of(result)[0], 100 * hints.first_wavelength, rtol=0.01):
        result = _in_nanometres(result)
    if notes := as_attribute("\n".join(header + table.below)):
        result.attrs["header"] = notes
    if hints.acquired:
        result.attrs["acquired"] = hints.acquired
    form = result.encoding[FORM]
    if len(table.above) - len(header) < 2:  # the units had no row of their own
        form = form._replace(fields=[each and each._replace(units="") for each in form.fields])
    result.encoding[FORM] = form._replace(delimiter=table.delimiter, decimal=table.decimal or ".")
    return result


def _from_blocks(split: Split, keywords: Keywords) -> xr.DataArray:
    """`variable` names a block, or a column of each, or both as 'block/column'."""
    blocks = split.blocks
    names, picked, column = [each.name for each in blocks], keywords.variable, None
    if picked is not None and picked not in names and not str(picked).isdecimal():
        name, _, rest = picked.rpartition("/")
        picked, column = (name, rest) if name in names or name.isdecimal() else (None, picked)

    def read_block(index: int) -> xr.DataArray:
        try:
            table = blocks[index].table(keywords.decimal)
            return _from_table(table, keywords._replace(variable=column), blocks[index])
        except FormatError as error:
            if len(blocks) == 1:
                raise
            choices = "" if picked else f"; variable= picks one of its blocks {listed(names, 30)}"
            raise FormatError(f"in its block {clipped(names[index])}, {error}{choices}") from None

    return noted(
        one_or_all(names, read_block, picked, "blocks"), left_out("tables of results", split.results)
    )


def from_text(text: Blocks, keywords: Keywords) -> xr.DataArray:
    """As one table if it is one, and otherwise block by block."""
    try:
        table = read_table(text, keywords.delimiter, keywords.decimal)
        with warnings_as_notes() as warnings:
            da = _from_table(table, keywords)
    except (NoTableError, NotTextError):
        raise
    except FormatError:
        if split := find_blocks(text, keywords.delimiter):
            return _from_blocks(split, keywords)
        raise
    # Blocks pass for one table if their headers are all remarks, or if the others have other widths.
    if (table.has_remarks and keywords.axis is None) or table.has_others:
        split = find_blocks(text, keywords.delimiter)
        is_stacked = da.encoding[FORM].layout == "long" and not table.has_others
        if split and split.are_alike and (not split.are_of_one_kind if is_stacked else len(split.blocks) > 1):
            return _from_blocks(split, keywords)
        noted(da, "left out: another table, which is in the attribute header" * table.has_others)
    for each in warnings:
        warn(each)
    return da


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
    da = from_text(source.blocks, Keywords(layout, axis, variable, delimiter, decimal))
    if form := da.encoding.get(FORM):
        da.encoding[FORM] = form._replace(source=source.afresh())
    return da
