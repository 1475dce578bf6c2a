"""How a table was written, so that a result can be written the same way."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..arrange import Column
from ..files.source import Source
from .dialect import split
from .headings import Heading
from .table import Table

FORM = "xbaseline_table_form"  # a key of the array's encoding
AXIS, SPECTRA = "axis", "spectra"


class Field(NamedTuple):
    """A column; or, where each row is a spectrum, all the columns of its values."""

    heading: str
    # `AXIS`, `SPECTRA`, or what else it held: a value for each row, or for each spectrum.
    values: np.ndarray | str
    units: str = ""  # if they had a row of their own


class Form(NamedTuple):
    layout: str
    fields: list[Field | None]  # None for a column that was not read
    positions: list[Column]  # from which the spectra were arranged
    x: np.ndarray
    axis_cells: list[str] | None = None  # the axis as it was written, if that was in a row
    delimiter: str = ","
    decimal: str = "."
    source: Source | None = None  # from which the spelling of numbers can be had again


def fields_under(headings: list[Heading], held: dict[int, np.ndarray | str]) -> list[Field | None]:
    """`held` has the values of the columns that were read, by their numbers."""
    return [
        Field(each.text, held[i], each.units or "") if i in held else None for i, each in enumerate(headings)
    ]


def as_written(form: Form) -> list[Field | None]:
    """Where each row is a spectrum: with numbers among the labels, such as 007, spelt as in the file."""
    fields = list(form.fields)
    numbered = {
        index: each.values
        for index, each in enumerate(fields)
        if each and isinstance(each.values, np.ndarray) and each.values.dtype.kind == "f"
    }
    if form.layout != "rows" or not form.source or not numbered:
        return fields
    rows = []
    for block in form.source.blocks():
        lines = (split(line, form.delimiter) for line in block.split("\n"))
        rows += [[cells[index] for index in numbered] for cells in lines if len(cells) >= len(fields)]
    for (index, values), cells in zip(numbered.items(), zip(*rows, strict=True), strict=False):
        spelt = np.array(cells[-len(values) :], object)
        with suppress(ValueError):  # the numbers stay, unless these are surely their cells
            if np.array_equal([float(each.replace(form.decimal, ".")) for each in spelt], values):
                fields[index] = (field := fields[index]) and field._replace(values=spelt)
    return fields


def with_text_columns(
    fields: list[Field | None], table: Table, width: int, every: int = 1
) -> list[Field | None]:
    """`fields` stand for the `width` columns of the table's numbers. Columns of text go back between them."""
    merged = [*[None] * (table.width - width), *fields]
    for index, label in zip(table.text_columns, table.labels[table.has_label_column :], strict=True):
        merged.insert(index, Field(label.heading, label.values[::every].copy()))
    return merged
