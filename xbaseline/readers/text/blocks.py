"""Text that holds several tables, one below another, each under a header of its own."""

import re
from itertools import islice, pairwise
from typing import NamedTuple

from ..files.decoding import joined
from .dialect import Dialect, choose_dialect, split
from .headings import words_of
from .streaming import Blocks
from .table import Gap, Table, continues, find_table

LIMIT = 2**26  # characters
_FEWEST_ROWS = 3
_MOST_BLOCKS = 2**16
_OF_PEAKS = {"peak", "area", "height", "conc", "fwhm"}
_SECTION = re.compile(r'"?\[([^\[\]]+)\][" \t,;]*')
_NAMED = re.compile(
    r'[#" ]*(?:region|channel|sample(?: name)?|title|name)"? *(?::[\t,; ]*|[=\t,;]) *([^\t,;].*)',
    re.IGNORECASE,
)
_OPERATION = re.compile(r"# *Operation: *(.*)")  # a curve that the instrument's program has worked out
_PADDING = '#" \t,;'


class Block(NamedTuple):
    name: str
    header: list[str]
    lines: list[str]  # from the start of its header, with no rows of numbers in that
    first_line: int
    delimiter: str

    def table(self, decimal: str | None) -> Table:
        return find_table("\n".join(self.lines), self.delimiter, decimal, Gap(0, self.first_line))[0]


class Split(NamedTuple):
    blocks: list[Block]
    results: list[str]  # the names of tables of peaks and of fitted curves

    @property
    def are_alike(self) -> bool:
        """Whether each header has fields of the one before, as those from one instrument do."""
        return all(_keys(one.header) & _keys(other.header) for one, other in pairwise(self.blocks))

    @property
    def are_of_one_kind(self) -> bool:
        return not self.results and len({words_of(_last_text(each.header)) for each in self.blocks}) == 1


def _keys(header: list[str]) -> set[tuple[str, ...]]:
    return {words_of(line)[:2] for line in header} - {()}


def _last_text(header: list[str]) -> str:
    return next((text for line in reversed(header) if (text := line.strip(_PADDING))), "")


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


def _blank_peak_tables(lines: list[str]) -> list[str]:
    """From their headings to the next gap or section. Returns their names."""
    names, section, is_within = [], "", False
    for number, line in enumerate(lines):
        if found := _SECTION.fullmatch(line):
            section, is_within = found[1], False
        elif not line.strip(_PADDING):
            is_within = False
        elif not is_within and line.lstrip('"')[0].isalpha() and len(_OF_PEAKS & {*words_of(line)}) > 1:
            names.append(section or line.strip(_PADDING))
            is_within = True
        if is_within:
            lines[number] = ""
    return names


def _are_apart(lines: list[str], earlier: range, later: range, dialect: Dialect, are_alike: bool) -> bool:
    """Whether they are two tables, rather than one with a remark or a damaged row in it."""
    is_set_off = dialect.is_blank(lines[earlier.stop]) and later.start - earlier.stop > 1
    last_rows = list(islice((lines[n] for n in reversed(earlier) if _is_row(lines[n], dialect)), 2))
    is_as_wide = dialect.width(last_rows[0]) == dialect.width(lines[later.start])
    if is_as_wide and continues([lines[later.start], *last_rows], dialect):
        return is_set_off and are_alike
    starts = [split(lines[each.start], dialect.delimiter)[0] for each in (earlier, later)]
    return is_set_off or are_alike or starts[0] == starts[1]


def _is_damaged_row(line: str, row: str, dialect: Dialect) -> bool:
    cells = split(line, dialect.delimiter) or [""]
    return bool(dialect.is_number(cells[0])) and len(cells) == len(split(row, dialect.delimiter))


def _names(headers: list[list[str]]) -> list[str]:
    """By the last section or field that names one; or by the block before; or else by the first line."""
    names: list[str] = []
    named_at = None
    for index, header in enumerate(headers):
        sections = [found[1] for line in header if (found := _SECTION.fullmatch(line))]
        fields = [found[1].strip(_PADDING) for line in header if (found := _NAMED.fullmatch(line))]
        if sections or fields:
            name, named_at = (sections or fields)[-1], index
        elif named_at is not None:
            # A further scan of a region has the same headings, and a trace that was taken with it has not.
            name, headings = names[named_at], _last_text(header)
            if words_of(headings) != words_of(_last_text(headers[named_at])):
                name += ": " + " ".join(headings.rpartition(":")[2].split())
        else:
            # The first header follows that of the whole file.
            count = len(header) if index or len(headers) == 1 else len(headers[1])
            name = header[-count:][0].strip(_PADDING)
        names.append(name)
    return names


def find_blocks(text: Blocks, delimiter: str | None) -> Split | None:
    """None if it is one table, or is damaged or too large."""
    if (whole := joined(text(), LIMIT)) is None:
        return None
    lines = whole.split("\n")
    results = _blank_peak_tables(lines)
    if not any(lines):
        return None
    dialect = _dialect(lines, delimiter)
    runs = _runs(lines, dialect)
    if not (0 if results else 1) < len(runs) <= _MOST_BLOCKS:
        return None
    starts = [0, *(run.stop for run in runs[:-1])]
    headers = [
        [line for line in lines[start : run.start] if not dialect.is_blank(line)]
        for start, run in zip(starts, runs, strict=True)
    ]
    if not all(headers) or not all(
        _are_apart(lines, *pair, dialect, bool(_keys(above) & _keys(between)))
        for pair, (above, between) in zip(pairwise(runs), pairwise(headers), strict=True)
    ):
        return None
    blocks = []
    for name, header, start, run in zip(_names(headers), headers, starts, runs, strict=True):
        if operations := [found[1].strip() for line in header if (found := _OPERATION.match(line))]:
            results += operations
            continue
        width = dialect.width(lines[run[-1]])
        # Settings that are numbers alone are no rows, and remarks would hide the headings.
        above = [
            ""
            if line.startswith(("//", '"//')) or (_is_row(line, dialect) and dialect.width(line) != width)
            else line
            for line in lines[start : run.start]
        ]
        # What follows is checked with it, so that a damaged row does not pass for the next header.
        stop = len(lines) if run is runs[-1] else run.stop
        stop += stop < len(lines) and _is_damaged_row(lines[stop], lines[run[-1]], dialect)
        blocks.append(Block(name, header, above + lines[run.start : stop], start, dialect.delimiter))
    return Split(blocks, results) if blocks else None
