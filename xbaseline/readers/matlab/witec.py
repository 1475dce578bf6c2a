"""WITec's MATLAB export: a struct laid out as a DataSet Object, with one spectrum a row."""

from typing import Any

import numpy as np
import xarray as xr

from ... import vocabulary
from ..arrange import Column, labelled
from ..errors import FormatError


def _scale(cells: Any, index: int, count: int) -> tuple[np.ndarray | None, str]:
    """From a cell array with a row of values and units for each of two dimensions."""
    if not isinstance(cells, list) or len(cells) < 4 or np.size(cells[index]) != count:
        return None, ""
    units = cells[2 + index]
    return np.array(cells[index], dtype=float).ravel(), units if isinstance(units, str) else ""


def _positions(struct: dict[str, Any], count: int) -> list[Column]:
    size = struct.get("imagesize")
    if not isinstance(size, np.ndarray) or size.size != 2 or size.prod() != count or size.min() < 1:
        values, units = _scale(struct["axisscale"], 0, count)
        is_series = values is not None and count > 1
        return (
            [Column("time" if units == "s" else "position", np.asarray(values), units)] if is_series else []
        )
    rows, columns = map(int, size.ravel())
    column, row = np.divmod(np.arange(count), rows)  # MATLAB unfolds an image column by column
    positions = []
    for name, index, length, steps in (("x", 1, columns, column), ("y", 0, rows, row)):
        values, units = _scale(struct.get("imageaxisscale"), index, length)
        positions.append(Column(name, steps.astype(float) if values is None else values[steps], units))
    return positions


def spectra(struct: dict[str, Any]) -> xr.DataArray:
    values = struct["data"]
    x, units = _scale(struct["axisscale"], 1, values.shape[1])
    if x is None:
        raise FormatError(f"its 'axisscale' has no spectral axis of {values.shape[1]} points")
    name, spelt = vocabulary.UNITS.get(vocabulary.plain(units)) or (vocabulary.UNKNOWN_AXIS.name, units)
    title = struct.get("name")
    positions = _positions(struct, len(values))
    return labelled(
        values, Column(name, x, spelt), positions, title=title if isinstance(title, str) else None
    )


def is_export(value: Any) -> bool:
    data = value.get("data") if isinstance(value, dict) and "axisscale" in value else None
    return isinstance(data, np.ndarray) and data.ndim == 2 and data.size > 0
