"""Tables as the sheets of an Excel workbook, through openpyxl, a row at a time."""

import re
from collections.abc import Iterator, Mapping
from contextlib import closing
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from ...extras import require
from .layouts import Block, Table, Values, text_row

LIMITS = {"rows": 1_048_576, "columns": 16_384}
_LONGEST_CELL = 32_000  # characters; Excel takes 32,767
_MOST_EXACT = 10**15  # Excel keeps 15 digits
_LONGEST_TITLE = 31
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")

Sheets = list[tuple[str, Table]]


def library() -> ModuleType:
    return require("openpyxl", "formats", "Writing Excel workbooks")


def fits(table: Table) -> bool:
    return all(size <= most for size, most in zip(table.shape, LIMITS.values(), strict=True))


def check_sizes(sheets: Sheets, cure: str) -> None:
    for title, table in sheets:
        for size, (what, most) in zip(table.shape, LIMITS.items(), strict=True):
            if size > most:
                raise ValueError(
                    f"the sheet {title!r} would have {size:,} {what}, and Excel's limit is {most:,}: {cure}"
                )


def of_texts(texts: Mapping[str, str]) -> Table:
    """Each has a row, through which a long one runs on."""

    def blocks(values: Values) -> Iterator[Block]:
        for key, text in texts.items():
            yield [
                text_row([key, *(text[at : at + _LONGEST_CELL] for at in range(0, len(text), _LONGEST_CELL))])
            ]

    return Table((len(texts), 2), blocks)


def _titles(wanted: list[str]) -> list[str]:
    """Excel forbids some signs, and does not tell capitals from small letters."""
    titles: dict[str, str] = {}
    for text in wanted:
        title = stem = re.sub(r"[\\/*?:\[\]'\x00-\x1f]", "_", text)[:_LONGEST_TITLE]
        while title.lower() in titles:
            title = f"{stem[: _LONGEST_TITLE - 5]} {len(titles)}"
            stem = f"_{stem}"
        titles[title.lower()] = title
    return list(titles.values())


def _as_text(sheet: Any, value: Any) -> Any:
    """Never a formula or an error value."""
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    cell = library().cell.WriteOnlyCell(sheet, _NOT_IN_XML.sub("\ufffd", text))
    cell.data_type = "s"
    return cell if text else None


def _cells(sheet: Any, values: np.ndarray) -> np.ndarray:
    has_more_digits = values.dtype.kind in "iu" and (np.abs(values) >= _MOST_EXACT).any()
    if values.dtype.kind in "OUST" or has_more_digits:
        cells = np.empty(values.size, object)
        cells[:] = [_as_text(sheet, each) for each in values.ravel().tolist()]
        return cells.reshape(values.shape)
    if values.dtype.kind == "M":
        return values.astype("datetime64[us]").astype(object)
    if values.dtype.kind != "f":
        return values.astype(object)
    # Through text, float32 keeps its own few digits.
    numbers = values.astype(str).astype(float) if values.dtype == np.float32 else values
    return np.where(np.isfinite(numbers), numbers.astype(object), "#N/A")


def write_xlsx(sheets: Sheets, values: Values, path: Path) -> None:
    book = library().Workbook(write_only=True)
    for title, (_, table) in zip(_titles([each[0] for each in sheets]), sheets, strict=True):
        with closing(book.create_sheet(title)) as sheet:
            for block in table.blocks(values):
                for row in np.hstack([_cells(sheet, each) for each in block]).tolist():
                    sheet.append(row)
    book.save(path)
