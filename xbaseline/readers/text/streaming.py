"""A table of any length in little memory: its ends settle how to read it, and the rest streams through."""

from collections import deque
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..errors import FormatError
from .bulk import read_regular
from .table import Gap, Label, Spelling, Table, find_table, read_rows

_FEWEST_FIRST_LINES = 12
_LAST_BLOCKS = 2  # the very last may be a single line
_MOST_TOGETHER = 4  # blocks in one call of pandas; more would outgrow the cache
_MOST_READ_WHOLE = 2**24  # characters, where the ends alone mislead

Blocks = Callable[[], Iterator[str]]


class Outline(NamedTuple):
    ends: str  # the first and the last blocks
    middle: range  # the blocks between them
    gap: Gap
    size: int


def _outline(blocks: Iterator[str]) -> Outline:
    first: list[str] = []
    last: deque[str] = deque()
    first_lines = skipped_lines = skipped_blocks = size = 0
    for block in blocks:
        size += len(block)
        if first_lines < _FEWEST_FIRST_LINES:
            first.append(block)
            first_lines += block.count("\n")
            continue
        last.append(block)
        if len(last) > _LAST_BLOCKS:
            skipped_lines += last.popleft().count("\n")
            skipped_blocks += 1
    middle = range(len(first), len(first) + skipped_blocks)
    return Outline("".join([*first, *last]), middle, Gap(first_lines, skipped_lines), size)


def _read_block(block: str, spelling: Spelling, gap: Gap) -> tuple[np.ndarray, list[np.ndarray], Spelling]:
    text_columns = spelling.text.indices or ((0,) if spelling.has_label_column else ())
    found = None
    if not (spelling.text.indices and spelling.has_label_column):
        found = read_regular(block, spelling.dialect.delimiter, spelling.decimal, text_columns)
    if found:
        values, labels = found
        if spelling.has_label_column:
            values = np.pad(values, ((0, 0), (1, 0)), constant_values=np.nan)
        if values.shape[1] >= spelling.width and np.isnan(values[:, spelling.width :]).all():
            return values[:, : spelling.width], labels, spelling
    return read_rows(block, spelling, gap)


def _with_middle(table: Table, spelling: Spelling, before: int, outline: Outline, blocks: Blocks) -> Table:
    """`before` rows of the table lie ahead of the gap."""
    most = len(table.values) + min(outline.gap.lines, outline.size // spelling.width)
    known = [table.values, *(each.values for each in table.labels)]
    arrays = [np.empty((most, *each.shape[1:]), each.dtype) for each in known]
    count = 0

    def append(parts: list[np.ndarray]) -> None:
        nonlocal count
        for array, part in zip(arrays, parts, strict=True):
            array[count : count + len(part)] = part
        count += len(parts[0])

    append([each[:before] for each in known])
    line, has_remarks = outline.gap.start, table.has_remarks
    middle = islice(blocks(), outline.middle.start, outline.middle.stop)
    together = min(1 + len(outline.middle) // 64, _MOST_TOGETHER)
    while block := "".join(islice(middle, together)):
        if not block.isspace():
            values, labels, spelling = _read_block(block, spelling, Gap(0, line))
            append([values, *labels])
        has_remarks |= "#" in block and "\n#" in "\n" + block
        line += block.count("\n")
    append([each[before:] for each in known])
    named = [Label(each.heading, array[:count]) for each, array in zip(table.labels, arrays[1:], strict=True)]
    return table._replace(
        values=arrays[0][:count], labels=named, decimal=spelling.decimal, has_remarks=has_remarks
    )


def read_table(blocks: Blocks, delimiter: str | None, decimal: str | None) -> Table:
    outline = _outline(blocks())
    if not outline.middle:
        return find_table(outline.ends, delimiter, decimal)[0]
    try:
        table, spelling, before = find_table(outline.ends, delimiter, decimal, outline.gap)
        if not 0 < before < len(table.values):
            raise FormatError("it has more than the limit of 256 KiB of other text above or below its table")
        return _with_middle(table, spelling, before, outline, blocks)
    except FormatError:
        if outline.size > _MOST_READ_WHOLE:
            raise
    return find_table("".join(blocks()), delimiter, decimal)[0]
