"""Spectra in the very table that they came from: its headings, and its order of rows and columns.

Such a source was in memory, so its result may be too.
"""

import re
from collections.abc import Hashable, Iterator

import numpy as np
import xarray as xr

from ...readers.arrange import arrange
from ...readers.files.regions import whole
from ...readers.text.form import AXIS, SPECTRA, Field, Form, as_written
from .layouts import MOST_READ, Block, Table, Values, plain, text_row


def _role(field: Field) -> str | None:
    return field.values if isinstance(field.values, str) else None


def _as_cells(read: Field | None, written: Field | None, keeps_spelling: bool) -> Field | None:
    """In a workbook numbers stay numbers, except those that would lose digits and so must be names."""
    if keeps_spelling or not written or written is read:
        return written
    return written if any(re.fullmatch(r"0\d+|\d{16,}", each) for each in written.values) else read


def _headings(fields: list[Field]) -> list[Block]:
    rows = [each.heading for each in fields], [each.units for each in fields]
    return [[text_row(row)] for row in rows if any(row)]


def _in_runs(block: Block) -> Iterator[Block]:
    step = max(MOST_READ // sum(each.shape[1] for each in block), 1)
    return ([each[first : first + step] for each in block] for first in range(0, len(block[0]), step))


def of_spectra(template: xr.Dataset, name: str, axis: Hashable, form: Form, keeps_spelling: bool) -> Table:
    """With `keeps_spelling`, an axis in the first row is written as it was, rather than as numbers."""
    da = template[name]
    x, count = da[axis].values, da.size // da.shape[-1]
    kept = np.flatnonzero(np.isin(form.x, x))
    is_cut = np.array_equal(form.x[kept], x)  # rather than resampled
    spelt = [_as_cells(*pair, keeps_spelling) for pair in zip(form.fields, as_written(form), strict=True)]
    fields = [each for each in spelt if each and (is_cut or _role(each) or form.layout != "columns")]
    records = arrange(count, [each for each in form.positions if each.name != axis]).records

    def in_columns(spectra: np.ndarray) -> Iterator[Block]:
        yield from _headings(fields)
        waiting = iter(spectra)
        columns = (
            next(waiting)
            if _role(each) == SPECTRA
            else plain(x if _role(each) == AXIS else np.asarray(each.values)[kept])
            for each in fields
        )
        yield from _in_runs([each[:, None] for each in columns])

    def in_rows(spectra: np.ndarray) -> Iterator[Block]:
        if form.axis_cells:
            cells = (
                text_row([form.axis_cells[i] for i in kept]) if is_cut and keeps_spelling else plain(x)[None]
            )
            yield [cells if _role(each) else text_row([each.heading]) for each in fields]
        yield from _in_runs(
            [spectra if _role(each) else plain(np.asarray(each.values))[:, None] for each in fields]
        )

    def by_points(spectra: np.ndarray) -> Iterator[Block]:
        yield from _headings(fields)
        labels = [None if _role(each) else plain(np.asarray(each.values)) for each in fields]
        for number, spectrum in enumerate(spectra):
            own = {AXIS: plain(x), SPECTRA: spectrum}
            yield [
                (own[str(_role(each))] if values is None else values[[number]].repeat(len(x)))[:, None]
                for each, values in zip(fields, labels, strict=True)
            ]

    lines, shape = {
        "columns": (in_columns, (len(x) + len(_headings(fields)), len(fields))),
        "rows": (in_rows, (count + bool(form.axis_cells), len(fields) - 1 + len(x))),
        "long": (by_points, (count * len(x) + len(_headings(fields)), len(fields))),
    }[form.layout]

    def blocks(values: Values) -> Iterator[Block]:
        return lines(values[name][whole(da.shape)].reshape(count, -1)[np.argsort(records, axis=None)])

    return Table(shape, blocks)
