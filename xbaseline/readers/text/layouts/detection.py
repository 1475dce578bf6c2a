"""Decides how a table holds its spectra: one a column, one a row, or one point a line ("long")."""

import re

import numpy as np

from ....vocabulary import AXES, plain
from ...errors import FormatError
from ..headings import POSITIONS, Heading, read_heading
from ..numbers import MISSING
from ..table import Table
from .evidence import FEWEST_FOR_ORDER, are_identifiers, is_axis_like, is_counter, is_graduated
from .terms import is_unnamed

_POINT_NAMES = ("band", "w", "nm", "λ", "ch", "px")
_NEVER_FROM_ZERO = ("raman_shift", "wavenumber", "wavelength")


def block_length(positions: list[np.ndarray], axis: np.ndarray) -> int | None:
    """Lines for each spectrum, if the axis starts over with each position."""
    is_start = (axis[1:] == axis[0]) & (axis[:-1] != axis[0])
    for each in positions:
        is_start |= each[1:] != each[:-1]
    if not is_start.any() and not positions:
        return None
    length = int(is_start.argmax()) + 1 if is_start.any() else len(axis)
    return length if length > 2 and is_axis_like(axis[:length]) else None


def _is_long(values: np.ndarray) -> bool:
    """With positions, then the axis, and then the signal."""
    return bool(block_length(list(values.T[:-2]), values[:, -2]))


def restarting_axis(values: np.ndarray, headings: list[Heading]) -> tuple[int, int] | None:
    """A column that is headed as the axis and runs through the same values again; and how many those are."""
    for index in (index for name in AXES for index, each in enumerate(headings) if each.meaning == name):
        axis = values[:, index]
        if (length := block_length([], axis)) and np.array_equal(axis[:length], axis[length : 2 * length]):
            return index, length
    return None


def _has_runs_of_names(table: Table) -> bool:
    names = (each.values for each in table.labels if read_heading(each.heading).meaning == "spectrum")
    return any(len(each) > 5 and each[0] == each[2] != each[-1] == each[-3] for each in names)


def _under_an_axis_name(values: np.ndarray, corner: Heading) -> str | None:
    """The name in the corner is that of the first column, unless the first row is much more like an axis."""
    row, column = values[0, 1:], values[1:, 0]
    if len(row) < FEWEST_FOR_ORDER or not is_axis_like(row) or is_counter(row) or row[0] == 0:
        return "columns"
    if not is_axis_like(column):
        return "rows"
    is_suspect = corner.meaning in _NEVER_FROM_ZERO or corner.text == "index"  # as pandas names its rows
    starts_too_low = is_suspect and (column[0] == 0 or is_counter(column))
    return None if starts_too_low or len(column) < min(len(row), 32) else "columns"


def _under_a_corner(values: np.ndarray, is_tabbed: bool) -> str | None:
    """Both the first row and the first column are labels, and only one of them is the axis."""
    row, column = values[0, 1:], values[1:, 0]
    clues = [
        (is_axis_like(row), is_axis_like(column)),
        (is_counter(column), is_counter(row)),
        # Where both only count, as in a data frame with no names, the axis is the next row or column.
        (is_graduated(values[1, 1:]), is_graduated(values[1:, 1])) if is_counter(row) else (False, False),
        (column[0] == 0, row[0] == 0),  # times start at zero, and spectra seldom do
        # Tabs and long rows are how Horiba exports a series.
        (
            len(row) >= 4 * len(column) and (is_tabbed or len(column) < 32),
            len(column) >= 4 * len(row) and len(row) < 32,
        ),
    ]
    return next(("rows" if rows else "columns" for rows, columns in clues if rows != columns), None)


def has_zero_corner(values: np.ndarray) -> bool:
    """A matrix with labels along both edges, and a zero where they meet."""
    if values[0, 0] != 0 or min(values.shape) < 3 or values.shape[1] < 5:
        return False
    steps = np.diff(values[0, 1:])
    is_regular = bool(steps[0] and (np.abs(steps / steps[0] - 1) < 0.6).all())
    return is_regular and is_axis_like(values[1:, 0])


