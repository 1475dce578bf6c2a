"""Corrected spectra as CSV, in layouts that `open_spectra` reads back."""

import csv
import math
from collections.abc import Hashable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ...engine.running.chunking import grown
from ...readers.files.regions import Readable, pieces, whole

_MOST_COLUMNS = 16_000  # a spreadsheet takes 16,384
_MOST_IN_COLUMNS = 2**25  # values
_MOST_READ = 2**18  # values at a time


def _as_text(value: Any) -> str:
    """A spreadsheet would run text that starts like a formula."""
    value = value.decode(errors="replace") if isinstance(value, bytes) else value
    text = " ".join(str(value).splitlines())
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith("\t") else text


def _cells(values: np.ndarray) -> list[str]:
    if values.dtype.kind in "OUST":
        return [_as_text(value) for value in values]
    if values.dtype.kind == "m":
        values = values / np.timedelta64(1, "s")
    return ["NA" if cell == "nan" else cell for cell in values.astype(str).tolist()]


def _heading(da: xr.DataArray) -> str:
    units = "s" if da.dtype.kind == "m" else da.attrs.get("units")
    return _as_text(f"{da.name} ({units})" if units else da.name)


def _position_names(da: xr.DataArray) -> list[Hashable]:
    """Where each spectrum is, and what it is called."""
    pixels = list(da.dims[:-1])
    kinds = {
        name: each.dtype.kind
        for name, each in da.coords.items()
        if each.ndim and da.dims[-1] not in each.dims
    }
    names = [name for name, kind in kinds.items() if kind in "OUST" and name not in pixels]
    if len(pixels) == 1 and pixels[0] not in kinds:
        return [*names, *sorted((name for name, kind in kinds.items() if kind in "iuf"), key=str)] or pixels
    is_named = len(pixels) == 1 and kinds[pixels[0]] in "OUST"
    return pixels if is_named else [*pixels, *names]


def _in_columns(da: xr.DataArray, values: Readable, axis: Hashable, labels: list[str]) -> Iterator[list[str]]:
    yield [_heading(da[axis]), *labels]
    places = da[axis].values
    for region in pieces(whole(da.shape), (*da.shape[:-1], max(_MOST_READ // len(labels), 1))):
        columns = values[region].reshape(len(labels), -1)
        for place, row in zip(_cells(places[region[-1]]), columns.T, strict=True):
            yield [place, *_cells(row)]


def _in_rows(
    da: xr.DataArray, values: Readable, axis: Hashable, positions: list[xr.DataArray]
) -> Iterator[list[str]]:
    yield [*(_heading(each) for each in positions), *_cells(da[axis].values)]
    pixels = dict(zip(da.dims, da.shape[:-1], strict=False))
    places = [each.variable.set_dims(pixels).values for each in positions]  # views, which take no memory
    # Whole inner dimensions, so that these boxes follow each other as the rows do.
    sizes = grown(dict.fromkeys(pixels, 1), pixels, _MOST_READ // da.shape[-1])
    for region in pieces(whole(da.shape), (*sizes.values(), da.shape[-1])):
        labels = zip(*(_cells(each[region[:-1]].ravel()) for each in places), strict=True)
        for label, row in zip(labels, values[region].reshape(-1, da.shape[-1]), strict=True):
            yield [*label, *_cells(row)]


def write_csv(da: xr.DataArray, values: Readable, axis: Hashable, path: Path) -> None:
    """One spectrum a column, unless the spectra have positions or are too many: then one a row."""
    positions = [da[name] for name in _position_names(da)]
    has_positions = len(positions) > 1 or any(
        each.name in da.coords and each.name != "spectrum" and each.dtype.kind not in "OUST"
        for each in positions
    )
    is_few = math.prod(da.shape[:-1]) <= _MOST_COLUMNS and da.size <= _MOST_IN_COLUMNS
    if da.ndim == 1 or (da.ndim == 2 and not has_positions and is_few):
        lines = _in_columns(da, values, axis, _cells(positions[0].values) if positions else [_heading(da)])
    else:
        lines = _in_rows(da, values, axis, positions)
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(lines)
