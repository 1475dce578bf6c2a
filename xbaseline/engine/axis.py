"""Finds and describes the spectral axis."""

from collections.abc import Hashable
from dataclasses import dataclass
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from xarray.indexes import PandasIndex

from ..kernels.compiler import Floats
from ..vocabulary import is_spectral_name, is_spectral_unit, plain
from .arrays import Grid
from .checks import warn
from .numerals import numbers_in
from .rules import as_pairs, as_places

_STAGE_NAMES = {"x", "y", "z"}  # these may be in nm too
GAP = 5  # times the steps around it
_SHORTEST_RUN = 8  # points of one detector


def _has_spectral_name(name: Hashable, variable: xr.Variable | None) -> bool:
    return is_spectral_name(name)


def _has_spectral_units(name: Hashable, variable: xr.Variable | None) -> bool:
    if variable is None or plain(name) in _STAGE_NAMES:
        return False
    return is_spectral_unit(str(variable.attrs.get("units", "")))


def find_axis(da: xr.DataArray, dim: Hashable | None) -> tuple[Hashable, Hashable]:
    """The spectral dimension, and the name of the coordinate along it (which need not exist)."""
    coords = da.coords.variables
    along = {name: variable.dims[0] for name, variable in coords.items() if variable.ndim == 1}
    if dim is not None:
        if dim not in da.dims and dim not in along:
            raise ValueError(f"dim={dim!r} is not among the dimensions {da.dims}")
        if dim in along:
            return along[dim], dim
    dims = da.dims if dim is None else (dim,)
    others = [name for name in along if name not in da.dims and along[name] in dims]
    for names in (dims, others):
        for is_spectral in (_has_spectral_name, _has_spectral_units):
            found = [name for name in names if is_spectral(name, coords.get(name))]
            if len({along.get(name, name) for name in found}) > 1:
                raise ValueError(f"{found} could each be the spectral axis of {da.dims}: name one with dim=")
            if found:
                return along.get(found[0], found[0]), found[0]
    if len(dims) == 1:
        return dims[0], dims[0]
    raise ValueError(f"cannot tell which of the dimensions {da.dims} is the spectral axis: name it with dim=")


@dataclass(frozen=True)
class Axis:
    dim: Hashable
    name: Hashable
    x: Floats  # ascending; times are in seconds from `origin`
    order: slice | np.ndarray  # indexes the array's points into ascending order
    origin: Any = None

    @classmethod
    def of(cls, da: xr.DataArray, dim: Hashable | None, uses_coordinate: bool = True) -> "Axis":
        dim, name = find_axis(da, dim)
        labels = da.coords.variables.get(name) if uses_coordinate else None
        origin = None
        if labels is None or labels.dtype.kind == "b" or not labels.size:
            x = np.arange(float(da.sizes[dim]))
        elif labels.dtype.kind in "UST" or (
            labels.dtype.kind == "O" and isinstance(labels.values[0], str | bytes)
        ):
            x = numbers_in(name, labels.values)
        elif labels.dtype.kind in "iuf":
            # An index gives its values much sooner than its variable does.
            index = da.xindexes.get(name)
            x = np.asarray((index.index if type(index) is PandasIndex else labels).values, dtype=float)
        else:
            origin, x = _seconds(labels.values)
        if not np.isfinite(x).all():
            raise ValueError(
                f"the coordinate {name!r} has missing or infinite values: drop those points first"
            )
        steps = x[1:] - x[:-1]
        if (steps >= 0).all():
            order: slice | np.ndarray = slice(None)
        else:
            order = slice(None, None, -1) if (steps <= 0).all() else np.argsort(x, kind="stable")
        return cls(dim, name, x[order], order, origin)

    def ranges(self, keyword: str, ranges: Any) -> tuple[tuple[float, float], ...]:
        """Ranges in the units of `x`, low end first. Each must meet the axis."""
        result = []
        for ends in as_pairs(keyword, ranges):
            low, high = sorted(
                if_open if end is None else self.number(keyword, end)
                for end, if_open in zip(ends, (-np.inf, np.inf), strict=True)
            )
            if high < self.x[0] or low > self.x[-1]:
                raise ValueError(
                    f"{keyword}: the range ({ends[0]}, {ends[1]}) lies outside the axis {self.name!r}, "
                    f"which runs from {self.label(self.x[0])} to {self.label(self.x[-1])}"
                )
            result.append((low, high))
        return tuple(result)

    def places(self, keyword: str, places: Any) -> tuple[float, ...]:
        """Places in the units of `x`, ascending. Each must lie on the axis, or within a step of an end."""
        result = []
        steps = np.diff(self.x)[[0, -1]] if len(self.x) > 1 else (0, 0)
        for each in as_places(keyword, places):
            if not self.x[0] - steps[0] <= (number := self.number(keyword, each)) <= self.x[-1] + steps[1]:
                raise ValueError(
                    f"{keyword}: {each} lies outside the axis {self.name!r}, "
                    f"which runs from {self.label(self.x[0])} to {self.label(self.x[-1])}"
                )
            result.append(number)
        return tuple(sorted(set(result)))

    def label(self, value: float) -> Any:
        """The coordinate value at a place on `x`."""
        return float(value) if self.origin is None else self.origin + pd.Timedelta(seconds=value)

    def number(self, keyword: str, end: Any) -> float:
        """The place on `x` of a coordinate value."""
        try:
            if self.origin is None:
                number = float(end)
            elif isinstance(end, Real) and not isinstance(end, np.timedelta64):
                number = np.nan  # a bare number says nothing on an axis of times
            else:
                is_pandas = isinstance(self.origin, pd.Timestamp | pd.Timedelta)
                number = ((type(self.origin)(end) if is_pandas else end) - self.origin) / pd.Timedelta(
                    seconds=1
                )
        except (TypeError, ValueError):
            number = np.nan
        if np.isnan(number):
            raise ValueError(f"{keyword}: {end!r} is not a value on the axis {self.name!r}")
        return number

    def grid(self, spacing: str | None) -> Grid:
        if spacing != "coordinate":
            return Grid(self.x)
        steps = np.diff(self.x)
        if not steps.any():
            raise ValueError(f"spacing='coordinate' needs different values on the axis {self.name!r}")
        step = np.median(steps[steps > 0])
        is_even = np.abs(steps / step - 1).max() < 1e-9
        return Grid(self.x, None if is_even else (self.x - self.x[0]) / step)

    def gap(self, breaks: tuple[int, ...] = ()) -> tuple[Any, Any] | None:
        """The ends of the widest step that is far wider than those around it, and is no break."""
        steps = self.x[1:] - self.x[:-1]
        if len(steps) < 3 or steps.max() <= GAP * steps.min():
            return None
        starts = np.flatnonzero(steps)
        steps = steps[starts]
        around = np.lib.stride_tricks.sliding_window_view(np.pad(steps, 4, "reflect"), 9)
        gaps = np.where(steps > GAP * np.median(around, axis=1), steps, 0)
        gaps[np.isin(starts + 1, breaks)] = 0
        widest = starts[gaps.argmax()]
        return (self.label(self.x[widest]), self.label(self.x[widest + 1])) if gaps.any() else None


