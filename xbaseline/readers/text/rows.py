"""Tables with one spectrum a row."""

import re

import numpy as np
import xarray as xr

from ...vocabulary import AXES, UNKNOWN_AXIS
from ..arrange import Column, labelled
from ..errors import FormatError
from .form import FORM, SPECTRA, Field, Form, with_text_columns
from .headings import Heading, axis_name, read_heading, signal_labels
from .layout import is_axis_like, is_counter
from .numbers import MISSING
from .positions import position_columns
from .preamble import Hints
from .table import Table

# In the order of LabSpec, which leaves these columns without headings.
_GUESSES = {2: ("y", "x"), 3: ("z", "y", "x")}


def _guesses(columns: list[np.ndarray]) -> tuple[str, ...]:
    if len(columns) != 1:
        return _GUESSES.get(len(columns), ())
    return ("position",) if (np.diff(columns[0], prepend=0) < 0).any() else ("time",)


def _form(
    table: Table, cells: list[str] | None, spectra: slice, positions: list[Column], x: np.ndarray
) -> Form:
    width = table.values.shape[1]
    fields: list[Field | None] = [None] * width
    for index in (*range(spectra.start), *range(spectra.stop, width)):
        values = table.labels[0].values if table.has_label_column and not index else table.values[:, index]
        fields[index] = Field(cells[index] if cells else "", values)
    fields[spectra.start] = Field("", SPECTRA)
    return Form("rows", with_text_columns(fields, table, width), positions, x, cells and cells[spectra])


def under_axis(table: Table, x: np.ndarray, cells: list[str], hints: Hints) -> xr.DataArray:
    """`x` is the row of `cells` above the table, with NaN for those that head positions."""
    values = table.values
    on_axis = np.flatnonzero(~np.isnan(x))
    start = max(int(on_axis[0]), int(table.has_label_column)) if len(on_axis) else 0
    stop = int(on_axis[-1]) + 1 if len(on_axis) else len(x)
    is_whole = np.isfinite(x[start:stop]).all() and all(cells[stop:]) and not set(cells) & set(MISSING)
    if not len(values) or not is_whole:
        raise FormatError(
            "its first row is not a whole spectral axis with spectra below it: the file may be cut short"
        )
    if start > 1 and cells[0] and not cells[start - 1]:
        raise FormatError(f"column {start - 1} has neither a name nor a value of the spectral axis")
    axis = hints.axis
    headings = [read_heading(cell) for cell in cells[:start]]
    if headings and headings[-1].meaning in AXES and headings[-1].meaning != "pixel":
        axis, headings[-1] = headings[-1], Heading()  # the corner names the row, not the column
    if len(hints.positions) == start and not any(each.text for each in headings):
        headings = list(hints.positions)
    numbered = [*range(table.has_label_column, start)]
    if numbered == [0] and not headings[0].text and is_counter(values[:, 0]) and table.delimiter != "\t":
        numbered = []  # a data frame's row numbers
    headings = [headings[index] for index in numbered]
    for each in map(read_heading, cells[stop:]):
        headings.append(each._replace(meaning=None) if each.meaning == "spectrum" else each)
    columns = [values[:, index] for index in (*numbered, *range(stop, len(x)))]
    positions = position_columns(columns, headings, _guesses(columns), table.labels)
    along = Column(axis_name(axis), x[start:stop], axis.units)
    result = labelled(values[:, start:stop], along, positions, **signal_labels([hints.signal]))
    result.encoding[FORM] = _form(table, cells, slice(start, stop), positions, along.values)
    return result


def _stem(label: str) -> str:
    return re.sub(r"\d+", "0", label)


def by_rows(table: Table, hints: Hints, is_asked_for: bool) -> xr.DataArray:
    """The first row is the axis, unless it is named like the others and is just another spectrum."""
    first = table.values[0]
    names = table.labels[0].values if table.labels else [""]
    if names[0] and len(names) > 1 and not is_asked_for and read_heading(names[0]).meaning is None:
        if len({_stem(name) for name in names[:10]}) == 1:
            spectra = table.values[:, int(table.has_label_column) :]
            axis = Column(UNKNOWN_AXIS.name, np.arange(float(spectra.shape[1])))
            result = labelled(spectra, axis, positions := position_columns([], [], (), table.labels))
            columns = slice(int(table.has_label_column), table.values.shape[1])
            result.encoding[FORM] = _form(table, None, columns, positions, axis.values)
            return result
        if not is_axis_like(first):
            raise FormatError(
                "its first row is not in order, as a spectral axis would be: add one, or pass layout='rows'"
            )
    return under_axis(table.below_first_row(), first, table.first_row[: len(first)], hints)
