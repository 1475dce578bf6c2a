"""Known spectra that are fitted to each spectrum, such as a slide's or a solvent's."""

from typing import Any

import numpy as np
import xarray as xr

from ...kernels.compiler import Floats
from ..checks import check_spectra
from . import Axis
from .labels import is_description
from .quantities import without_units

MOST_KNOWN = 8
_OVERHANG = 1.0  # steps of its own, by which a known spectrum may fall short of each end


def is_recorded(value: Any) -> bool:
    """Whether this is what a record holds in place of known spectra."""
    return isinstance(value, list) and bool(value) and all(map(is_description, value))


def known_spectra(name: str, value: Any) -> list[Any]:
    """A rule: one DataArray, or several. They reach `run` as rows on the ascending axis."""
    if is_recorded(value):
        return value
    arrays = [without_units(each) for each in (value if isinstance(value, list | tuple) else [value])]
    if not arrays:
        raise ValueError(f"{name} is an empty list: give at least one spectrum, or None")
    for each in arrays:
        if not isinstance(each, xr.DataArray):
            raise TypeError(f"{name} must be a DataArray or a list of them, not {type(each).__name__}")
        check_spectra(each)
    return arrays


def _own_axis(name: str, known: xr.DataArray, axis: Axis) -> Axis:
    """Its axis may have another name, but not other units."""
    try:
        own = Axis.of(known, next((each for each in (axis.name, axis.dim) if each in known.dims), None))
    except ValueError as error:
        raise ValueError(f"{name} must lie along {axis.dim!r}, but has {known.dims}") from error
    if axis.has_other_units(own.units):
        raise ValueError(f"{name} lies on an axis in {own.units}, and the spectra on one in {axis.units}")
    return own


def _interpolated(name: str, values: Floats, x: Floats, axis: Axis) -> Floats:
    is_valid = np.isfinite(values)
    if is_valid.sum() < 2:
        raise ValueError(f"{name} holds a spectrum with fewer than two valid points")
    if is_valid.all() and np.array_equal(x, axis.x):
        return values
    x, values = x[is_valid], values[is_valid]
    leeway = _OVERHANG * np.diff(x)[[0, -1]] * (1 + 1e-9)
    if axis.x[0] < x[0] - leeway[0] or axis.x[-1] > x[-1] + leeway[1]:
        raise ValueError(
            f"{name} has values from {axis.label(x[0])} to {axis.label(x[-1])}, but the axis {axis.name!r} "
            f"runs from {axis.label(axis.x[0])} to {axis.label(axis.x[-1])}: crop the spectra to its range"
        )
    return np.interp(axis.x, x, values)


def on_axis(name: str, arrays: list[Any], da: xr.DataArray, axis: Axis) -> Floats:
    """[spectrum, point]. A lazy one is read now, and missing points are bridged."""
    if is_recorded(arrays):
        raise ValueError(f"a record only describes the spectra in {name}: pass {name}= again")
    rows: list[Floats] = []
    for known in arrays:
        own = _own_axis(name, known, axis)
        points = len(own.x)
        if not known.size or len(rows) + known.size // points > MOST_KNOWN:
            count = len(rows) + known.size // max(points, 1)
            raise ValueError(
                f"{name} takes 1 to {MOST_KNOWN} spectra, not {count}: average those that are alike"
            )
        values = known.transpose(..., own.dim).values.astype(float).reshape(-1, points)
        if own.name in known.coords and axis.name in da.coords:
            x = own.x if own.origin is None else own.x + axis.number(name, own.origin)
            rows += [_interpolated(name, row, x, axis) for row in values[:, own.order]]
        elif points == len(axis.x):
            rows += [_interpolated(name, row, axis.x, axis) for row in values[:, axis.order]]
        else:
            raise ValueError(
                f"{name} has {points} points and the spectra {len(axis.x)}: give both a coordinate"
            )
    return np.array(rows)
