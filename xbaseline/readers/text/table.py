"""Finds the block of numbers in a text export, with the lines above and below it."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from ..errors import FormatError, clipped
from .dialect import FEWEST_BESIDE_A_LABEL, Dialect, check_is_text, choose_dialect, split
from .numbers import BLANKS, parse_numbers

_WIDE = 8  # columns; no line of metadata has this many numbers by chance
_TYPOGRAPHY = (("\u2212", "-"), ("\u00a0", " "), ("\u202f", " "), ("\u2009", " "))
# But not as a date, nor as 2θ.
_STARTS_AS_A_NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,]*+(?![-/:θ ]|theta)", re.IGNORECASE)


class Table(NamedTuple):
    above: list[str]
    below: list[str]
    first_row: list[str]  # its cells as written, since it may hold headings
    labels: list[str] | None  # the first column of text
    has_label_column: bool  # whether that is still in `values`, as its first column
    values: np.ndarray  # NaN for empty cells and labels
    delimiter: str


def _continues(rows: list[str], dialect: Dialect) -> bool:
    """Whether a stray row starts within a few steps of the table's two nearest rows, which follow it."""
    try:
        a, b, c = (float(split(line, dialect.delimiter)[0].replace(",", ".")) for line in rows)
    except ValueError:
        return False
    return abs(a - b) <= 5 * abs(b - c) and (a - b) * (b - c) >= 0


def _check_not_interrupted(
    lines: list[str], runs: list[list[int]], rows: list[int], width: int, dialect: Dialect
) -> None:
    for run in runs:
        strays = (
            [number for number in run if dialect.width(lines[number]) == width] if run is not rows else []
        )
        if not strays:
            continue
        ends = [strays[-1], *rows[:2]] if strays[0] < rows[0] else [strays[0], *rows[:-3:-1]]
        if (
            len(strays) > 2
            or width >= _WIDE
            or (len(rows) > 1 and _continues([lines[n] for n in ends], dialect))
        ):
            between = next(
                n for n in range(min(run[-1], rows[-1]) + 1, len(lines)) if not dialect.is_blank(lines[n])
            )
            raise FormatError(f"line {between + 1} interrupts the numbers: {clipped(lines[between])}")


def _is_axis_row(cells: list[str], width: int, dialect: Dialect) -> bool:
    """Several names and then numbers, as in 'y,x,400,401,...'."""
    names = [cell for cell in cells if not dialect.is_number(cell)]
    are_words = names == cells[: len(names)] and all(name[0].isalpha() for name in names)
    return are_words and len(cells) == width >= len(names) + _WIDE


def _find_rows(lines: list[str], dialect: Dialect) -> list[int]:
    """Line numbers of the main run of rows. Whatever else looks like its data is an error, not a header."""
    runs: list[list[int]] = [[]]
    for number, line in enumerate(lines):
        if dialect.is_row(line):
            runs[-1].append(number)
        elif runs[-1] and not dialect.is_blank(line) and not line.startswith("#"):
            runs.append([])
    rows = max(runs, key=lambda run: sum(len(lines[number]) for number in run))
    widths = Counter(dialect.width(lines[number]) for number in rows[:: max(len(rows) // 100, 1)])
    if not rows or max(widths) < 2:
        raise FormatError("it holds no table of numbers with two or more columns")
    width = widths.most_common(1)[0][0]
    _check_not_interrupted(lines, runs, rows, width, dialect)
    for number in (rows[0] - 1, rows[-1] + 1):
        if not 0 <= number < len(lines) or dialect.is_blank(lines[number]):
            continue
        cells = [cell for cell in split(lines[number], dialect.delimiter) if cell] or [""]
        is_above = number < rows[0]
        if is_above and _is_axis_row(cells, width, dialect):
            rows = [number, *rows]
            continue
        fits = len(cells) == width or (len(cells) < width and not (is_above and cells[0].isdecimal()))
        is_mostly_numbers = dialect.numbers_in(lines[number]) >= max(width - 3, FEWEST_BESIDE_A_LABEL)
        if (fits and _STARTS_AS_A_NUMBER.match(cells[0])) or is_mostly_numbers:
            raise FormatError(
                f"line {number + 1} is cut short or holds a value that is no number: {clipped(lines[number])}"
            )
    is_count = width > 2 and lines[rows[0]].strip(f" \t{dialect.delimiter}").isdecimal()
    return rows[1:] if is_count else rows


def _common_width(rows: list[str], line_numbers: list[int], dialect: Dialect) -> int:
    widths = [dialect.width(row) for row in rows]
    width = max(widths)
    if dialect.delimiter == BLANKS and 0 < width - widths[0] <= 2 and width > _WIDE:
        # Blanks cannot show the empty corner of a table that has its axis in the first row.
        rows[0] = '"" ' * (width - widths[0]) + rows[0].strip()
        widths[0] = width
    for number, row, cells in zip(line_numbers, rows, widths, strict=True):
        if cells < width and (found := len(split(row, dialect.delimiter))) < width:
            usual, _ = Counter(widths).most_common(1)[0]
            if usual != width:  # then the long line is the odd one
                number = line_numbers[widths.index(width)]
                found = width
            raise FormatError(
                f"line {number + 1} has {found} values where others have {usual}: it is cut short or ragged"
            )
    return width


def read_table(text: str, delimiter: str | None, decimal: str | None) -> Table:
    for written, meant in _TYPOGRAPHY:
        text = text.replace(written, meant)
    dialect, lines, remarks = choose_dialect(text.split("\n"), delimiter)
    line_numbers = _find_rows(lines, dialect)
    delimiter = dialect.delimiter
    rows = [lines[number] for number in line_numbers]
    width = _common_width(rows, line_numbers, dialect)
    first_row = split(rows[0], delimiter)[:width]
    has_label_column = False
    labels = remarks and [remarks[number] for number in line_numbers]
    if width > FEWEST_BESIDE_A_LABEL:
        labelled = [index for index, row in enumerate(rows) if not dialect.is_plain_row(row)]
        check_is_text(cell for index in labelled for cell in split(rows[index], delimiter)[:3])
        if any(labelled):  # in a row other than the first
            labels = [split(row, delimiter)[0] for row in rows]
            has_label_column = True
        for index in labelled:
            rows[index] = dialect.join(
                ["" if dialect.is_text(cell) else cell for cell in split(rows[index], delimiter)]
            )
    above, below = (
        [line for line in part if not dialect.is_blank(line)]
        for part in (lines[: line_numbers[0]], lines[line_numbers[-1] + 1 :])
    )
    return Table(
        above,
        below,
        first_row,
        labels,
        has_label_column,
        parse_numbers(rows, delimiter, decimal, width),
        delimiter,
    )
