"""Tables with one spectrum a row."""

import re

import numpy as np
import xarray as xr

from ....engine.checks import warn
from ....vocabulary import AXES, UNKNOWN_AXIS
from ...arrange import Column, labelled
from ...errors import FormatError
from ...notes import left_out, listed, noted
from ..form import FORM, SPECTRA, Field, Form, with_text_columns
from ..headings import POSITIONS, Heading, axis_name, read_heading, read_loosely, signal_labels
from ..numbers import MISSING
from ..preamble import Hints
from ..table import Table
from . import evidence
from .ends import check_end
from .evidence import FEWEST_FOR_ORDER, is_axis_like, is_counter
from .positions import position_columns, position_notes
from .roles import Role, other_axes, summaries
from .terms import Term, is_unnamed, term_of

# In the order of LabSpec, which leaves these columns without headings.
_GUESSES = {2: ("y", "x"), 3: ("z", "y", "x")}
_MOST_AXES = 3  # rows
_MOST_COMPARED = 100  # rows
_MOST_SUMMARIES = 8  # rows at either end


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


def _row_names(table: Table, rows: range) -> list[str]:
    """Their first text. Without one, a row that has no position either is marked by an empty name."""
    if table.labels:
        return [str(table.labels[0].values[row]) for row in rows]
    return ["" if np.isnan(table.values[row, 0]) else "?" for row in rows]


def _naming_a_row(text: str) -> Heading:
    """A corner may name both the column and the row, as in 'Sample/Wavelength (nm)'."""
    whole = read_heading(text)
    return whole if whole.meaning else read_loosely(read_heading(re.split(r"[/\\]", text, maxsplit=1)[-1]))


def _axes(table: Table, x: np.ndarray, points: slice, corner: str) -> list[Column]:
    """If rows at the top give the axis again in other units: them all, from the first row down."""
    count = min(_MOST_AXES - 1, len(table.values) - 1)
    rows = np.vstack([x, table.values[:count, points]])
    headings = [_naming_a_row(each) for each in (corner, *_row_names(table, range(count)))]
    found = other_axes(rows.T, headings, 0)
    # Under mere column numbers, the first row is the axis if it alone is like one.
    is_numbered = count and len(x) >= FEWEST_FOR_ORDER and is_counter(x)
    if is_numbered and evidence.is_graduated(rows[1]) and not is_axis_like(table.values[-1, points]):
        found.setdefault(1, axis_name(headings[1]))
    axes = [Column("pixel" if is_counter(x) else axis_name(headings[0]), x, headings[0].units)]
    while len(axes) in found and found[len(axes)] not in (each.name for each in axes):
        row = len(axes)
        axes.append(Column(found[row], rows[row], headings[row].units))
    return axes if len(axes) > 1 and np.isfinite(rows[: len(axes)]).all() else []


def _without_summaries(table: Table, points: slice) -> tuple[Table, str]:
    """Totals and statistics at either end. Also a note of them."""
    count = len(table.values)
    ends = sorted({*range(min(_MOST_SUMMARIES, count)), *range(max(count - _MOST_SUMMARIES, 0), count)})
    names = {row: _row_names(table, range(row, row + 1))[0] for row in ends}
    terms = {row: term_of(Heading(name)) for row, name in names.items() if not re.search(r"\d", name)}
    named = [row for row, term in terms.items() if term in (Term.TOTAL, Term.STATISTIC, Term.SPREAD)]
    if count > 3 and not names[count - 1] and names[count - 2]:
        named.append(count - 1)
    found = {*summaries(table.values[:, points].T, named, range(count))}
    found |= {row for row in named if row and terms[row] in (Term.TOTAL, Term.SPREAD)}
    start = next((row for row in range(count) if row not in found), count)
    stop = next((row + 1 for row in reversed(range(count)) if row not in found), 0)
    if not (0 < stop - start < count):
        return table, ""
    dropped = [names[row] or row + 1 for row in (*range(start), *range(stop, count))]
    warn(f"left out the rows {listed(dropped)}: {Role.SUMMARY}; layout='rows' keeps them")
    return table.of_rows(slice(start, stop)), left_out(Role.SUMMARY, dropped)


def _points(table: Table, x: np.ndarray, cells: list[str]) -> slice:
    """The columns that hold the spectra."""
    on_axis = np.flatnonzero(~np.isnan(x))
    start = max(int(on_axis[0]), int(table.has_label_column)) if len(on_axis) else 0
    stop = int(on_axis[-1]) + 1 if len(on_axis) else len(x)
    points = slice(start, stop)
    is_whole = np.isfinite(x[points]).all() and all(cells[stop:]) and not set(cells) & set(MISSING)
    if not len(table.values) or not is_whole:
        raise FormatError(
            "its first row is not a whole spectral axis with spectra below it: the file may be cut short"
        )
    if start > 1 and cells[0] and not cells[start - 1]:
        raise FormatError(f"column {start - 1} has neither a name nor a value of the spectral axis")
    for beside, inwards in ((start - 1, slice(None)), (stop, slice(None, None, -1))):
        if 0 <= beside < len(cells) and not is_unnamed(cells[beside]):
            spectra = table.values[:_MOST_COMPARED, points].T[inwards]
            check_end(cells[beside], table.values[:_MOST_COMPARED, beside], x[points][inwards], spectra)
    return points


