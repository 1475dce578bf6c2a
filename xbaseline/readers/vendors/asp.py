"""Agilent's ASP: one number a line. The count, the axis's two ends and three settings precede the values."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
import xarray as xr

from ...vocabulary import WAVENUMBER
from ..arrange import Column, labelled
from ..errors import FormatError
from ..files.source import Source
from ..text.numbers import BLANKS, parse_numbers

_AHEAD_OF_VALUES = 6


def _lines(source: Source) -> Iterator[str]:
    return (line.strip('";\t') for line in source.lines())


def recognises(source: Source) -> bool:
    if source.suffix != ".asp":
        return False
    lines = list(islice(_lines(source), _AHEAD_OF_VALUES))
    return (
        len(lines) == _AHEAD_OF_VALUES
        and lines[0].isdecimal()
        and all(len(each.split()) == 1 for each in lines)
    )


def read(source: Source, decimal: str | None) -> xr.DataArray:
    numbers = parse_numbers(list(filter(None, _lines(source))), BLANKS, decimal, 1)[0][:, 0]
    count, first, last = numbers[:3]
    values = numbers[_AHEAD_OF_VALUES:]
    if len(values) != count or not count:
        raise FormatError(f"it is an ASP file with {len(values)} of {count:.0f} points: it may be cut short")
    return labelled(values[None], Column(WAVENUMBER.name, np.linspace(first, last, len(values)), "cm-1"), [])
