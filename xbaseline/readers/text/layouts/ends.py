"""A bad cell at an end of the axis must not turn that point into a heading, a footer or a position."""

import re

import numpy as np

from ....engine.checks import warn
from ...errors import FormatError, clipped
from ..dialect import split
from ..headings import read_heading
from ..table import Table
from .evidence import continues_spectra

_NUMBER = re.compile(r"[-+]?\d+(?:[.,]\d+)?")
_ERROR_VALUE = re.compile(r"#.*[!?]")
_FEWEST_POINTS = 4


def _holds_next_value(cell: str, x: np.ndarray) -> bool:
    """Whether it has one number, where the axis would have been a step earlier."""
    if len(found := _NUMBER.findall(cell)) != 1:
        return False
    step = x[1] - x[0]
    return bool(abs(float(found[0].replace(",", ".")) - (x[0] - step)) < 0.25 * abs(step))


def check_end(cell: str, beside: np.ndarray, x: np.ndarray, spectra: np.ndarray) -> None:
    """`beside` has the numbers that go with the cell. `x` and `spectra` run inwards, with a row a point."""
    if len(x) < _FEWEST_POINTS or read_heading(cell).meaning or not np.isfinite(beside).any():
        return
    is_like_a_point = continues_spectra(beside, spectra)
    # A property such as 'pH 7', or a setting such as 'Slit 1', may hold that number by chance.
    is_telling = is_like_a_point or abs(x[0]) > 20 * abs(x[1] - x[0])
    if _ERROR_VALUE.fullmatch(cell) or (is_telling and _holds_next_value(cell, x)):
        raise FormatError(f"its spectral axis ends in {clipped(cell)}, which is no number")
    if is_like_a_point:
        warn(f"{clipped(cell)} was not taken for a point of the spectra, though its values look like one")


def check_lines_around(table: Table) -> None:
    """For a table with its axis in the first column."""
    values = table.values
    for lines, rows in ((table.above[-1:], values), (table.below[:1], values[::-1])):
        cell, *others = split(lines[0].rstrip(table.delimiter), table.delimiter) if lines else [""]
        if cell.startswith(("#", "//")) or len(others) != values.shape[1] - 1:
            continue
        try:
            beside = np.array([each.replace(",", ".") for each in others], float)
        except ValueError:
            continue
        check_end(cell, beside, rows[:, 0], rows[:, 1:])