def warn_of_ignored_coordinates(da: xr.DataArray, axis: Axis) -> None:
    """Fits take one axis for all spectra."""
    coords = da.coords.variables
    for name, each in coords.items():
        if each.ndim < 2 or axis.dim not in each.dims:
            continue
        if not (_has_spectral_name(name, each) or _has_spectral_units(name, each)):
            continue
        first = each.isel({dim: slice(1) for dim in each.dims if dim != axis.dim})
        is_shared = each.chunks is None and (each.values == first.values).all()
        if not (is_shared and axis.name in coords):
            used = f"the coordinate {axis.name!r}" if axis.name in coords else f"the index along {axis.dim!r}"
            warn(
                f"the coordinate {name!r} has its own values for each spectrum, and is ignored: fits and "
                f"ranges use {used}. Interpolate onto one axis first, or drop {name!r} to keep this."
            )


def warn_of_overlap(axis: Axis) -> None:
    """Sorting interleaves detectors whose ranges overlap. A shuffled axis has no such long runs."""
    if isinstance(axis.order, slice):
        return
    x = axis.x[np.argsort(axis.order)]
    steps = np.diff(x) * np.sign(np.median(np.diff(x)))
    runs = np.split(x, np.flatnonzero(steps < 0) + 1)
    for first, second in pairwise(runs if min(map(len, runs)) >= _SHORTEST_RUN else ()):
        low, high = max(first.min(), second.min()), min(first.max(), second.max())
        if all(np.count_nonzero((run >= low) & (run <= high)) > 1 for run in (first, second)):
            warn(
                f"the axis {axis.name!r} covers {axis.label(low)} to {axis.label(high)} twice, as where two "
                "detectors overlap, and the fit interleaves their points. Fit each detector's points alone, "
                "or sort the axis with sortby to keep this."
            )
            return


def _seconds(labels: np.ndarray) -> tuple[Any, Floats]:
    """An origin and the times since it. Objects that are neither times nor numbers just count the points."""
    if isinstance(labels[0], Real) and labels.dtype == object:
        return None, labels.astype(float)
    try:
        index = pd.Index(labels)
        origin = index.min()
        return origin, np.asarray(pd.to_timedelta(index - origin) / pd.Timedelta(seconds=1), dtype=float)
    except (TypeError, ValueError, NotImplementedError):
        return None, np.arange(float(len(labels)))
