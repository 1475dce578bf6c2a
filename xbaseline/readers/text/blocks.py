"""Text that holds several tables, one below another, each under a header of its own."""

import re
from itertools import islice, pairwise
from typing import NamedTuple

from .dialect import Dialect, choose_dialect, split
from .headings import words_of
from .streaming import Blocks
from .table import Gap, Table, continues, find_table

LIMIT = 2**26  # characters
_FEWEST_ROWS = 3
_MOST_BLOCKS = 2**16
_OF_PEAKS = {"area", "height", "conc", "fwhm"}
_SECTION = re.compile(r'"?\[([^\[\]]+)\][" \t,;]*')
_NAMED = re.compile(
    r'[#" ]*(?:region|channel|sample(?: name)?|title|name)"? *(?::[\t,; ]*|[=\t,;]) *([^\t,;].*)',
    re.IGNORECASE,
)
_PADDING = '#" \t,;'


class Block(NamedTuple):
    name: str
    header: list[str]
    lines: list[str]  # from the start of its header, with no rows of numbers in that
    first_line: int
    delimiter: str

    def table(self, decimal: str | None) -> Table:
        return find_table("\n".join(self.lines), self.delimiter, decimal, Gap(0, self.first_line))[0]


def _is_row(line: str, dialect: Dialect) -> bool:
    return dialect.is_row(line) and dialect.width(line) > 1


def _runs(lines: list[str], dialect: Dialect) -> list[range]:
    """From the first row of each table to its last. Fewer rows than a spectrum needs are part of a header."""
    runs: list[list[int]] = [[]]
    for number, line in enumerate(lines):
        if line and _is_row(line, dialect):
            runs[-1].append(number)
        elif runs[-1] and not dialect.is_blank(line):
            runs.append([])
    return [range(each[0], each[-1] + 1) for each in runs if len(each) >= _FEWEST_ROWS]


def _dialect(lines: list[str], delimiter: str | None) -> Dialect:
    """By the longest table alone, since a name such as '6 1' is a row if blanks separate cells."""
    dialect = choose_dialect(lines, delimiter)[0]
    longest = max(_runs(lines, dialect), key=len, default=range(0))
    middle = lines[longest.start + len(longest) // 3 : longest.stop - len(longest) // 3]
    return choose_dialect(middle, delimiter)[0] if any(middle) else dialect


def _is_damaged_row(line: str, row: str, dialect: Dialect) -> bool:
    cells = split(line, dialect.delimiter) or [""]
    return bool(dialect.is_number(cells[0])) and len(cells) == len(split(row, dialect.delimiter))


def _keys(header: list[str]) -> set[tuple[str, ...]]:
    return {words_of(line)[:2] for line in header} - {()}


def _are_apart(lines: list[str], earlier: range, later: range, dialect: Dialect, are_alike: bool) -> bool:
    """Whether they are two tables, rather than one with a remark or a damaged row in it."""
    is_set_off = dialect.is_blank(lines[earlier.stop]) and later.start - earlier.stop > 1
    last_rows = list(islice((lines[n] for n in reversed(earlier) if _is_row(lines[n], dialect)), 2))
    is_as_wide = dialect.width(last_rows[0]) == dialect.width(lines[later.start])
    if is_as_wide and continues([lines[later.start], *last_rows], dialect):
        return is_set_off and are_alike
    starts = [split(lines[each.start], dialect.delimiter)[0] for each in (earlier, later)]
    return is_set_off or are_alike or starts[0] == starts[1]


def _lists_peaks(header: list[str], first_row: str) -> bool:
    return not _OF_PEAKS.isdisjoint(words_of(" ".join([*header[-1:], first_row])))


def _names(headers: list[list[str]]) -> list[str]:
    """By the last section or field that names one; or by the block before; or else by the first line."""
    names: list[str] = []
    named_at = None
    for index, header in enumerate(headers):
        sections = [found[1] for line in header if (found := _SECTION.fullmatch(line))]
        fields = [found[1].strip(_PADDING) for line in header if (found := _NAMED.fullmatch(line))]
        written = [text for line in header if (text := line.strip(_PADDING))]
        if sections or fields:
            name, named_at = (sections or fields)[-1], index
        elif named_at is not None and written:
            # A further scan of a region has the same headings, and a trace that was taken with it has not.
            first = next(text for line in headers[named_at][::-1] if (text := line.strip(_PADDING)))
            own = " ".join(written[-1].rpartition(":")[2].split())
            name = names[named_at] if written[-1] == first else f"{names[named_at]}: {own}"
        else:
            # The first header follows that of the whole file.
            count = len(headers[1]) if not index else len(header)
            name = header[-count:][0].strip(_PADDING) if header else ""
        names.append(name)
    return names


def find_blocks(text: Blocks, delimiter: str | None) -> tuple[list[Block], list[str]] | None:
    """Those that may hold spectra, and the names of tables of peaks. None if it is one table, or damaged."""
    parts, size = [], 0
    for part in text():
        parts.append(part)
        if (size := size + len(part)) > LIMIT:
            return None
    lines = "".join(parts).split("\n")
    dialect = _dialect(lines, delimiter)
    runs = _runs(lines, dialect)
    if not 1 < len(runs) <= _MOST_BLOCKS:
        return None
    starts = [0, *(run.stop for run in runs)]
    headers = [
        [line for line in lines[start : run.start] if not dialect.is_blank(line)]
        for start, run in zip(starts, runs, strict=False)
    ]
    if not all(headers):
        return None
    for (earlier, later), (above, between) in zip(pairwise(runs), pairwise(headers), strict=True):
        if not _are_apart(lines, earlier, later, dialect, bool(_keys(above) & _keys(between))):
            return None
    blocks, peak_tables = [], []
    for name, header, start, run in zip(_names(headers), headers, starts, runs, strict=False):
        if _lists_peaks(header, lines[run.start]):
            peak_tables.append(name)
            continue
        width = dialect.width(lines[run[-1]])
        above = [
            "" if _is_row(line, dialect) and dialect.width(line) != width else line
            for line in lines[start : run.start]
        ]
        above = ["" if line.startswith("//") else line for line in above]  # they would hide the headings
        # What follows is checked with it, so that a damaged row does not pass for the next header.
        stop = len(lines) if run is runs[-1] else run.stop
        stop += stop < len(lines) and _is_damaged_row(lines[stop], lines[run[-1]], dialect)
        blocks.append(Block(name, header, above + lines[run.start : stop], start, dialect.delimiter))
    return (blocks, peak_tables) if blocks else None