def axis_in_headings(
    headings: list[Heading], values: np.ndarray, is_wanted: bool
) -> tuple[np.ndarray, str | None] | None:
    """Headings such as '400 nm' or 'X400', as a row of numbers with NaN for the others; and their units."""
    parts = [re.fullmatch(r"(\D*+)(\d++(?:[.,]\d++)?)\s*+(\D*+1?)", each.text) for each in headings]
    found = [each for each in parts if each]
    if len(found) < 3 or len({each.group(1, 3) for each in found}) > 1:
        return None
    start = parts.index(found[0])
    if not all(parts[start : start + len(found)]):
        return None
    x = np.array([float(each[2].replace(",", ".")) for each in found])
    units = found[0][3].strip("()[]") or None
    if not is_axis_like(x) or (headings[0].meaning in AXES and not is_wanted):
        return None
    first_column = values[:, 0]
    is_about_samples = headings[0].meaning in POSITIONS and headings[0].meaning != "x"
    has_units = read_heading("", units).meaning is not None
    # Spectra are often headed by the wavelength that excited them.
    has_rival = (
        start == 1
        and not is_about_samples
        and len(first_column) >= max(4 * len(x), 32)
        and first_column[0] not in (0, 1)
        and is_axis_like(first_column)
    )
    # Beside a column of other numbers, as in 'Sugar,wl1,wl2', even a mere count tells the points from that.
    has_properties = any(not np.isnan(values[:, i]).all() for i, each in enumerate(parts) if not each)
    counts_points = (
        has_properties
        and not units
        and len(x) >= FEWEST_FOR_ORDER
        and (
            np.isnan(first_column).all()
            or (
                (read_heading(found[0][1]).meaning in AXES or plain(found[0][1]) in _POINT_NAMES)
                and (len(first_column) < FEWEST_FOR_ORDER or not is_axis_like(first_column))
            )
        )
    )
    if (
        is_wanted
        or counts_points
        or (has_units and not has_rival)
        or (is_about_samples and not is_counter(x))
    ):
        return np.pad(x, (start, len(parts) - start - len(x)), constant_values=np.nan), units
    is_from_r = len(x) >= FEWEST_FOR_ORDER and not is_counter(x) and not units and found[0][1] == "X"
    if has_units or is_from_r:
        raise FormatError("its headings may be the spectral axis: pass layout='rows' or layout='columns'")
    return None


def index_columns(table: Table) -> int:
    """How many columns hold a data frame's row numbers, ahead of a name in a first row of numbers."""
    are_numbers = (is_unnamed(cell) or cell == "index" for cell in table.first_row)
    count = next((index for index, each in enumerate(are_numbers) if not each), 0)
    if not 0 < count < table.values.shape[1] - 2 or not table.first_row[count][:1].isalpha():
        return 0
    if read_heading(table.first_row[count]).meaning in AXES and not is_axis_like(table.values[1:, count]):
        return 0
    columns = table.values[1:, :count].T
    if not np.isnan(table.values[0, count]) or not all(map(are_identifiers, columns)):
        return 0
    if (
        len(columns[0]) >= 4 * FEWEST_FOR_ORDER
        and is_graduated(columns[0])
        and np.ptp(columns[0]) >= len(columns[0])
    ):
        raise FormatError("its first column may be row numbers or the axis: pass layout='rows' or axis=0")
    return count


def detect_layout(table: Table, headings: list[Heading], corner: Heading | None) -> str:
    """`headings` are those above the numbers, and `corner` starts the first row, if that holds labels."""
    values = table.values
    count, width = table.values.shape
    meanings = [each.meaning for each in headings]
    has_corner = corner is not None and count > 1
    corner = corner or Heading()
    ends_in_names = np.isnan(values[0, -1]) and table.first_row[width - 1] not in ("", *MISSING)
    # A footer such as "Mean", or a stray word, does not make names of a column of numbers.
    is_headed_as_axis = corner.meaning in AXES or meanings[0] in AXES
    has_axis_column = (
        table.has_label_column
        and is_axis_like(values[:, 0])
        and (is_headed_as_axis or not is_axis_like(values[0, 1:]))
    )
    if (
        (table.has_label_column and not has_axis_column)
        or (ends_in_names and corner.meaning not in AXES)
        or (corner.meaning in POSITIONS and corner.meaning != "x" and width > FEWEST_FOR_ORDER)
    ):
        return "rows"
    if corner.meaning in AXES:
        layout = _under_an_axis_name(values, corner) if has_corner else "columns"
    elif (
        (width > 2 and meanings[-2] in AXES and all(meaning in POSITIONS for meaning in meanings[:-2]))
        or (2 <= width <= 6 and meanings[0] not in AXES and not has_corner and _is_long(values))
        or (width <= FEWEST_FOR_ORDER and restarting_axis(values, headings))
        or (width <= FEWEST_FOR_ORDER and _has_runs_of_names(table))
    ):
        return "long"
    elif any(meaning in AXES for meaning in meanings):
        return "long" if width == 2 and _is_long(values) else "columns"
    elif has_corner:
        if width > FEWEST_FOR_ORDER and np.isnan(values[0, 1]) and is_axis_like(values[0, 2:]):
            return "rows"
        layout = _under_a_corner(values, table.delimiter.isspace())
    else:
        by_rows = width >= FEWEST_FOR_ORDER and is_axis_like(values[0])
        by_columns = is_axis_like(values[:, 0])
        if table.labels and width >= FEWEST_FOR_ORDER and not by_columns:
            return "rows"
        if by_rows and by_columns:
            by_rows = count < FEWEST_FOR_ORDER or width > count
            by_columns = count >= FEWEST_FOR_ORDER
        layout = None if by_rows == by_columns else "rows" if by_rows else "columns"
    if layout is None:
        raise FormatError(
            f"cannot tell whether the spectral axis of its {count} × {width} numbers is the first column "
            "or the first row: pass layout='columns' or layout='rows', or name another column with axis="
        )
    return layout
