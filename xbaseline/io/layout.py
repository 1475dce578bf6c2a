"""Decides how a table holds its spectra: one a column, one a row, or one point a line ("long")."""

import numpy as np

from .errors import FormatError
from .headings import AXES, POSITIONS, Heading

_LONG_ROW = 8  # a shorter row may well be in order by chance


def is_axis_like(values: np.ndarray) -> bool:
    """In order, but for a few repeats or steps back, as where two ranges are joined."""
    steps = np.diff(values[np.isfinite(values)])
    onward, back = sorted([(steps > 0).sum(), (steps < 0).sum()], reverse=True)
    return (
        len(steps) >= max(len(values) // 2 - 1, 1) and onward > 0.6 * len(steps) and back <= 0.02 * len(steps)
    )


def is_counter(values: np.ndarray) -> bool:
    return values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def block_length(values: np.ndarray) -> int | None:
    """Lines for each spectrum, if the table is positions, then an axis that starts over, then the signal."""
    positions, axis = values[:, :-2], values[:, -2]
    changes = np.flatnonzero((positions[1:] != positions[:-1]).any(axis=1)) + 1
    restarts = np.flatnonzero((axis[1:] == axis[0]) & (axis[:-1] != axis[0])) + 1
    length = min([*changes[:1], *restarts[:1], len(values)])
    if length == len(values) and not positions.size:
        return None
    return int(length) if length > 2 and is_axis_like(axis[:length]) else None


def _under_a_corner(values: np.ndarray, is_tabbed: bool) -> str | None:
    """Both the first row and the first column are labels, and only one of them is the axis."""
    row, column = values[0, 1:], values[1:, 0]
    clues = [
        (is_axis_like(row), is_axis_like(column)),
        (is_counter(column), is_counter(row)),
        (column[0] == 0, row[0] == 0),  # times start at zero, and spectra seldom do
        # Tabs and long rows are how Horiba exports a series.
        (
            len(row) >= 4 * len(column) and (is_tabbed or len(column) < 32),
            len(column) >= 4 * len(row) and len(row) < 32,
        ),
    ]
    return next(("rows" if rows else "columns" for rows, columns in clues if rows != columns), None)


def detect_layout(
    values: np.ndarray, headings: list[Heading], corner: Heading | None, has_labels: bool, is_tabbed: bool
) -> str:
    """`headings` are those above the numbers, and `corner` starts the first row, if that holds labels."""
    count, width = values.shape
    meanings, has_corner = [each.meaning for each in headings], corner is not None and count > 1
    corner = corner or Heading()
    if has_labels or (corner.meaning in POSITIONS and corner.meaning != "x" and width > _LONG_ROW):
        return "rows"
    if corner.meaning in AXES:
        return "columns"
    if width > 2 and meanings[-2] in AXES and all(meaning in POSITIONS for meaning in meanings[:-2]):
        return "long"
    if 2 <= width <= 6 and meanings[0] not in AXES and not has_corner and block_length(values):
        return "long"
    if any(meaning in AXES for meaning in meanings):
        return "long" if width == 2 and block_length(values) else "columns"
    if has_corner:
        if width > _LONG_ROW and np.isnan(values[0, 1]) and is_axis_like(values[0, 2:]):
            return "rows"
        layout = _under_a_corner(values, is_tabbed) if width > 2 else "columns"
    else:
        by_rows, by_columns = width >= _LONG_ROW and is_axis_like(values[0]), is_axis_like(values[:, 0])
        if by_rows and by_columns:
            by_rows, by_columns = count < _LONG_ROW or width > count, count >= _LONG_ROW
        layout = None if by_rows == by_columns else "rows" if by_rows else "columns"
    if layout is None:
        raise FormatError(
            f"cannot tell whether the spectral axis of its {count} × {width} numbers is the first column "
            "or the first row: pass layout='columns' or layout='rows', or name another column with axis="
        )
    return layout
