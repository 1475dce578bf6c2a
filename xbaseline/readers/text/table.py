"""Finds the block of numbers in a text export, with the lines above and below it."""

import re
from bisect import bisect_left
from collections import Counter
from typing import NamedTuple

import numpy as np

from ...vocabulary import AXES
from ..errors import FormatError, NoTableError, clipped
from .dialect import FEWEST_BESIDE_A_LABEL, WIDE, Dialect, TextColumns, check_is_text, choose_dialect, split
from .headings import read_heading
from .numbers import BLANKS, parse_numbers

# But not as a date, nor as 2θ.
_STARTS_AS_A_NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,]*+(?![-/:θ ]|theta)", re.IGNORECASE)
_MOST_NEAR_ROWS = 7
_FEWEST_IN_ANOTHER = 8  # rows
_MOST_NUMBERED_HEADINGS = 32  # more may be a damaged axis
_ORANGE_TYPES = {"c", "d", "s", "t", "continuous", "discrete", "string", "time"}


class Label(NamedTuple):
    """A column of text."""

    heading: str
    values: np.ndarray


class Table(NamedTuple):
    above: list[str]
    below: list[str]
    first_row: list[str]  # its cells as written, with any empty ones at the end, since it may hold headings
    labels: list[Label]
    has_label_column: bool  # whether the first of those is still in `values`, as its first column
    values: np.ndarray  # NaN for empty cells and labels
    delimiter: str
    decimal: str | None = None
    text_columns: tuple[int, ...] = ()  # where the labels that are not in `values` stood
    width: int = 0  # of `values`, with any empty margin
    has_remarks: bool = False  # lines that start with #, between its rows
    has_settings: bool = False  # lines of numbers alone, in its header
    has_others: bool = False  # another long run of rows, above or below it

    def below_first_row(self) -> "Table":
        labels = [Label(each.values[0], each.values[1:]) for each in self.labels]
        return self._replace(values=self.values[1:], labels=labels)

    def of_rows(self, rows: slice) -> "Table":
        """If the names that are left in its first column are all numbers, it has no such column any more."""
        values = self.values[rows]
        labels = [Label(each.heading, each.values[rows]) for each in self.labels]
        is_numeric = self.has_label_column and not np.isnan(values[:, 0]).any()
        return self._replace(
            values=values,
            labels=labels[is_numeric:],
            has_label_column=self.has_label_column and not is_numeric,
        )

    def from_column(self, first: int) -> "Table":
        return self._replace(values=self.values[:, first:], first_row=self.first_row[first:])


class Spelling(NamedTuple):
    """How each row of a table is written."""

    dialect: Dialect
    text: TextColumns
    width: int  # without those
    has_label_column: bool
    decimal: str | None  # None while no number has had a mark


class Gap(NamedTuple):
    """Lines of the file that are not in the text at hand."""

    start: int = 0
    lines: int = 0

    def line(self, index: int) -> str:
        return f"line {index + 1 + self.lines * (index >= self.start)}"


_NO_GAP = Gap()


def continues(rows: list[str], dialect: Dialect) -> bool:
    """Whether a stray row starts within a few steps of the table's two nearest rows, which follow it."""
    try:
        a, b, c = (float(split(line, dialect.delimiter)[0].replace(",", ".")) for line in rows)
    except ValueError:
        return False
    return abs(a - b) <= 5 * abs(b - c) and (a - b) * (b - c) >= 0


def _interruption(lines: list[str], number: int, gap: Gap) -> FormatError:
    return FormatError(f"{gap.line(number)} interrupts the numbers: {clipped(lines[number])}")


def _no_number(lines: list[str], number: int, gap: Gap) -> FormatError:
    return FormatError(
        f"{gap.line(number)} is cut short or holds a value that is no number: {clipped(lines[number])}"
    )


def _check_not_interrupted(
    lines: list[str], runs: list[list[int]], rows: list[int], width: int, dialect: Dialect, gap: Gap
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
            or width >= WIDE
            or (len(rows) > 1 and continues([lines[n] for n in ends], dialect))
        ):
            between = next(
                n for n in range(min(run[-1], rows[-1]) + 1, len(lines)) if not dialect.is_blank(lines[n])
            )
            raise _interruption(lines, between, gap)


def _check_no_rows_outside(lines: list[str], rows: list[int], width: int, dialect: Dialect, gap: Gap) -> None:
    """Lines that are rows but for one cell must not pass for a header or a footer."""
    near_rows = []
    for number in (*range(rows[0]), *range(rows[-1] + 1, len(lines))):
        line = lines[number]
        if line and dialect.width(line) == width and dialect.numbers_in(line) == width - 1:
            check_is_text(split(line, dialect.delimiter))
            near_rows.append(number)
    if width > 2 and len(near_rows) > _MOST_NEAR_ROWS:
        raise _no_number(lines, near_rows[0], gap)


