"""Text exports, from a table and its headings to a labelled array."""

import re
import warnings
from typing import Any

import numpy as np
import xarray as xr

from ..axis import plain
from .arrange import Column, labelled
from .errors import FormatError
from .header import column_headings, vendor_hints
from .headings import AXES, POSITIONS, SIGNALS, Heading, axis_name, read_heading
from .layout import block_length, detect_layout, is_axis_like, is_counter
from .numbers import BLANKS, MISSING
from .table import Table, read_table

_UNNAMED_POSITIONS = {0: (), 1: ("time",), 2: ("x", "y"), 3: ("x", "y", "z")}
_LONGEST_HEADER = 20_000  # characters kept as an attribute


def _pick(keyword: str, wanted: str | int, headings: list[Heading]) -> int:
    """A column, by its heading or its number from zero."""
    for key in (
        lambda each: each.text,
        lambda each: plain(each.text),
        lambda each: plain(each.meaning or ""),
    ):
        for index, heading in enumerate(headings):
            if key(heading) in (wanted, plain(wanted)) and heading.text and not isinstance(wanted, int):
                return index
    if str(wanted).isdecimal() and int(wanted) < len(headings):
        return int(wanted)
    choices = [each.text or index for index, each in enumerate(headings)][:20]
    raise FormatError(f"{keyword}={wanted!r} is not among its columns {choices}")


def _axis_column(values: np.ndarray, headings: list[Heading]) -> int:
    for name in AXES:
        for index, heading in enumerate(headings):
            if heading.meaning == name and len(np.unique(values[np.isfinite(values[:, index]), index])) > 1:
                return index
    # Unnamed pixel numbers beside an ordered column: either could be meant.
    if (
        values.shape[1] > 2
        and not headings[1].text
        and is_counter(values[:, 0])
        and is_axis_like(values[:, 1])
    ):
        raise FormatError("its first two columns could each be the spectral axis: pass axis=0 or axis=1")
    return 0


def _signal(headings: list[Heading]) -> dict[str, Any]:
    meanings, units = {each.meaning for each in headings}, {each.units for each in headings}
    name = meanings.pop() if len(meanings) == 1 and meanings <= set(SIGNALS) else "intensity"
    return {"name": name, "units": units.pop() if len(units) == 1 else None}


def _by_columns(
    values: np.ndarray, headings: list[Heading], axis: str | int | None, variable: str | None
) -> xr.DataArray:
    chosen = _axis_column(values, headings) if axis is None else _pick("axis", axis, headings)
    if (is_unplaced := ~np.isfinite(values[:, chosen])).any():
        if np.isfinite(values[is_unplaced]).any():
            warnings.warn(
                f"left out {is_unplaced.sum()} rows that have no value on the spectral axis", stacklevel=2
            )
        values = values[~is_unplaced]
    if len(np.unique(values[:, chosen])) <= len(values) / 2:
        raise FormatError(
            f"column {chosen} repeats too much to be the spectral axis: pass axis= or layout='long'"
        )
    name, others = axis_name(headings[chosen]), {}
    signals = []
    for index, heading in enumerate(headings):
        if (
            heading.meaning == name
            and not np.array_equal(values[:, index], values[:, chosen])
            and variable is None
        ):
            raise FormatError(
                f"it has several different {name} columns: pick one pair with axis= and variable="
            )
        if heading.meaning in AXES and heading.meaning != name and index != chosen:
            others[heading.meaning] = Column(heading.meaning, values[:, index], heading.units).on(name)
        elif index > chosen or (index < chosen and (heading.text or not is_axis_like(values[:, index]))):
            signals += [index] if heading.meaning != name else []
    if variable is not None:
        signals = [_pick("variable", variable, headings)]
    elif (
        others and len(signals) > 1
    ):  # an instrument's export, where columns such as dark and raw are not samples
        named = [index for index in signals if headings[index].meaning in SIGNALS]
        if len(named) != 1:
            raise FormatError(
                f"pick one of its columns {[headings[index].text for index in signals][:20]} with variable="
            )
        signals = named
    if not signals:
        raise FormatError("it has a spectral axis but no column of intensities")
    labels = [headings[index].text for index in signals]
    positions = [Column("spectrum", _numbers_or_text(labels))] if len(signals) > 1 and any(labels) else []
    axis_values = Column(name, values[:, chosen], headings[chosen].units)
    signal = _signal([headings[index] for index in signals])
    return labelled(values[:, signals].T, axis_values, positions, **signal).assign_coords(others)


