"""From a list of spectra and what a file says of them to a labelled array."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr


class Column(NamedTuple):
    """A named run of values: an axis, or a position for each spectrum."""

    name: str
    values: np.ndarray
    units: str | None = None

    def on(self, dims: str | tuple[str, ...], index: Any = slice(None)) -> tuple[Any, ...]:
        return dims, self.values[index], {"units": self.units} if self.units else {}


class Arrangement(NamedTuple):
    dims: tuple[str, ...]
    records: np.ndarray  # for each pixel, which of the file's spectra it holds
    coords: dict[str, Any]

    def label(self, data: Any, axis: Column, name: str, attrs: Mapping[str, Any]) -> xr.DataArray:
        """`data` is the file's spectra, indexed by `records`."""
        coords = {**self.coords, axis.name: axis.on(axis.name)}
        known = {key: value for key, value in attrs.items() if value}
        return xr.DataArray(data, coords, (*self.dims, axis.name), name=name, attrs=known)


def _levels(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each distinct position, a spectrum there; and each spectrum's level. Rounding error is ignored."""
    steps = np.round((values - values.min()) / (np.ptp(values) or 1.0), 7)
    _, first, level = np.unique(steps, return_index=True, return_inverse=True)
    return first, level


def _grid(positions: Mapping[str, Column], count: int) -> Arrangement | None:
    if not all(name in positions and np.isfinite(positions[name].values).all() for name in ("y", "x")):
        return None
    (rows, row), (columns, column) = _levels(positions["y"].values), _levels(positions["x"].values)
    if min(len(rows), len(columns)) < 2 or len(rows) * len(columns) != count:
        return None
    records = np.full((len(rows), len(columns)), -1)
    records[row, column] = np.arange(count)
    if records.min() < 0:
        return None
    coords = {name: each.on(("y", "x"), records) for name, each in positions.items()}
    coords.update(y=positions["y"].on("y", rows), x=positions["x"].on("x", columns))
    return Arrangement(("y", "x"), records, coords)


def arrange(count: int, positions: list[Column]) -> Arrangement:
    """A full grid becomes (y, x). A series is named for its first position, and all else is "spectrum"."""
    named = {each.name: each for each in positions}
    if count == 1:
        return Arrangement((), np.array(0), {name: each.on((), 0) for name, each in named.items()})
    if grid := _grid(named, count):
        return grid
    is_series = positions and not {"x", "y"} <= set(named) and len(set(positions[0].values.tolist())) == count
    dim = positions[0].name if is_series else "spectrum"
    return Arrangement((dim,), np.arange(count), {name: each.on(dim) for name, each in named.items()})


def _picked(spectra: np.ndarray, records: np.ndarray) -> np.ndarray:
    """Without a copy, if they were scanned row by row or column by column."""
    in_order = np.arange(len(spectra))
    for flipped in ((), (0,), (1,), (0, 1)) if records.ndim == 2 else ((),):
        scan = np.flip(records, flipped)
        if np.array_equal(scan.ravel(), in_order):
            return np.flip(spectra.reshape(*scan.shape, -1), flipped)
        if scan.ndim == 2 and np.array_equal(scan.T.ravel(), in_order):
            return np.flip(spectra.reshape(*scan.T.shape, -1).swapaxes(0, 1), flipped)
    return spectra[records]


def labelled(
    spectra: np.ndarray, axis: Column, positions: list[Column], name: str = "intensity", **attrs: Any
) -> xr.DataArray:
    arrangement = arrange(len(spectra), [each for each in positions if each.name != axis.name])
    return arrangement.label(_picked(spectra, arrangement.records), axis, name, attrs)