def _is_remark(line: str) -> bool:
    return line.startswith("#")


def _is_passed_over(line: str, dialect: Dialect) -> bool:
    return dialect.is_blank(line) or _is_remark(line)


def _without_orange_rows(lines: list[str], dialect: Dialect) -> list[str]:
    """Orange and Quasar follow the headings with a row of types and a row of roles."""
    for number, line in enumerate(lines[:5]):
        cells = split(line, dialect.delimiter)
        if number and len(cells) > 3 and sum(cell in _ORANGE_TYPES for cell in cells) > len(cells) / 2:
            roles = [each for each in lines[number + 1 : number + 2] if dialect.numbers_in(each)]
            return [*lines[:number], "", *(roles or [""]), *lines[number + 2 :]][: len(lines)]
    return lines


def _is_heading(line: str, dialect: Dialect) -> bool:
    """Although it has numbers, as in 'Wavenumber,blank,5,10' or ',532nm,633nm'."""
    cells, numbers = split(line, dialect.delimiter), dialect.numbers_in(line)
    if not cells[0] and not numbers:
        return True
    return numbers < _MOST_NUMBERED_HEADINGS and read_heading(cells[0] or cells[1]).meaning in AXES


def _settings(first_rows: list[str], dialect: Dialect) -> int:
    """How many of them are a few numbers each, above the headings of a wide table."""
    widths = [dialect.width(row) for row in first_rows]
    for count in range(1, len(widths)):
        if widths[count] > max(2 * max(widths[:count]), WIDE):
            return 0 if dialect.is_number(split(first_rows[count], dialect.delimiter)[0]) else count
    return 0


def _without_footer(lines: list[str], rows: list[int], dialect: Dialect) -> list[int]:
    """After a gap, a number on its own is a name or a count."""
    last = next((i for i in reversed(range(len(rows))) if dialect.width(lines[rows[i]]) > 1), len(rows) - 1)
    is_apart = last > 0 and rows[last + 1 :] and rows[last + 1] - rows[last] > rows[last] - rows[last - 1]
    return rows[: last + 1] if is_apart else rows