def _numbers_or_text(labels: list[str]) -> np.ndarray:
    try:
        return np.array(labels, dtype=float)
    except ValueError:
        return np.array(labels, dtype=object)


def _positions(values: np.ndarray, headings: list[Heading]) -> list[Column]:
    count = values.shape[1]
    usual = _UNNAMED_POSITIONS.get(count) or [f"position_{index}" for index in range(count)]
    names = [
        str(heading.meaning)
        if heading.meaning in POSITIONS
        else re.sub(r"\W+", "_", heading.text).strip("_") or default
        for heading, default in zip(headings, usual, strict=False)
    ]
    if len(set(names)) < count:
        raise FormatError(f"two of its position columns have the same name: {names}")
    return [Column(name, values[:, index], headings[index].units) for index, name in enumerate(names)]


def _by_rows(table: Table, hint: Heading) -> xr.DataArray:
    values, leading = table.values, int(np.isfinite(table.values[0]).argmax())
    leading = max(leading, table.labels is not None)
    if len(values) < 2 or not np.isfinite(values[0, leading:]).all() or set(table.first_row) & set(MISSING):
        raise FormatError(
            "its first row is not a whole spectral axis with spectra below it: the file may be cut short"
        )
    if table.labels is None:
        corner = [read_heading(cell) for cell in table.first_row[:leading]]
        positions = _positions(values[1:, :leading], corner)
        if (
            leading == 1
            and not corner[0].text
            and is_counter(positions[0].values)
            and table.delimiter != "\t"
        ):
            positions = []  # a data frame's row numbers
    else:
        positions = [Column("spectrum", np.array(table.labels[1:], dtype=object))]
    return labelled(values[1:, leading:], Column(axis_name(hint), values[0, leading:], hint.units), positions)


def _long(values: np.ndarray, headings: list[Heading]) -> xr.DataArray:
    if not np.isfinite(values[:, :-1]).all():
        raise FormatError("a position or a value of the spectral axis is missing")
    length = block_length(values)
    if length is None:
        raise FormatError("its last column but one is not a spectral axis that starts over for each spectrum")
    if len(values) % length:
        raise FormatError(
            f"its {len(values)} rows are not whole spectra of {length} points: the file may be cut short"
        )
    blocks = values.reshape(-1, length, values.shape[1])
    if not ((blocks[:, :, -2] == blocks[0, :, -2]).all() and (blocks[:, :, :-2] == blocks[:, :1, :-2]).all()):
        raise FormatError("its spectra do not all have the same spectral axis and one position each")
    axis = Column(axis_name(headings[-2]), blocks[0, :, -2], headings[-2].units)
    return labelled(blocks[:, :, -1], axis, _positions(blocks[:, 0, :-2], headings), **_signal(headings[-1:]))


def read_export(
    text: str,
    layout: str | None,
    axis: str | int | None,
    variable: str | None,
    delimiter: str | None,
    decimal: str | None,
) -> xr.DataArray:
    table = read_table(text, delimiter, decimal)
    (headings, header), (axis_hint, signal_hint), values = (
        column_headings(table),
        vendor_hints(table),
        table.values,
    )
    # A first row that starts with a name, or with a gap and no headings above, holds labels.
    first = table.first_row[0]
    has_corner = np.isnan(values[0, 0]) and first not in MISSING and values.shape[1] > 2
    has_corner = bool(has_corner and (first or not any(each.text for each in headings)))
    corner = read_heading(first) if has_corner else None
    if layout is None:
        is_tabbed = table.delimiter in ("\t", BLANKS)
        layout = (
            "columns"
            if axis is not None
            else detect_layout(values, headings, corner, table.labels is not None, is_tabbed)
        )
    if layout != "columns" and (axis, variable) != (None, None):
        raise FormatError(f"axis= and variable= pick columns, but its layout is {layout!r}")
    if layout == "rows":
        result = _by_rows(table, axis_hint)
    elif layout == "long":
        result = _long(values, headings)
    else:
        if corner is not None:
            headings, values = [corner, *(Heading(cell) for cell in table.first_row[1:])], values[1:]
        if headings[0].meaning not in AXES and axis_hint.meaning:
            headings = [axis_hint, *[signal_hint] * (len(headings) - 1)]
        result = _by_columns(values, headings, axis, variable)
    if result.shape[-1] < 3:
        raise FormatError("it holds no table of spectra with three or more points")
    if notes := "\n".join(header + table.below)[:_LONGEST_HEADER].replace("\0", ""):
        result.attrs["header"] = notes
    return result
