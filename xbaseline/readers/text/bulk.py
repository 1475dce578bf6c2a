"""The quick way through a block of regular rows. Whatever is not regular is left to the careful way."""

import csv
import io
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from .dialect import split
from .numbers import BLANKS, MISSING

_NEWLINE, _QUOTE, _TAB, _SPACE, _SEPARATOR = b'\n"\t \1'
_COLUMNS = 8
_PLAIN_NUMBERS = bytes.maketrans(b',dD"', b".EE ")
# Before 3.1, pandas' quick conversion is exact only for this many characters, between these sizes.
_IS_ALWAYS_EXACT = tuple(map(int, re.findall(r"\d+", pd.__version__)[:2])) >= (3, 1)
_EXACT_LENGTH = 15
_EXACT_SIZES = 1e-7, 1e22


def _cell_ends(text: np.ndarray, delimiter: str) -> tuple[np.ndarray, int] | None:
    """Where each cell ends; and how many a line has, if all have as many."""
    is_newline = text == _NEWLINE
    if delimiter == BLANKS:
        is_end = is_newline | (text == _SPACE) | (text == _TAB)
        is_end[1:] &= ~is_end[:-1]
        is_end[0] = False
    else:
        is_end = is_newline | (text == ord(delimiter))
    if (is_quote := text == _QUOTE).any():
        is_quoted = np.logical_xor.accumulate(is_quote)
        if (is_quoted & is_newline).any():
            return None
        is_end &= ~is_quoted
    ends, newlines = np.flatnonzero(is_end), np.flatnonzero(is_newline)
    width = int(np.searchsorted(ends, newlines[0], "right"))
    if not width or len(ends) != width * len(newlines):
        return None
    is_even = (ends[width - 1 :: width] <= newlines).all() and (ends[width::width] > newlines[:-1]).all()
    return (ends, width) if is_even else None


def _floats(cells: bytes, ends: np.ndarray) -> np.ndarray:
    """They are laid out in new lines, since pandas is slow on a narrow table and on a wide one."""
    text = bytearray(cells + b"0\1" * (-len(ends) % _COLUMNS))
    np.frombuffer(text, np.uint8)[ends[_COLUMNS - 1 :: _COLUMNS]] = _NEWLINE
    text[-1] = _NEWLINE

    def parse(has_gaps: bool, **options: str) -> np.ndarray:
        table = pd.read_csv(
            io.BytesIO(text),
            header=None,
            sep=chr(_SEPARATOR),
            dtype=float,
            na_values=["", *MISSING],
            keep_default_na=False,
            na_filter=has_gaps,
            low_memory=False,
            skipinitialspace=True,
            quoting=csv.QUOTE_NONE,
            **options,
        )
        return table.to_numpy().ravel()[: len(ends)]

    def read(**options: str) -> np.ndarray:
        try:
            return parse(False, **options)  # which spares a look-up of each cell
        except ValueError:
            return parse(True, **options)

    if _IS_ALWAYS_EXACT:
        return read()
    if np.diff(ends, prepend=-1).max() - 1 > _EXACT_LENGTH:
        return read(float_precision="round_trip")
    values = read()
    sizes = np.abs(values)
    is_inexact = ((sizes < _EXACT_SIZES[0]) & (sizes > 0)) | (sizes > _EXACT_SIZES[1])
    return read(float_precision="round_trip") if is_inexact.any() else values


def _labels(cells: bytes, delimiter: str) -> np.ndarray:
    codes, written = pd.factorize(np.array(cells.decode().split("\1")[:-1], dtype=object))
    return np.array([(split(each, delimiter) or [""])[0] for each in written], dtype=object)[codes]


def read_regular(
    block: str, delimiter: str, decimal: str | None, text_columns: Sequence[int]
) -> tuple[np.ndarray, list[np.ndarray]] | None:
    """The numbers of each line, and each column of text."""
    if not delimiter.isascii() or "\0" in block or "\1" in block or block.isspace():
        return None
    text = np.frombuffer(bytearray(block.lstrip("\n").encode()), np.uint8)
    is_newline = text == _NEWLINE
    if (is_empty_line := is_newline[1:] & is_newline[:-1]).any():
        text = np.delete(text, np.flatnonzero(is_empty_line))
    if not (found := _cell_ends(text, delimiter)) or found[1] <= max(len(text_columns), *text_columns, 0):
        return None
    ends, width = found
    if delimiter == BLANKS:
        text[text == _NEWLINE] = _SPACE
    text[ends] = _SEPARATOR
    text = text[: ends[-1] + 1]
    labels = []
    if text_columns:
        lengths = np.diff(ends, prepend=-1)
        columns = np.tile(np.arange(width, dtype=np.int32), len(ends) // width)
        labels = [_labels(text[np.repeat(columns == i, lengths)].tobytes(), delimiter) for i in text_columns]
        is_number = ~np.isin(columns, text_columns)
        text, ends = text[np.repeat(is_number, lengths)], np.cumsum(lengths[is_number]) - 1
    cells = text.tobytes()
    if any(mark.encode() in cells for mark in ".," if mark != decimal):
        return None
    try:
        values = _floats(cells.translate(_PLAIN_NUMBERS), ends)
        values = values.reshape(-1, width - len(text_columns))
    except ValueError:
        return None
    has_empty_row = np.isnan(values[np.isnan(values[:, 0])]).all(axis=1).any()
    return None if has_empty_row else (values, labels)