def _find_rows(lines: list[str], dialect: Dialect, gap: Gap) -> tuple[list[int], bool, bool]:
    """Line numbers of the main run of rows; whether settings adjoin it; and whether there is another table.

    Whatever else looks like its data is an error, not a header.
    """
    runs: list[list[int]] = [[]]
    for number, line in enumerate(lines):
        if line and dialect.is_row(line):
            runs[-1].append(number)
        elif line and runs[-1] and not _is_passed_over(line, dialect):
            runs.append([])
    rows = max(runs, key=lambda run: sum(len(lines[number]) for number in run))
    del rows[: (settings := _settings([lines[number] for number in rows[:WIDE]], dialect))]
    widths = Counter(dialect.width(lines[number]) for number in rows[:: max(len(rows) // 100, 1)])
    if not rows or max(widths) < 2:
        raise NoTableError("it holds no table of numbers with two or more columns")
    width = widths.most_common(1)[0][0]
    _check_not_interrupted(lines, runs, rows, width, dialect, gap)
    has_others = any(len(run) >= _FEWEST_IN_ANOTHER for run in runs if run is not rows)
    rows = _without_footer(lines, rows, dialect)
    above = next((n for n in range(rows[0] - 1, -1, -1) if not dialect.is_blank(lines[n])), None)
    if above is not None and dialect.is_axis_row(lines[above]) and dialect.width(lines[above]) >= width:
        rows = [above, *rows]
    for number in (rows[0] - 1, rows[-1] + 1):
        if not 0 <= number < len(lines) or dialect.is_blank(lines[number]):
            continue
        cells = [cell for cell in split(lines[number], dialect.delimiter) if cell] or [""]
        is_above = number < rows[0]
        fits = len(cells) == width or (len(cells) < width and not (is_above and cells[0].isdecimal()))
        is_mostly_numbers = dialect.numbers_in(lines[number]) >= max(width - 3, FEWEST_BESIDE_A_LABEL)
        if is_above and (settings or _is_heading(lines[number], dialect)):
            continue
        if (fits and _STARTS_AS_A_NUMBER.match(cells[0])) or is_mostly_numbers:
            raise _no_number(lines, number, gap)
    _check_no_rows_outside(lines, rows, width, dialect, gap)
    is_count = width > 2 and lines[rows[0]].strip(f" \t{dialect.delimiter}").isdecimal()
    return rows[1:] if is_count else rows, bool(settings), has_others


def _ragged(number: int, found: int, usual: int, gap: Gap) -> FormatError:
    return FormatError(
        f"{gap.line(number)} has {found} values where others have {usual}: it is cut short or ragged"
    )


def _common_width(rows: list[str], line_numbers: list[int], dialect: Dialect, gap: Gap) -> int:
    widths = [dialect.width(row) for row in rows]
    width = max(widths)
    if dialect.delimiter == BLANKS and 0 < width - widths[0] <= 3 and width > WIDE:
        # Blanks cannot show the empty corner of a table that has its axis in the first row.
        rows[0] = '"" ' * (width - widths[0]) + rows[0].strip()
        widths[0] = width
    for number, row, cells in zip(line_numbers, rows, widths, strict=True):
        if cells < width and (found := len(split(row, dialect.delimiter))) < width:
            usual, _ = Counter(widths).most_common(1)[0]
            if usual != width:  # then the long line is the odd one
                raise _ragged(line_numbers[widths.index(width)], width, usual, gap)
            raise _ragged(number, found, usual, gap)
    return width


def _labelled_rows(rows: list[str], dialect: Dialect, width: int) -> list[int]:
    if width <= FEWEST_BESIDE_A_LABEL:
        return []
    labelled = [index for index, row in enumerate(rows) if not dialect.is_plain_row(row)]
    check_is_text(cell for index in labelled for cell in split(rows[index], dialect.delimiter)[:3])
    return labelled


def _parsed(
    rows: list[str], labelled: list[int], texts: list[list[str]], spelling: Spelling
) -> tuple[np.ndarray, list[np.ndarray], Spelling]:
    """`texts` are the cells that were cut from each row."""
    dialect = spelling.dialect
    columns = [[cells[i] for cells in texts] for i in range(len(spelling.text.indices))]
    if spelling.has_label_column:
        columns.insert(0, [split(row, dialect.delimiter)[0] for row in rows])
    for index in labelled:
        cells = split(rows[index], dialect.delimiter)
        rows[index] = dialect.join(["" if dialect.is_text(cell) else cell for cell in cells])
    values, decimal = parse_numbers(rows, dialect.delimiter, spelling.decimal, spelling.width)
    return values, [np.array(each, dtype=object) for each in columns], spelling._replace(decimal=decimal)


def read_rows(block: str, spelling: Spelling, gap: Gap) -> tuple[np.ndarray, list[np.ndarray], Spelling]:
    """The numbers and the columns of text of lines from within a table, and its spelling after them."""
    dialect = spelling.dialect
    lines, texts = spelling.text.cut(block.split("\n"), dialect)
    line_numbers = []
    for number, line in enumerate(lines):
        if dialect.is_row(line) and (spelling.has_label_column or dialect.is_plain_row(line)):
            line_numbers.append(number)
            found = dialect.width(line)
            if found != spelling.width and not found < spelling.width <= len(split(line, dialect.delimiter)):
                raise _ragged(number, found, spelling.width, gap)
        elif not _is_passed_over(line, dialect):
            raise _interruption(lines, number, gap)
    rows = [lines[number] for number in line_numbers]
    labelled = _labelled_rows(rows, dialect, spelling.width) if spelling.has_label_column else []
    return _parsed(rows, labelled, [texts[number] for number in line_numbers], spelling)


def find_table(
    text: str, delimiter: str | None, decimal: str | None, gap: Gap = _NO_GAP
) -> tuple[Table, Spelling, int]:
    """Also how many of its rows lie ahead of the gap."""
    if not text or text.isspace():
        raise NoTableError("it is empty")
    lines = text.split("\n")
    dialect, text_columns = choose_dialect(lines, delimiter)
    lines, texts = text_columns.cut(_without_orange_rows(lines, dialect), dialect)
    line_numbers, has_settings, has_others = _find_rows(lines, dialect, gap)
    rows = [lines[number] for number in line_numbers]
    width = _common_width(rows, line_numbers, dialect, gap)
    first_row = split(rows[0], dialect.delimiter)
    labelled = _labelled_rows(rows, dialect, width)
    has_label_column = any(labelled)  # in a row other than the first
    spelling = Spelling(dialect, text_columns, width, has_label_column, decimal)
    values, columns, spelling = _parsed(rows, labelled, [texts[n] for n in line_numbers], spelling)
    above, below = (
        [number for number in part if not dialect.is_blank(lines[number])]
        for part in (range(line_numbers[0]), range(line_numbers[-1] + 1, len(lines)))
    )
    headings = [""] * has_label_column + (texts[above[-1]] if above else [""] * len(text_columns.indices))
    table = Table(
        above=[lines[number] for number in above],
        below=[lines[number] for number in below],
        first_row=first_row,
        labels=list(map(Label, headings, columns)),
        has_label_column=has_label_column,
        values=values,
        delimiter=dialect.delimiter,
        decimal=spelling.decimal,
        text_columns=text_columns.indices,
        width=width,
        has_settings=has_settings,
        has_others=has_others,
        has_remarks="#" in text and any(map(_is_remark, lines[line_numbers[0] : line_numbers[-1]])),
    )
    return table, spelling, bisect_left(line_numbers, gap.start)
