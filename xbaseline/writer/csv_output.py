"""Corrected spectra as CSV, in layouts that `open_spectra` reads back."""

import csv
import math
from collections.abc import Hashable
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

_MOST_COLUMNS = 16_000  # a spreadsheet takes 16,384
_MOST_HELD = 2**25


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


def write_csv(da: xr.DataArray, axis: Hashable, path: Path) -> None:
    """One spectrum a column, unless the spectra have positions or are too many: then one a row."""
    positions = [da[name] for name in _position_names(da)]
    has_positions = len(positions) > 1 or any(
        each.name in da.coords and each.name != "spectrum" and each.dtype.kind not in "OUST"
        for each in positions
    )
    count = math.prod(da.shape[:-1])
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        if da.ndim <= 2 and not has_positions and count <= _MOST_COLUMNS and da.size <= _MOST_HELD:
            labels = _cells(positions[0].values) if positions else [_heading(da)]
            writer.writerow([_heading(da[axis]), *labels])
            columns = da.values.reshape(count, -1)
            writer.writerows(
                [place, *_cells(row)] for place, row in zip(_cells(da[axis].values), columns.T, strict=True)
            )
            return
        writer.writerow([*(_heading(each) for each in positions), *_cells(da[axis].values)])
        start = 0
        for size in da.data.chunks[0]:
            part = da[start : start + size]
            pixels = part.isel({da.dims[-1]: 0}, drop=True)
            places = [
                each.isel({da.dims[0]: slice(start, start + size)}, missing_dims="ignore")
                for each in positions
            ]
            labels_by_pixel = zip(
                *(
                    _cells(each.broadcast_like(pixels).transpose(*pixels.dims).values.ravel())
                    for each in places
                ),
                strict=True,
            )
            rows = part.values.reshape(-1, da.shape[-1])
            writer.writerows([*label, *_cells(row)] for label, row in zip(labels_by_pixel, rows, strict=True))
            start += size