def _indices(table: Table, headed: dict[int, Heading], x: np.ndarray) -> list[int]:
    """The first columns, if they hold a data frame's row numbers rather than times or places."""
    unnamed = [index for index, each in headed.items() if is_unnamed(each.text)]
    has_default_name = any(headed[index].text for index in unnamed)
    if unnamed != [*range(len(unnamed))] or not (len(unnamed) == 1 or has_default_name):
        return []
    if len(headed) == 1 and not has_default_name:
        column, steps = table.values[:, 0], np.diff(x)
        # LabSpec writes tabs, an axis that is never evenly spaced, and times with no heading.
        may_be_labspec = table.delimiter == "\t" and (column[0] == 1 or not np.allclose(steps, steps[:1]))
        if may_be_labspec or (is_axis_like(column) and not is_counter(column)):
            return []
    return [index for index in unnamed if evidence.are_identifiers(table.values[:, index])]


def _positions(
    table: Table, headed: dict[int, Heading], indices: list[int], numbers_samples: bool
) -> tuple[list[Column], list[str]]:
    """From the columns beside the spectra, by their numbers. Also notes."""
    values = table.values
    kept = {index: each for index, each in headed.items() if index not in indices}
    columns = [values[:, index] for index in kept]
    positions = position_columns(columns, list(kept.values()), _guesses(columns), table.labels)
    notes = [*position_notes(positions, list(kept.values())), left_out(Role.INDEX, indices)]
    # A property such as the moisture is no dimension, though its values all differ.
    if not any(each.name in POSITIONS for each in positions):
        if indices and (positions or not is_counter(values[:, indices[0]])):
            positions.insert(0, Column("spectrum", values[:, indices[0]].astype(int)))
        elif columns and numbers_samples:
            positions.insert(0, Column("spectrum", np.arange(len(values))))
    return positions, notes


def under_axis(table: Table, x: np.ndarray, cells: list[str], hints: Hints, takes_all: bool) -> xr.DataArray:
    """`x` is the row of `cells` above the table, with NaN for those that head positions."""
    points = _points(table, x, cells)
    start, stop, axis = points.start, points.stop, hints.axis
    headings = [read_heading(cell) for cell in cells[:start]]
    if axes := _axes(table, x[points], points, cells[start - 1] if start else ""):
        table = table.of_rows(slice(len(axes) - 1, None))
        headings[-1:] = [Heading()] * bool(start)
        if table.has_label_column and start == 1:
            table.labels[0] = table.labels[0]._replace(heading="")
    elif headings and headings[-1].meaning in AXES and headings[-1].meaning != "pixel":
        axis, headings[-1] = headings[-1], Heading()  # the corner names the row, not the column
    table, summed = (table, "") if takes_all else _without_summaries(table, points)
    values = table.values
    if is_stated := len(hints.positions) == start and not any(each.text for each in headings):
        headings = list(hints.positions)
    headed = {index: headings[index] for index in range(table.has_label_column, start)}
    for index, each in enumerate(map(read_heading, cells[stop:]), stop):
        headed[index] = each._replace(meaning=None) if each.meaning == "spectrum" else each
    if hints.is_abridged:
        headed = {index: read_loosely(each, POSITIONS) for index, each in headed.items()}
    indices = [] if is_stated else _indices(table, headed, x[points])
    has_numbered_headings = is_counter(np.sort(x[points])) and not cells[start][:1].isdecimal()
    positions, notes = _positions(table, headed, indices, has_numbered_headings and not takes_all)
    along, *further = sorted(axes, key=lambda each: each.name == "pixel") or [
        Column(axis_name(axis), x[points], axis.units)
    ]
    result = labelled(values[:, points], along, positions, **signal_labels([hints.signal]))
    result = result.assign_coords({each.name: each.on(along.name) for each in further})
    written = (
        cells if along.values[0] == x[start] else [*cells[:start], *map(str, along.values), *cells[stop:]]
    )
    result.encoding[FORM] = _form(table, written, points, positions, along.values)
    return noted(
        result,
        f"spectral axis: the {'first' if written is cells else 'second'} row",
        f"spectra, one a row: {len(values)}",
        f"kept as coordinates, {Role.OTHER_AXIS}: {listed(each.name for each in further)}" if further else "",
        *notes,
        summed,
    )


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
            return noted(result, "spectral axis: none, so the points are numbered", "spectra, one a row")
        if not is_axis_like(first):
            raise FormatError(
                "its first row is not in order, as a spectral axis would be: add one, or pass layout='rows'"
            )
    return under_axis(table.below_first_row(), first, table.first_row[: len(first)], hints, is_asked_for)
