"""Recognises rows of numbers in a text export, leaving the meaning of points and commas for later."""

import csv
import functools
import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from ..errors import FormatError, clipped
from .numbers import BLANKS, MISSING

_DELIMITERS = ("\t", ";", "|", ",", BLANKS)  # on a tie, the first
FEWEST_BESIDE_A_LABEL = 4
WIDE = 8  # columns; no line of metadata has this many numbers by chance
_SAMPLED_CHARACTERS = 2**18
_WORD_FOR_MISSING = re.compile(r"\b(?:NA|N/A|nan)\b", re.IGNORECASE)  # a spectrum may have nothing else


def split(line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        return line.split() if delimiter == BLANKS else [cell.strip() for cell in line.split(delimiter)]
    line = " ".join(line.split()) if delimiter == BLANKS else line
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error:
        return [line]


def check_is_text(cells: Iterable[str]) -> None:
    """Before cells are set aside as labels or remarks: none is a number in a spelling that we do not read."""
    for cell in cells:
        if re.fullmatch(r"\([\d.,]+\)|[\d.,]+-", cell) or (cell[:1].isdecimal() and not cell[0].isascii()):
            raise FormatError(f"{clipped(cell)} is not a plain number")


def _number_pattern(marks: str, group_marks: str) -> str:
    groups = (
        rf"(?:\d{{1,3}}(?:[{group_marks}]\d{{3}})*[{group_marks}](?=\d{{3}}(?!\d)))?" if group_marks else ""
    )
    return rf"[-+]?(?:(?:{groups}\d|[{marks}]\d)[\d{marks}]*+(?:[eEdD][-+]?\d++)?|(?i:inf(?:inity)?))"


class Dialect:
    def __init__(self, delimiter: str) -> None:
        self.delimiter = delimiter
        number = _number_pattern(".,", "'’" if delimiter == BLANKS else "'’ ")
        unquoted = _number_pattern(".", "") if delimiter == "," else number
        missing = "|".join(map(re.escape, sorted(MISSING, key=len, reverse=True)))
        value = rf'(?>{unquoted}|{missing}|" *(?:{number}|{missing})? *")'
        if delimiter == BLANKS:
            edge = r"[ \t]*+"
            gap = r"[ \t]++"
            cell = value
            label = r'"(?:[^"]|"")*+"|[^ \t]++'
        else:
            edge = ""
            gap = re.escape(delimiter)
            pad = " *+" if delimiter == "\t" else r"[ \t]*+"
            cell = f"{pad}{value}?{pad}"
            label = rf' *+"(?:[^"]|"")*+" *+|[^{gap}]*+'
        self.is_number = re.compile(number, re.ASCII).fullmatch
        self.is_plain_row = re.compile(f"{edge}{cell}(?:{gap}{cell})++{edge}", re.ASCII).fullmatch
        labelled = f"{edge}(?:{label})(?:{gap}{cell}){{{FEWEST_BESIDE_A_LABEL},}}+{edge}"
        self._is_labelled_row = re.compile(labelled, re.ASCII).fullmatch
        self._filler = f' \t"-{delimiter}'

    def is_blank(self, line: str) -> bool:
        """Also a rule drawn with dashes."""
        return not line.strip(self._filler)

    def is_row(self, line: str) -> bool:
        if self.is_plain_row(line):
            return not self.is_blank(line)
        if not self._is_labelled_row(line):
            return False
        return self.numbers_in(line) >= FEWEST_BESIDE_A_LABEL or len(_WORD_FOR_MISSING.findall(line)) >= WIDE

    def is_axis_row(self, line: str) -> bool:
        """A run of numbers with names before or after it, as in 'y,x,400,401,...'."""
        cells = split(line.rstrip(f" \t{self.delimiter}"), self.delimiter)
        kinds = "".join(
            "1" if self.is_number(cell) else "a" if cell[:1].isalpha() else "?" if cell else " "
            for cell in cells
        )
        return "a" in kinds and bool(re.fullmatch(f" ?a*1{{{WIDE},}}a*", kinds))

    def is_text(self, cell: str) -> bool:
        return bool(cell) and cell not in MISSING and not self.is_number(cell)

    def numbers_in(self, line: str) -> int:
        return sum(bool(self.is_number(cell)) for cell in split(line, self.delimiter))

    def width(self, line: str) -> int:
        """Cells, up to the last that is not empty."""
        line = line.rstrip(f" \t{self.delimiter}")
        if self.delimiter == BLANKS or '"' in line:
            return len(split(line, self.delimiter))
        return line.count(self.delimiter) + 1

    def join(self, cells: list[str]) -> str:
        shows_gaps = self.delimiter != BLANKS
        return self.delimiter.join(
            "" if shows_gaps and not cell else '"' + cell.replace('"', '""') + '"' for cell in cells
        )

    def share_of_rows(self, lines: list[str]) -> float:
        # A trailing separator must not make a row of a line that holds one number.
        rows = (line for line in lines if self.is_row(line) and self.width(line) > 1)
        return sum(map(len, rows)) / max(sum(map(len, lines)), 1)


_dialect = functools.lru_cache(Dialect)


def _sample(lines: list[str]) -> list[str]:
    written = [line for line in lines if line]
    most = min(max(_SAMPLED_CHARACTERS * len(written) // sum(map(len, written)), 8), 200)
    return written[:: max(len(written) // most, 1)]


class TextColumns(NamedTuple):
    """Which cells are cut from the lines that have this many."""

    width: int = 0
    indices: tuple[int, ...] = ()

    def cut(self, lines: list[str], dialect: Dialect) -> tuple[list[str], list[list[str]]]:
        """The lines without those cells, and the cells."""
        texts = [[""] * len(self.indices)] * len(lines)
        lines = list(lines)
        kept = sorted(set(range(self.width)) - set(self.indices))
        for number, line in enumerate(lines if self.indices else ()):
            if len(cells := split(line, dialect.delimiter)) == self.width:
                lines[number] = dialect.join([cells[index] for index in kept])
                texts[number] = [cells[index] for index in self.indices]
        return lines, texts


def _text_columns(sample: list[str], dialect: Dialect) -> TextColumns | None:
    """If a table is left without them."""
    cells = [split(line, dialect.delimiter) for line in sample]
    width, count = Counter(map(len, cells)).most_common(1)[0]
    columns = list(zip(*(row for row in cells if len(row) == width), strict=True))
    counts = [sum(bool(dialect.is_number(cell)) for cell in column) for column in columns]
    # A column of numbers with a few words in it is damaged, and must not vanish.
    indices = tuple(
        index
        for index, column in enumerate(columns)
        if not counts[index] and any(map(dialect.is_text, column))
    )
    if count < (2 if width > WIDE else 3) or not indices or sum(each > count / 2 for each in counts) < 2:
        return None
    check_is_text(cell for row in cells for cell in row)
    return TextColumns(width, indices)


def choose_dialect(lines: list[str], delimiter: str | None) -> tuple[Dialect, TextColumns]:
    """The dialect that makes rows of most of the text, and the columns to cut for that."""
    dialects = [_dialect(each) for each in ([delimiter] if delimiter else _DELIMITERS)]
    sample = _sample(lines)
    shares = [each.share_of_rows(sample) for each in dialects]
    if (share := max(shares)) < 0.5:
        for dialect in (each for each in dialects if each.delimiter != BLANKS):
            if text := _text_columns(sample, dialect):
                left = [line for line in text.cut(sample, dialect)[0] if not dialect.is_axis_row(line)]
                if dialect.share_of_rows(left) > max(2 * share, 0.5):
                    return dialect, text
    dialect = dialects[shares.index(share)]
    # Remarks on a few rows only. Those in the first column are names, which rows may have anyway.
    if share < 0.5 or dialect.delimiter == BLANKS or not (text := _text_columns(sample, dialect)):
        return dialect, TextColumns()
    before, after = (
        sum(map(dialect.is_row, each)) for each in (sample[1:], text.cut(sample[1:], dialect)[0])
    )
    return dialect, text if text.indices[0] and after > before else TextColumns()
