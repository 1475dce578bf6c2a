"""A table as CSV."""

import csv
import re
from pathlib import Path
from typing import Any

import numpy as np

from ...readers.text.form import Form
from .layouts import Table, Values

_NUMBER = re.compile(r"[-+]?[\d.,]+(?:[eE][-+]?\d+)?")


def _as_text(value: Any, keeps_numbers: bool) -> str:
    """A spreadsheet would run text that starts like a formula."""
    value = value.decode(errors="replace") if isinstance(value, bytes) else value
    text = " ".join(str(value).splitlines())
    is_formula = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith("\t")
    return "'" + text if is_formula and not (keeps_numbers and _NUMBER.fullmatch(text)) else text


def _cells(values: np.ndarray, form: Form | None) -> np.ndarray:
    if values.dtype.kind in "OUST":
        cells = [_as_text(each, form is not None) for each in values.ravel().tolist()]
    else:
        cells = ["NA" if cell == "nan" else cell for cell in values.ravel().astype(str).tolist()]
        if form and form.decimal != "." and values.dtype.kind == "f":
            cells = [cell.replace(".", form.decimal) for cell in cells]
    return np.array(cells, object).reshape(values.shape)


def _needs_signature(form: Form) -> bool:
    """Without a byte order mark, Excel takes UTF-8 for the local code page."""
    fields = [each for each in form.fields if each]
    labels = (
        each.values for each in fields if isinstance(each.values, np.ndarray) and each.values.dtype == object
    )
    texts = [*(each.heading + each.units for each in fields), *("".join(each) for each in labels)]
    return not all(map(str.isascii, [*texts, *(form.axis_cells or ())]))


def write_csv(table: Table, form: Form | None, values: Values, path: Path) -> None:
    """`form` gives the separator and the decimal mark."""
    with path.open(
        "w", newline="", encoding="utf-8-sig" if form and _needs_signature(form) else "utf-8"
    ) as file:
        writer = csv.writer(file, delimiter=form.delimiter if form else ",")
        for block in table.blocks(values):
            writer.writerows(np.hstack([_cells(each, form) for each in block]).tolist())
