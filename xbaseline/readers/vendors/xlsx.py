"""Excel workbooks, through openpyxl. A sheet is read as the text that it would be saved as."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from typing import Any

import xarray as xr

from ...extras import require
from ..entries import pick
from ..errors import FormatError, NoTableError
from ..files.decoding import BLOCK, check_unpacked, tidied
from ..files.source import Source
from ..notes import left_out, listed, noted
from ..stores.variables import FORMAT_ATTRIBUTE
from ..text import Keywords, from_text
from ..text.form import FORM
from ..text.streaming import read_table

SPECTRA_SHEET, RECORD_SHEET = "spectra", "record"  # of our own results
UNPACKED_LIMIT = 2**28  # bytes
_MOST_CELLS = 2**25  # of a sheet, with the empty ones that precede others
_MOST_ATTRIBUTES = 1000
_MOST_ROWS = 2**20  # Excel's own limit


def recognises(source: Source) -> bool:
    return any(each.filename == "xl/workbook.xml" for each in source.members)


def _check_sizes(source: Source) -> None:
    check_unpacked(sum(each.file_size for each in source.members), UNPACKED_LIMIT)
    # Read in one go, as the library does, a member that understates its size is first unpacked whole.
    with zipfile.ZipFile(source.path) as archive:
        for member in source.members:
            with archive.open(member) as file:
                while file.read(BLOCK):
                    pass


def _cell(value: Any) -> str:
    if value is None:
        return ""
    text = " ".join(str(value).split())
    return '"' + text.replace('"', '""') + '"' if '"' in text else text


def _lines(sheet: Any) -> Iterator[str]:
    sheet.reset_dimensions()  # some programs write wrong ones, and rows would be lost
    cells = 0
    for number, row in enumerate(sheet.iter_rows(values_only=True)):
        if (cells := cells + len(row)) > _MOST_CELLS or number >= _MOST_ROWS:
            raise FormatError(f"a sheet is past the limit of {_MOST_ROWS:,} rows or {_MOST_CELLS:,} cells")
        yield "\t".join(map(_cell, row))


def _blocks(sheet: Any) -> list[str]:
    """Without the empty columns on the left. Rows are filled up, since a workbook omits empty last cells."""
    lines = list(_lines(sheet))
    written = [line for line in lines if line.strip("\t")]
    margin = min((len(line) - len(line.lstrip("\t")) for line in written), default=0)
    tabs = max((line.rstrip("\t").count("\t") for line in written), default=0)
    if tabs * len(written) > _MOST_CELLS:
        raise FormatError(f"a sheet is past the limit of {_MOST_CELLS:,} cells")
    filled = ((line + "\t" * (tabs - line.count("\t")))[margin:] + "\n" if line else "\n" for line in lines)
    each = max(BLOCK // max(map(len, written), default=1), 1)
    return list(iter(lambda: tidied("".join(islice(filled, each))), ""))


def _delimiter(blocks: list[str], given: str | None) -> str | None:
    """A text export that was pasted into one column keeps its own."""
    return "\t" if any("\t" in block for block in blocks) else given


def _has_spectra(blocks: list[str], delimiter: str | None, decimal: str | None) -> bool:
    """Those that are damaged or ambiguous count, so that another sheet is not taken in their place."""
    try:
        return max(read_table(blocks.__iter__, _delimiter(blocks, delimiter), decimal).values.shape) >= 3
    except FormatError as error:
        return not isinstance(error, NoTableError)


def _record(sheet: Any) -> dict[str, str]:
    """The attributes of one of our results. A long one runs on through its row."""
    rows = islice(sheet.iter_rows(values_only=True), _MOST_ATTRIBUTES)
    found = {str(row[0]): "".join(str(each) for each in row[1:] if each is not None) for row in rows if row}
    is_ours = found.pop(FORMAT_ATTRIBUTE, None)
    return {
        key: text
        for key, text in found.items()
        if is_ours and key.startswith(("xbaseline_recipe", "baseline_"))
    }


def stored_record(source: Source) -> dict[str, str]:
    """Of a workbook that need hold no spectra."""
    library = require("openpyxl", "formats", "Reading Excel workbooks")
    _check_sizes(source)
    with source.path.open("rb") as file, closing(library.load_workbook(file, read_only=True)) as book:
        return _record(book[RECORD_SHEET]) if RECORD_SHEET in book.sheetnames else {}


def read(
    source: Source,
    layout: str | None,
    axis: str | int | None,
    variable: str | None,
    delimiter: str | None,
    decimal: str | None,
) -> xr.DataArray:
    library = require("openpyxl", "formats", "Reading Excel workbooks")
    _check_sizes(source)
    with warnings.catch_warnings(), source.path.open("rb") as file:
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
        with closing(library.load_workbook(file, read_only=True, data_only=True)) as book:
            names = titles = [each.title for each in book.worksheets]
            record = _record(book[RECORD_SHEET]) if {RECORD_SHEET, SPECTRA_SHEET} <= set(names) else {}
            variable = SPECTRA_SHEET if record and variable is None else variable
            name, _, column = str(variable).partition("/")  # a sheet's name cannot hold a slash
            if variable is not None and name in names:
                names, variable = [name], column or None
            sheets = {name: _blocks(book[name]) for name in names}
    if len(names) > 1:
        names = [name for name in names if _has_spectra(sheets[name], delimiter, decimal)] or names[:1]
    if not names:
        raise FormatError("it is a workbook with no sheet of cells")
    if len(names) > 1:
        names, variable = [names[pick(names, variable, "sheets")]], None
    text = sheets[names[0]]
    da = from_text(text.__iter__, Keywords(layout, axis, variable, _delimiter(text, delimiter), decimal))
    if form := da.encoding.get(FORM):
        da.encoding[FORM] = form._replace(delimiter=",", decimal=".")  # a sheet has neither
    noted(
        da, f"sheet: {listed(names)}", left_out("other sheets", (each for each in titles if each != names[0]))
    )
    return da.assign_attrs(record) if names == [SPECTRA_SHEET] else da
