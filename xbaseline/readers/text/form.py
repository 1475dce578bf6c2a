"""How a table was written, so that a result can be written the same way."""

from typing import NamedTuple

import numpy as np

from ..arrange import Column
from .table import Table

FORM = "xbaseline_table_form"  # a key of the array's encoding
AXIS, SPECTRA = "axis", "spectra"


class Field(NamedTuple):
    """A column; or, where each row is a spectrum, all the columns of its values."""

    heading: str
    values: (
        np.ndarray | str
    )  # `AXIS`, `SPECTRA`, or what else it held: a value for each row, or each spectrum
    units: str = ""  # if they had a row of their own


class Form(NamedTuple):
    layout: str
    fields: list[Field | None]  # None for a column that was not read
    positions: list[Column]  # from which the spectra were arranged
    x: np.ndarray
    axis_cells: list[str] | None = None  # the axis as it was written, if that was in a row
    delimiter: str = ","
    decimal: str = "."


def with_text_columns(
    fields: list[Field | None], table: Table, width: int, every: int = 1
) -> list[Field | None]:
    """`fields` stand for the `width` columns of the table's numbers. Columns of text go back between them."""
    merged = [*[None] * (table.width - width), *fields]
    for index, label in zip(table.text_columns, table.labels[table.has_label_column :], strict=True):
        merged.insert(index, Field(label.heading, label.values[::every].copy()))
    return merged
