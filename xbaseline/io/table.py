"""Finds the block of numbers in a text export, with the lines above and below it."""

import csv
import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from .errors import FormatError, clipped
from .numbers import BLANKS, MISSING, parse_numbers

_DELIMITERS = ("\t", ";", "|", ",", BLANKS)  # on a tie, the first
_FEWEST_BESIDE_A_LABEL = 4
_FEWEST_ROWS = 3
_TYPOGRAPHY = (("\u2212", "-"), ("\u00a0", " "), ("\u202f", " "), ("\u2009", " "))


class Table(NamedTuple):
    above: list[str]
    below: list[str]
    first_row: list[str]  # its cells as written, since it may hold headings
    labels: list[str] | None  # the first column, where that is text
    values: np.ndarray  # NaN for empty cells and labels
    delimiter: str


def split(line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        return line.split() if delimiter == BLANKS else [cell.strip() for cell in line.split(delimiter)]
    line = " ".join(line.split()) if delimiter == BLANKS else line
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error:
        return [line]


class _Dialect:
    """Recognises rows of numbers, leaving the meaning of points and commas for later."""

    def __init__(self, delimiter: str) -> None:
        self.delimiter = delimiter

        def number(marks: str, grouping: str) -> str:
            return (
                rf"[-+]?(?:(?:{grouping}\d|[{marks}]\d)[\d{marks}]*+(?:[eEdD][-+]?\d++)?|(?i:inf(?:inity)?))"
            )

        groups = (
            r"(?:\d{1,3}(?:['’]\d{3})*['’])?"
            if delimiter == BLANKS
            else r"(?:\d{1,3}(?:['’ ]\d{3})*['’ ](?=\d{3}(?!\d)))?"
        )
        missing = "|".join(map(re.escape, sorted(MISSING, key=len, reverse=True)))
        bare = number("." if delimiter == "," else ".,", "" if delimiter == "," else groups)
        value = rf'(?>{bare}|{missing}|" *(?:{number(".,", groups)}|{missing})? *")'
        if delimiter == BLANKS:
            gap, cell, label = r"[ \t]++", value, r'"(?:[^"]|"")*+"|[^ \t]++'
        else:
            gap, pad = re.escape(delimiter), " *+" if delimiter == "\t" else r"[ \t]*+"
            cell, label = f"{pad}{value}?{pad}", rf' *+"(?:[^"]|"")*+" *+|[^{gap}]*+'
        edge = r"[ \t]*+" if delimiter == BLANKS else ""
        self.is_number = re.compile(number(".,", groups)).fullmatch
        self.is_plain_row = re.compile(f"{edge}{cell}(?:{gap}{cell})++{edge}").fullmatch
        self._is_labelled_row = re.compile(
            f"{edge}(?:{label})(?:{gap}{cell}){{{_FEWEST_BESIDE_A_LABEL},}}+{edge}"
        ).fullmatch
        self._filler = f' \t"{delimiter}'

    def is_blank(self, line: str) -> bool:
        return not line.strip(self._filler)

    def is_row(self, line: str) -> bool:
        if self.is_plain_row(line):
            return not self.is_blank(line)
        return bool(self._is_labelled_row(line)) and self.numbers_in(line) >= _FEWEST_BESIDE_A_LABEL

    def names_in(self, cells: list[str]) -> int:
        """Leading cells, up to the last that is text."""
        is_text = [bool(cell) and cell not in MISSING and not self.is_number(cell) for cell in cells]
        return len(cells) - is_text[::-1].index(True) if any(is_text) else 0

    def is_axis_row(self, line: str, width: int) -> bool:
        """Several names and then numbers, as in 'y,x,400,401,...'."""
        names = self.names_in(split(line, self.delimiter))
        return self.width(line) == width and self.numbers_in(line) == width - names >= max(2 * names, 8)

    def numbers_in(self, line: str) -> int:
        return sum(bool(self.is_number(cell)) for cell in split(line, self.delimiter))

    def width(self, line: str) -> int:
        """Cells, up to the last that is not empty."""
        line = line.rstrip(f" \t{self.delimiter}")
        return (
            line.count(self.delimiter) + 1
            if self.delimiter != BLANKS and '"' not in line
            else len(split(line, self.delimiter))
        )


def _choose_dialect(lines: list[str], delimiter: str | None) -> _Dialect:
    if delimiter is not None:
        return _Dialect(delimiter)
    filled = [line for line in lines if line]
    sample = filled[:: max(len(filled) // 200, 1)]
    # A trailing separator must not make a row of a line that holds one number.
    return max(
        map(_Dialect, _DELIMITERS),
        key=lambda each: sum(len(line) for line in sample if each.is_row(line) and each.width(line) > 1),
    )


def _find_rows(lines: list[str], dialect: _Dialect) -> list[int]:
    """Line numbers of the main run of rows. Whatever else looks like its data is an error, not a header."""
    runs: list[list[int]] = [[]]
    others = []
    for number, line in enumerate(lines):
        if dialect.is_row(line):
            runs[-1].append(number)
        elif not dialect.is_blank(line):
            others.append(number)
            if runs[-1] and not line.startswith("#"):
                runs.append([])
    rows = max(runs, key=lambda run: sum(len(lines[number]) for number in run))
    if not rows:
        raise FormatError("it holds no table of numbers with two or more columns")
    widths = Counter(dialect.width(lines[number]) for number in rows[:: max(len(rows) // 100, 1)])
    width = widths.most_common(1)[0][0]
    for run in runs:
        if run is not rows and sum(dialect.width(lines[number]) == width for number in run) >= _FEWEST_ROWS:
            between = next(number for number in others if number > min(run[-1], rows[-1]))
            raise FormatError(f"line {between + 1} interrupts the numbers: {clipped(lines[between])}")
    for number in {rows[0] - 1, rows[-1] + 1}.intersection(others):
        cells = [cell for cell in split(lines[number], dialect.delimiter) if cell] or [""]
        fits = len(cells) == width or (number > rows[-1] and len(cells) < width)
        if fits and re.match(r"[-+]?[.,]?\d[\d.,]*+(?![-/:θ ]|theta)", cells[0], re.IGNORECASE):
            raise FormatError(
                f"line {number + 1} is cut short or holds a value that is no number: {clipped(lines[number])}"
            )
    if rows[0] - 1 in others and dialect.is_axis_row(lines[rows[0] - 1], width):
        return [rows[0] - 1, *rows]
    if width > 2:  # a count or a date on the line above or below
        rows = rows[dialect.width(lines[rows[0]]) == 1 :]
    return rows


def read_table(text: str, delimiter: str | None, decimal: str | None) -> Table:
    for written, meant in _TYPOGRAPHY:
        text = text.replace(written, meant)
    lines = text.split("\n")
    dialect = _choose_dialect(lines, delimiter)
    numbers, delimiter = _find_rows(lines, dialect), dialect.delimiter
    rows = [lines[number] for number in numbers]
    if not rows:
        raise FormatError("it holds no table of numbers with two or more columns")
    widths = [dialect.width(row) for row in rows]
    width = max(widths)
    if delimiter == BLANKS and len(rows) > 1 and 0 < width - widths[0] <= 2 and width > 8:
        # Blanks cannot show the empty corner of a table that has its axis in the first row.
        rows[0], widths[0] = '"" ' * (width - widths[0]) + rows[0].strip(), width
    for number, row, filled in zip(numbers, rows, widths, strict=True):
        if filled < width and (found := len(split(row, delimiter))) < width:
            usual, _ = Counter(widths).most_common(1)[0]
            number, found = (number, found) if usual == width else (numbers[widths.index(width)], width)
            raise FormatError(
                f"line {number + 1} has {found} values where others have {usual}: the file is cut short or ragged"
            )
    first_row, labels = split(rows[0], delimiter)[:width], None
    if width > _FEWEST_BESIDE_A_LABEL:
        is_labelled = [not dialect.is_plain_row(row) for row in rows]
        if any(is_labelled[1:]):
            labels = [split(row, delimiter)[0] for row in rows]
        for index in np.flatnonzero(is_labelled):
            cells = split(rows[index], delimiter)
            names = dialect.names_in(cells)
            rows[index] = delimiter.join(f'"{cell}"' for cell in [""] * names + cells[names:])
    above, below = (
        [line for line in part if not dialect.is_blank(line)]
        for part in (lines[: numbers[0]], lines[numbers[-1] + 1 :])
    )
    return Table(above, below, first_row, labels, parse_numbers(rows, delimiter, decimal, width), delimiter)
