"""Text exports, from a table and its headings to a labelled array."""

import re

import numpy as np
import xarray as xr

from ...vocabulary import AXES
from ..arrange import Column, labelled
from ..errors import FormatError
from ..source import Source
from .columns import by_columns
from .headings import POSITIONS, Heading, axis_name, read_heading, signal_labels
from .layout import axis_in_headings, block_length, detect_layout, has_zero_corner, is_counter
from .numbers import MISSING
from .preamble import column_headings, vendor_hints
from .table import Table, read_table

_UNNAMED_POSITIONS = {0: (), 1: ("time",), 2: ("x", "y"), 3: ("x", "y", "z")}
_LONGEST_HEADER = 20_000  # characters kept as an attribute


def _positions(values: np.ndarray, headings: list[Heading], names: list[str] | None) -> list[Column]:
    """`names` are the spectra's own, if the file has a column of text."""
    count = values.shape[1]
    usual = _UNNAMED_POSITIONS.get(count) or [f"position_{index}" for index in range(count)]
    keys = [
        str(heading.meaning)
        if heading.meaning in POSITIONS
        else re.sub(r"\W+", "_", heading.text).strip("_") or default
        for heading, default in zip(headings, usual, strict=False)
    ]
    if len(set(keys)) < count:
        raise FormatError(f"two of its position columns have the same name: {keys}")
    positions = [Column(key, values[:, index], headings[index].units) for index, key in enumerate(keys)]
    return (
        [*positions, Column("name" if count else "spectrum", np.array(names, dtype=object))]
        if names
        else positions
    )


def _by_rows(table: Table, hint: Heading) -> xr.DataArray:
    values = table.values
    label_columns = 1 if table.has_label_column else 0
    leading = max(int(np.isnan(values[0]).argmin()), label_columns)
    if len(values) < 2 or not np.isfinite(values[0, leading:]).all() or set(table.first_row) & set(MISSING):
        raise FormatError(
            "its first row is not a whole spectral axis with spectra below it: the file may be cut short"
        )
    if leading > 1 and table.first_row[0] and not table.first_row[leading - 1]:
        raise FormatError(f"column {leading - 1} has neither a name nor a value of the spectral axis")
    numbered = slice(label_columns, leading)
    corner = [read_heading(cell) for cell in table.first_row[numbered]]
    positions = _positions(values[1:, numbered], corner, table.labels and table.labels[1:])
    if (
        len(corner) == 1
        and not corner[0].text
        and is_counter(positions[0].values)
        and table.delimiter != "\t"
    ):
        del positions[0]  # a data frame's row numbers
    return labelled(values[1:, leading:], Column(axis_name(hint), values[0, leading:], hint.units), positions)


def _long(table: Table, headings: list[Heading]) -> xr.DataArray:
    values = table.values
    if not np.isfinite(values[:, :-1]).all():
        raise FormatError("a position or a value of the spectral axis is missing")
    length = block_length(values)
    if length is None:
        raise FormatError("its last column but one is not a spectral axis that starts over for each spectrum")
    if len(values) % length:
        raise FormatError(
            f"its {len(values)} rows are not whole spectra of {length} points: the file may be cut short"
        )
    blocks = values.reshape(-1, length, values.shape[1])
    if not ((blocks[:, :, -2] == blocks[0, :, -2]).all() and (blocks[:, :, :-2] == blocks[:, :1, :-2]).all()):
        raise FormatError("its spectra do not all have the same spectral axis and one position each")
    axis = Column(axis_name(headings[-2]), blocks[0, :, -2], headings[-2].units)
    positions = _positions(blocks[:, 0, :-2], headings, table.labels and table.labels[::length])
    return labelled(blocks[:, :, -1], axis, positions, **signal_labels(headings[-1:]))


def _corner(table: Table, headings: list[Heading]) -> Heading | None:
    """The start of a first row that holds labels: a name, or else a gap with no headings above."""
    first = table.first_row[0]
    is_headed = any(each.text for each in headings)
    if not is_headed and has_zero_corner(table.values):
        table.values[0, 0] = np.nan
        table.first_row[0] = ""
        return Heading()
    is_label = np.isnan(table.values[0, 0]) and first not in MISSING and len(headings) > 2
    return read_heading(first) if is_label and (first or not is_headed) else None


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
    table = read_table(source.text, delimiter, decimal)
    headings, header = column_headings(table)
    axis_hint, signal_hint = vendor_hints(table)
    if axis is None and layout in (None, "rows") and (found := axis_in_headings(headings, layout == "rows")):
        x, units = found
        layout = "rows"
        labels = table.labels and ["", *table.labels]
        table = table._replace(
            values=np.vstack([x, table.values]), first_row=[each.text for each in headings], labels=labels
        )
        axis_hint = read_heading("", units)
    corner = _corner(table, headings)
    layout = layout or ("columns" if axis is not None else detect_layout(table, headings, corner))
    if layout != "columns" and (axis, variable) != (None, None):
        raise FormatError(f"axis= and variable= pick columns, but its layout is {layout!r}")
    if layout == "rows":
        result = _by_rows(table, axis_hint)
    elif layout == "long":
        result = _long(table, headings)
    else:
        if corner is not None:
            headings = [corner, *(Heading(cell) for cell in table.first_row[1:])]
        if headings[0].meaning not in AXES and axis_hint.meaning:
            headings = [axis_hint, *[signal_hint] * (len(headings) - 1)]
        result = by_columns(table.values if corner is None else table.values[1:], headings, axis, variable)
    if result.shape[-1] < 3:
        raise FormatError("it holds no table of spectra with three or more points")
    if notes := "\n".join(header + table.below)[:_LONGEST_HEADER].replace("\0", ""):
        result.attrs["header"] = notes
    return result
